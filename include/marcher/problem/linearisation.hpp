#pragma once

#include <optional>
#include <utility>

#include <marcher/autodiff/small_jacobian.hpp>
#include <marcher/autodiff/sparse_jacobian.hpp>
#include <marcher/problem/any_model.hpp>
#include <marcher/problem/supplied_jacobian.hpp>

namespace marcher::detail {

/// What messages and tests of rank must know of a Jacobian.
struct JacobianReport {
  /// The relative size below which a combination of entries cannot be told from zero.
  double uncertainty = 0;
  /// The column of the entry whose row the last `non_finite_jacobian` named.
  Index bad_column = -1;
  /// The first entry that was found outside a declared pattern.
  std::optional<std::pair<Index, Index>> missed{};
  bool is_supplied = false;
  /// Whether it comes from dual numbers, and the linear solver is known to be a direct one.
  bool is_exact = false;
  /// Its cost, in evaluations of the model.
  double calls = 1;
};

/// The derivatives of a problem: J = df/dy for the first-order form, and J = -dF/dy and M = dF/dy'
/// for the implicit one. They are the model's own if `Supplied`, else automatic, else differences.
template <class Problem, StateVector Vector,
          bool Supplied = ProblemTraits<Problem, Vector>::has_jacobian,
          bool Small = ProblemTraits<Problem, Vector>::is_small>
class Linearisation {
 public:
  using Traits = ProblemTraits<Problem, Vector>;
  using Model = typename Traits::Model;
  using Scalar = typename Vector::Scalar;
  using Real = RealOf<Scalar>;
  using Time = TimeOf<Scalar>;
  using Matrix = MatrixFor<Vector, Small>;

  explicit Linearisation(Index size) : by_state_(size), by_slope_(size) {}

  template <class Any>
  void declare_pattern_of(const Any& model, Index size) {
    if constexpr (DeclaresPattern<Any> && !Small) {
      const IndexLists pattern = declared_pattern(model, size);
      by_state_.declare(pattern);
      if constexpr (Traits::is_implicit) by_slope_.declare(pattern);
      is_declared_ = true;
    }
  }

  void expect_nesting() {
    if constexpr (!Supplied && !Small) {
      by_state_.expect_nesting();
      if constexpr (Traits::is_implicit) by_slope_.expect_nesting();
    }
  }

  /// `step` sets the scale of differences in the slope.
  Outcome evaluate(Model& model, const Time& t, const Vector& y, const Vector& slope,
                   const Norm<Vector>& norm, const Real& step);

  [[nodiscard]] const Matrix& jacobian() const { return by_state_.matrix(); }
  [[nodiscard]] const Matrix& mass() const requires Traits::is_implicit {
    return by_slope_.matrix();
  }

  [[nodiscard, gnu::noinline]] JacobianReport report() const {
    JacobianReport report{
        .bad_column = bad_column_, .is_supplied = Supplied, .is_exact = is_automatic};
    if constexpr (!Supplied) report.calls = (Traits::is_implicit ? 2 : 1) * by_state_.calls();
    if constexpr (!Supplied && !is_automatic) {
      report.uncertainty = 16 * static_cast<double>(Increments<Vector>::root_epsilon());
    }
    if constexpr (!Supplied && !Small) {
      if (is_declared_) report.missed = by_state_.first_missed();
      if constexpr (Traits::is_implicit) {
        if (is_declared_ && !report.missed) report.missed = by_slope_.first_missed();
      }
    }
    return report;
  }

 private:
  static constexpr int directions = Small ? Traits::size : sparse_directions;
  static constexpr bool is_automatic = [] {
    if constexpr (Supplied) {
      return false;
    } else {
      return Traits::template takes_duals<directions>();
    }
  }();

