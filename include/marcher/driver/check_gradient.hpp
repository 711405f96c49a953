#pragma once

#include <cmath>
#include <ostream>
#include <string>

#include <marcher/driver/loss_gradient.hpp>

namespace marcher {

/// What `check_gradient` finds, for the parameter at which the two derivatives agree least.
struct GradientCheck {
  bool ok = true;
  Eigen::Index parameter = -1;
  double adjoint = 0;
  double difference = 0;
  std::string message = "the gradient agrees with differences";

  explicit operator bool() const { return ok; }
  friend std::ostream& operator<<(std::ostream& stream, const GradientCheck& check) {
    return stream << check.message;
  }
};

/// Compares `loss_gradient`, whose arguments it takes, with central differences of its value. Each
/// parameter costs four runs. An entry counts by what it does to the loss when its parameter
/// changes by its own size, and may be off by sqrt(rtol) of the largest.
template <class Make, class Start, StateVector Parameters, std::copy_constructible Loss,
          Method Type>
GradientCheck check_gradient(
    const Make& make, const Member<Start, Parameters>& member, const Span<>& span, const Loss& loss,
    const Type& method, const Options<detail::MemberState<Make, Start, Parameters>>& options = {}) {
  const auto gradient = loss_gradient(make, member, span, loss, method, options);
  if (!gradient.ok()) return {.ok = false, .message = gradient.message()};
  using Vector = Eigen::VectorX<typename Parameters::Scalar>;
  const double rtol = std::max(options.rtol[0], 1e-14);
  const Vector sizes =
      member.parameters.unaryExpr([](double value) { return value == 0 ? 1 : std::abs(value); });
  Vector differences(sizes.size());
  for (Eigen::Index parameter = 0; parameter < sizes.size(); ++parameter) {
    const double shift = std::cbrt(rtol) * sizes[parameter] / 4;
    double changes[2]{};
    for (const int multiple : {-2, -1, 1, 2}) {
      Member<Start, Parameters> shifted = member;
      shifted.parameters[parameter] += multiple * shift;
      const auto nearby = loss_gradient(make, shifted, span, loss, method, options);
      if (!nearby.ok())
        return {.ok = false,
                .parameter = parameter,
                .message = detail::text({"with parameter ", parameter, " at ",
                                         shifted.parameters[parameter], ", ", nearby.message()})};
      changes[std::abs(multiple) - 1] += nearby.value() / (2 * multiple * shift);
    }
    differences[parameter] = (4 * changes[0] - changes[1]) / 3;
  }
  GradientCheck check;
  if (sizes.size() == 0) return check;
  const double miss = (gradient.by_parameters() - differences)
                          .cwiseProduct(sizes)
                          .cwiseAbs()
                          .maxCoeff(&check.parameter);
  const double noise = 4 * std::cbrt(rtol * rtol) * std::abs(gradient.value());
  check.adjoint = gradient.by_parameters()[check.parameter];
  check.difference = differences[check.parameter];
  check.ok =
      miss <= std::sqrt(rtol) * differences.cwiseProduct(sizes).cwiseAbs().maxCoeff() + noise;
  check.message = detail::text(
      {check.ok ? "the gradient agrees with differences, least" : "the gradient is wrong, most",
       " by parameter ", check.parameter, ": it is ", check.adjoint, ", and differences give ",
       check.difference});
  return check;
}

/// The same with Radau.
template <class Make, class Start, StateVector Parameters, std::copy_constructible Loss>
GradientCheck check_gradient(
    const Make& make, const Member<Start, Parameters>& member, const Span<>& span, const Loss& loss,
    const Options<detail::MemberState<Make, Start, Parameters>>& options = {}) {
  return check_gradient(make, member, span, loss, Radau{}, options);
}

}  // namespace marcher
