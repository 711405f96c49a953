#pragma once

#include <string>

#include <marcher/driver/status.hpp>
#include <marcher/system/equations.hpp>
#include <marcher/system/mass_splitting.hpp>

namespace marcher::detail {

/// Ends a run whose derivatives cannot be trusted. The entry points turn it into their result.
struct DerivativeFailure {
  Status status;
  std::string message;
};

[[noreturn, gnu::cold]] inline void fail_derivatives(Status status, double t,
                                                     std::initializer_list<Phrase> cause) {
  throw DerivativeFailure{
      status, text({"marcher: the derivatives failed at t = ", t, ": ", text(cause), "."})};
}

/// Newton's matrix N = M - J Q of a consistent state, where Q picks the algebraic unknowns. A
/// residual r of G is met by the changes Q x of y and x - Q x of y', where N x = r.
template <std::same_as<Eigen::VectorXd> Vector>  // so that only its users compile it
class LinearisedConstraints {
 public:
  /// A constant and regular mass matrix is factored once, until `forget`.
  void renew(VirtualSystem<Vector>& system, double t, const Vector& y, const Vector& slope,
             bool is_transposed) {
    const bool is_constant = !system.is_implicit() && !system.has_algebraic_part();
    if (is_constant && is_factored_) return;
    if (!is_constant && !system.linearise(t, y, slope, 1).ok())
      fail_derivatives(Status::not_finite, t, {"the Jacobian is non-finite (NaN or infinite)"});
    splitting.split(system.mass(), system.jacobian_report().uncertainty);
    const Eigen::SparseMatrix<ScalarOf<Vector>> matrix =
        is_constant ? system.mass() : splitting.block(system.mass(), system.jacobian());
    is_factored_ = factors.factor(is_transposed ? transposed(matrix) : matrix);
    if (!is_factored_)
      fail_derivatives(Status::singular_matrix, t,
                       {"the algebraic equations do not determine the algebraic unknowns"});
  }
  void forget() { is_factored_ = false; }

  MassSplitting<Vector, false> splitting;
  FactorsFor<Vector, false> factors;

 private:
  bool is_factored_ = false;
};

/// Repeats correct(), which returns the relative size of its correction. One is enough with an
/// exact Jacobian, but that of a model need not be.
void refine(const AnySystem auto& system, double t, std::invocable auto&& correct) {
  constexpr int most_corrections = 50;
  const bool is_exact =
      system.jacobian_report().is_exact || (!system.is_implicit() && !system.has_algebraic_part());
  double last = infinity();
  for (int round = 0; round < most_corrections; ++round) {
    const double size = correct();
    if (is_exact || size <= 64 * epsilon<double>() || (size < 1e-10 && 2 * size > last)) return;
    last = size;
  }
  fail_derivatives(
      Status::no_convergence, t,
      {"the linearised equations could not be solved. The model's own Jacobian may be wrong"});
}

}  // namespace marcher::detail