  using Source = std::conditional_t<
      Supplied,
      std::conditional_t<Small, SmallSuppliedJacobian<Vector>, SuppliedJacobian<Model, Vector>>,
      std::conditional_t<Small, SmallJacobian<Vector, is_automatic>,
                         SparseJacobian<Vector, is_automatic>>>;
  using DualVector = Rebound<Vector, Dual<Scalar, directions>>;

  /// `vector` in the type of `like`.
  const Vector& constant(const Vector& vector, const Vector& /*like*/) { return vector; }
  const DualVector& constant(const Vector& vector, const DualVector& /*like*/) {
    held_.resize(vector.size());
    assign(held_, vector);
    return held_;
  }

  void ask(const Model& model, const Time& t, const Vector& y, const Vector& slope) {
    if constexpr (Traits::is_implicit) {
      // The model gives dF/dy + alpha dF/dy'. A huge power of two brings out the second term whole.
      const Real alpha = std::same_as<Real, float> ? 0x1p48 : 0x1p100;
      by_state_.evaluate([&](auto& matrix) { model.jacobian(t, y, slope, Real(0), matrix); });
      by_slope_.evaluate([&](auto& matrix) { model.jacobian(t, y, slope, alpha, matrix); });
      for_each_entry(by_slope_.matrix(), [&](Index row, Index column, Scalar& entry) {
        entry = (entry - jacobian().coeff(row, column)) / alpha;
      });
    } else {
      by_state_.evaluate([&](auto& matrix) { model.jacobian(t, y, matrix); });
      if (all_finite(jacobian())) return;
      for_each_entry(by_state_.matrix(), [](Index, Index, Scalar& entry) { drop_infinite(entry); });
    }
  }

  [[gnu::cold]] Outcome name_bad_entry(const Matrix& matrix) {
    Index bad_row = -1;
    for_each_entry(matrix, [&](Index row, Index column, const Scalar& entry) {
      if (bad_row >= 0 || is_finite(entry)) return;
      bad_row = row;
      bad_column_ = column;
    });
    return Outcome::failure(Fault::non_finite_jacobian, bad_row);
  }

  Source by_state_;
  [[no_unique_address]] std::conditional_t<Traits::is_implicit, Source, Unused> by_slope_;
  [[no_unique_address]] std::conditional_t<Traits::is_implicit && is_automatic, DualVector, Unused>
      held_;
  Index bad_column_ = -1;
  bool is_declared_ = false;
};

template <class Problem, StateVector Vector, bool Supplied, bool Small>
Outcome Linearisation<Problem, Vector, Supplied, Small>::evaluate(Model& model, const Time& t,
                                                                  const Vector& y,
                                                                  const Vector& slope,
                                                                  const Norm<Vector>& norm,
                                                                  const Real& step) {
  if constexpr (Supplied) {
    ask(std::as_const(model), t, y, slope);
  } else if constexpr (Traits::is_implicit) {
    const auto of_state = [&](const auto& x, auto& value) {
      call_residual(model, t, x, constant(slope, x), value);
    };
    const auto of_slope = [&](const auto& x, auto& value) {
      call_residual(model, t, constant(y, x), x, value);
    };
    by_state_.evaluate(of_state, y, {y, norm});
    by_slope_.evaluate(of_slope, slope, {slope, y, norm, step});
  } else {
    const auto of_state = [&](const auto& x, auto& value) { call_rhs(model, t, x, value); };
    by_state_.evaluate(of_state, y, {y, norm});
  }
  if constexpr (Traits::is_implicit) {
    assign(entries(by_state_.matrix()), Real(-1) * entries(jacobian()));
    if (!all_finite(mass())) return name_bad_entry(mass());
  }
  return all_finite(jacobian()) ? Outcome{} : name_bad_entry(jacobian());
}

template <StateVector Vector, bool Implicit, bool TakesDuals>
using IndirectLinearisation =
    Linearisation<IndirectModel<Vector, Implicit, TakesDuals>, Vector, false, false>;

}  // namespace marcher::detail
