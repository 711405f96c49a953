#pragma once

#include <memory>
#include <vector>

#include <marcher/driver/gradients/parametric_model.hpp>
#include <marcher/methods/multistep/bdf.hpp>
#include <marcher/methods/runge_kutta/runge_kutta.hpp>

namespace marcher {
namespace detail {

template <class Type>
concept RadauMethod =
    std::same_as<Type, Radau> || std::same_as<Type, Radau9> || std::same_as<Type, Radau13>;

template <class Type>
inline constexpr bool is_explicit_method = false;
template <const auto& Scheme>
inline constexpr bool is_explicit_method<RungeKutta<Scheme>> = Scheme.is_explicit();

}  // namespace detail

/// A solution with its derivatives by the parameters. All but the outcome throws RunError after a
/// failure.
template <std::same_as<Eigen::VectorXd> Vector = Eigen::VectorXd>
class Sensitivities : public detail::DerivativeResult {
 public:
  /// The state, wherever a `Solution` would have it.
  [[nodiscard]] Vector operator()(double t) const { return whole(t).head(size_); }
  /// dy_i / dp_j at a time that is held fixed. At a jump, it is the one after it.
  [[nodiscard]] Eigen::MatrixX<typename Vector::Scalar> by_parameters(double t) const {
    const Vector all = whole(t);
    Eigen::MatrixX<typename Vector::Scalar> matrix(size_, scales_.size());
    for (Eigen::Index row = 0; row < size_; ++row) {
      matrix.row(row) =
          all.segment(size_ + row * scales_.size(), scales_.size()).cwiseQuotient(scales_);
    }
    return matrix;
  }
  [[nodiscard]] const std::vector<double>& times() const { return require_ok(), run_.times(); }
  [[nodiscard]] double final_time() const { return require_ok(), run_.final_time(); }

  /// For `sensitivities` alone. Each direction is scaled by its parameter, so that the tolerances
  /// of the state serve its derivatives too.
  template <class Make, class Start, StateVector Parameters, Method Type>
  Sensitivities(detail::ParametricModel<Make, Start, Parameters, Type>& model, const Type& method,
                const Span<>& span)
      : size_(model.base().size()), scales_(model.parameters().size()) {
    constexpr int width = detail::sparse_directions;
    using Number = Dual<typename Vector::Scalar, width>;
    std::vector<std::unique_ptr<detail::ActiveModel<Number>>> batches;
    for (Eigen::Index first = 0; first < scales_.size(); first += width) {
      batches.push_back(model.template version<Number>([&](Eigen::Index parameter) {
        scales_[parameter] = model.size_of(parameter);
        return Number::from(model.parameters()[parameter], [&](int direction) {
          return parameter == first + direction ? scales_[parameter] : 0;
        });
      }));
    }
    if (batches.empty()) detail::refuse({"sensitivities needs at least one parameter"});
    detail::DualTangents<Vector, width> tangents(size_, scales_.size(), std::move(batches));
    Vector start(tangents.whole_size());
    tangents.start(start);
    detail::TangentRun<Vector> run(model.parts(tangents, false));
    attempt(
        [&]() -> auto& { return run_ = run.solve(method, start, span, model.options()); },
        run.stats(), model.notices());
  }

 private:
  [[nodiscard]] Vector whole(double t) const { return require_ok(), run_(t); }

  Eigen::Index size_;
  Vector scales_;
  Solution<Vector> run_;
};

/// Solves the problem make(p) from a member's start, together with its derivatives by each of the
/// member's parameters p. `make` and the model must be generic in their scalars. The start may be a
/// generic function of p, and the problem's `events()` take the place of those in the options.
template <class Make, class Start, StateVector Parameters, Method Type>
Sensitivities<> sensitivities(
    const Make& make, const Member<Start, Parameters>& member, const Span<>& span,
    const Type& method, const Options<detail::MemberState<Make, Start, Parameters>>& options = {}) {
  static_assert(detail::RadauMethod<Type> || detail::is_explicit_method<Type> ||
                    std::same_as<Type, Bdf> || std::same_as<Type, Esdirk>,
                "marcher: sensitivities takes Radau, Radau9, Radau13, Bdf, Esdirk and the explicit "
                "Runge-Kutta methods");
  detail::ParametricModel<Make, Start, Parameters, Type> model(make, member, span, options);
  return {model, method, span};
}

/// The same with Radau.
template <class Make, class Start, StateVector Parameters>
auto sensitivities(const Make& make, const Member<Start, Parameters>& member, const Span<>& span,
                   const Options<detail::MemberState<Make, Start, Parameters>>& options = {}) {
  return sensitivities(make, member, span, Radau{}, options);
}

}  // namespace marcher
