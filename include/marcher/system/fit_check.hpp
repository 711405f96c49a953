#pragma once

#include <algorithm>
#include <limits>

#include <marcher/core/pseudo_random.hpp>
#include <marcher/core/select.hpp>
#include <marcher/core/tuning.hpp>
#include <marcher/system/equations.hpp>

namespace marcher::detail {

/// Finds a Jacobian that is far larger than the true one in some row. Such a matrix divides that
/// row's correction and its error estimate alike, so only the model itself can show it up.
///
/// A residual r leaves an error of at most r / (alpha M), however stiff the model is. Where that is
/// too much, the small correction rests on J alone. The model is then called some way past the
/// corrected state: if J fits, the residual has changed its sign there, and if not, it has hardly
/// moved. This also holds for a law that is stiff on one side of a kink only.
template <AnySystem System>
class FitCheck {
 public:
  using Vector = typename System::Vector;
  using Real = typename System::Real;

  explicit FitCheck(Index size) : harmless_(zeros<Vector>(size)), nudges_(zeros<Reals>(size)) {
    // Unequal, so that they do not cancel in a difference of unknowns.
    for (Index row = 0; row < size; ++row) nudges_[row] = static_cast<Constant>(pseudo_random(row));
  }

  /// Sets the residuals that are harmless near y, or that inertia alone turns into `correction`.
  template <RowExpression Correction>
  [[gnu::always_inline]] void weigh(System& system, const Vector& y, const Correction& correction,
                                    const Real& alpha) {
    const auto& norm = system.norm();
    const Real rate = magnitude(alpha);
    set_rows(
        rows(harmless_), [&](Index row) __attribute__((always_inline))->Real {
          const Real tolerance = norm.tolerance(row, primal(y.data()[row]));
          return rate *
                 (Constant(tuning::harmless_residual) * tolerance + 2 * magnitude(correction[row]));
        });
    if (system.kind() != Kind::ode) assign(harmless_, system.times_mass(harmless_));
    // Derivatives share the Jacobian of their unknowns, which show whether it fits.
    for (Index row = norm.own_rows(); row < y.size(); ++row)
      harmless_[row] = std::numeric_limits<Constant>::max() / 16;
  }

  /// Positive if some row of the residual is not harmless.
  template <RowExpression Residual>
  [[nodiscard, gnu::always_inline]] Real excess(const Residual& residual) const {
    using std::max;
    return sum_rows<Real>(
        rows(harmless_), [&](Index row) __attribute__((always_inline))->Real {
          return max(Real(magnitude(residual[row]) - harmless(row)), Real(0));
        });
  }

  /// Positive if some row with inertia is not harmless, and far above the same row of `other`.
  template <RowExpression Residual>
  [[nodiscard]] Real excess_over(const Residual& residual, const Residual& other) const {
    return sum_rows<Real>(
        rows(harmless_), [&](Index row) __attribute__((always_inline))->Real {
          const Real bound = harmless(row) + tuning::outstanding_residual * magnitude(other[row]);
          const Real above = std::max<Real>(magnitude(residual[row]) - bound, 0);
          return std::min(above, harmless(row));
        });
  }

  /// The way from a corrected state near y to the probe. It is long enough to drown rounding.
  template <RowExpression Correction>
  [[nodiscard, gnu::always_inline]] auto push(const System& system, const Vector& y,
                                              Correction correction) const {
    return computed_rows([&, correction ](Index row) __attribute__((always_inline)) {
      const Real size = magnitude(y.data()[row]);
      const Real least = nudges_.data()[row] *
                         (Constant(tuning::least_probe) * system.norm().tolerance(row, size) +
                          tuning::least_probe_roundings * epsilon<Constant>() * size);
      const Real change = primal(correction[row]);
      return typename Vector::Scalar(
          Real(tuning::probe_overshoot * change + select(change < 0, Real(-least), least)));
    });
  }

  /// Positive if some row that is not harmless is much the same at the probe as it was before.
  template <RowExpression Residual>
  [[nodiscard, gnu::always_inline]] Real stall(const Residual& before,
                                               const Residual& probed) const {
    using std::max, std::min;
    return sum_rows<Real>(
        rows(harmless_), [&](Index row) __attribute__((always_inline))->Real {
          const Real old = primal(before[row]);
          const Real kept = select(old < 0, Real(-primal(probed[row])), primal(probed[row]));
          const Real above = min(kept, magnitude(old)) - harmless(row);
          return max(min(above, Real(2 * magnitude(old) - kept)), Real(0));
        });
  }

  [[nodiscard, gnu::always_inline]] Real harmless(Index row) const {
    return magnitude(harmless_.data()[row]);
  }

 private:
  using Constant = ConstantOf<Real>;
  using Reals = Rebound<Vector, Constant>;

  Vector harmless_;
  Reals nudges_;
};

}  // namespace marcher::detail
