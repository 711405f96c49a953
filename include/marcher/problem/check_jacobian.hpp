#pragma once

#include <string>

#include <marcher/core/names.hpp>
#include <marcher/linear/matrix_algebra.hpp>
#include <marcher/problem/linearisation.hpp>

namespace marcher {

/// The entry in which a hand-written Jacobian is furthest from the library's own.
struct JacobianCheck {
  bool ok = true;
  Eigen::Index row = 0;
  Eigen::Index column = 0;
  double given = 0;
  double expected = 0;
  std::string message = "the Jacobian is right";
};

namespace detail {

/// Entries are judged by their effect on their row, when each unknown changes by about its own
/// size.
template <AnyMatrix Matrix, StateVector Vector>
JacobianCheck compare_jacobians(const Matrix& given, const Matrix& expected, const Vector& y,
                                double uncertainty, double sign, const char* name,
                                const Names& names) {
  using Scalar = typename Matrix::Scalar;
  const auto number = [](const Scalar& entry) { return static_cast<double>(primal(entry)); };
  const double largest = number(y.cwiseAbs().maxCoeff());
  const auto unit = [&](Index column) {
    return y[column] == 0 ? largest + 1 : std::abs(number(y[column]));
  };
  Eigen::VectorXd row_size = Eigen::VectorXd::Zero(y.size());
  for_each_entry(expected, [&](Index row, Index column, const Scalar& entry) {
    row_size[row] += std::abs(number(entry)) * unit(column);
  });
  JacobianCheck check;
  double worst = 1;
  const auto compare = [&](Index row, Index column, const Scalar& /*entry*/) {
    const double left = number(given.coeff(row, column));
    const double right = number(expected.coeff(row, column));
    const double allowed =
        std::sqrt(uncertainty) * std::abs(right) + uncertainty * row_size[row] / unit(column);
    const double excess = is_finite(left) ? std::abs(left - right) / allowed : HUGE_VAL;
    if (left == right || excess <= worst) return;
    worst = excess;
    check = {false,
             row,
             column,
             sign * left,
             sign * right,
             text({"entry (", row_label(names, row), ", ", unknown_label(names, column), ") of ",
                   name, " is ", sign * left + 0.0, ", but should be ", sign * right + 0.0})};
  };
  for_each_entry(given, compare);
  for_each_entry(expected, compare);
  return check;
}

template <class Problem, StateVector Vector>
JacobianCheck check_linearisation(Problem& problem, const TimeFor<Vector>& t, const Vector& y,
                                  const Vector& slope) {
  static_assert(
      ProblemTraits<Problem, Vector>::has_jacobian,
      "marcher: check_jacobian found no jacobian(t, y, J) or jacobian(t, y, yp, alpha, J) "
      "that takes this state");
  if (slope.size() != y.size()) {
    refuse({"the slope has size ", slope.size(), ", but the state has size ", y.size()});
  }
  auto& model = model_of(problem);
  const Norm<Vector> norm(1e-6, 1e-9, y.size());
  Linearisation<Problem, Vector, true> given(y.size());
  Linearisation<Problem, Vector, false> expected(y.size());
  given.declare_pattern_of(model, y.size());
  expected.declare_pattern_of(model, y.size());
  static_cast<void>(given.evaluate(model, t, y, slope, norm, 1));
  if (!expected.evaluate(model, t, y, slope, norm, 1).ok()) {
    refuse({"the model has no finite Jacobian at the state given to check_jacobian"});
  }
  const double uncertainty = std::max(
      expected.report().uncertainty, 64 * static_cast<double>(epsilon<RealOf<ScalarOf<Vector>>>()));
  if constexpr (ProblemTraits<Problem, Vector>::is_implicit) {
    const JacobianCheck check = compare_jacobians(given.jacobian(), expected.jacobian(), y,
                                                  uncertainty, -1, "dF/dy", names_of(model));
    return check.ok ? compare_jacobians(given.mass(), expected.mass(), y, uncertainty, 1, "dF/dy'",
                                        names_of(model))
                    : check;
  } else {
    return compare_jacobians(given.jacobian(), expected.jacobian(), y, uncertainty, 1, "df/dy",
                             names_of(model));
  }
}

}  // namespace detail

/// Compares a problem's `jacobian(t, y, J)` with automatic derivatives, or else with differences.
template <StateVector Vector, FirstOrderProblem<Vector> Problem>
JacobianCheck check_jacobian(Problem problem, const detail::TimeFor<Vector>& t, const Vector& y) {
  return detail::check_linearisation(problem, t, y, y);
}

/// The same for an implicit problem's `jacobian(t, y, yp, alpha, J)`.
template <StateVector Vector, ImplicitProblem<Vector> Problem>
JacobianCheck check_jacobian(Problem problem, const detail::TimeFor<Vector>& t, const Vector& y,
                             const std::type_identity_t<Vector>& slope) {
  return detail::check_linearisation(problem, t, y, slope);
}

}  // namespace marcher
