#pragma once

#include <string>
#include <utility>

#include <marcher/autodiff/small_jacobian.hpp>
#include <marcher/autodiff/sparse_jacobian.hpp>
#include <marcher/problem/concepts.hpp>
#include <marcher/problem/supplied_jacobian.hpp>

namespace marcher::detail {

/// A member that this instantiation has no use for.
struct Unused {
  Unused() = default;
  explicit Unused(const auto&... /*arguments*/) {}
};

/// The derivatives of a problem: J = df/dy for the first-order form, and J = -dF/dy and M = dF/dy'
/// for the implicit one. They are the model's own if `Supplied`, else automatic, else differences.
template <class Problem, StateVector Vector,
          bool Supplied = ProblemTraits<Problem, Vector>::has_jacobian>
class Linearisation {
 public:
  using Traits = ProblemTraits<Problem, Vector>;
  using Model = typename Traits::Model;
  using Scalar = typename Vector::Scalar;
  using Real = RealOf<Scalar>;
  using Time = TimeOf<Scalar>;
  using Matrix = MatrixFor<Vector, Traits::is_small>;

  Linearisation(const Model& model, Index size) : by_state_(size), by_slope_(size) {
    if constexpr (is_declared) {
      const IndexLists pattern = declared_pattern(model, size);
      by_state_.declare(pattern);
      if constexpr (Traits::is_implicit) by_slope_.declare(pattern);
    }
  }

  /// `step` sets the scale of differences in the slope.
  Outcome evaluate(Model& model, const Time& t, const Vector& y, const Vector& slope,
                   const Norm<Vector>& norm, const Real& step) {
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

  [[nodiscard]] const Matrix& jacobian() const { return by_state_.matrix(); }
  [[nodiscard]] const Matrix& mass() const requires Traits::is_implicit {
    return by_slope_.matrix();
  }

  /// The column of the entry whose row the last `non_finite_jacobian` named.
  [[nodiscard]] Index bad_column() const { return bad_column_; }

  /// The relative size below which a combination of entries cannot be told from zero.
  static Real uncertainty() {
    return Supplied || is_automatic ? Real(0) : Real(16 * Increments<Vector>::root_epsilon());
  }

  /// Says so if the declared pattern had to be widened.
  [[nodiscard]] std::string notice() const {
    if constexpr (is_declared && !Supplied) {
      auto missed = by_state_.first_missed();
      if constexpr (Traits::is_implicit) missed = missed ? missed : by_slope_.first_missed();
      if (missed) {
        return text({"Jacobian entry (", missed->first, ", ", missed->second,
                     ") lies outside the declared band or pattern, which was widened to hold it"});
      }
    }
    return {};
  }

 private:
  static constexpr bool is_declared = DeclaresPattern<Model> && !Traits::is_small;
  static constexpr int directions = Traits::is_small ? Traits::size : sparse_directions;
  static constexpr bool is_automatic = [] {
    if constexpr (Supplied) {
      return false;
    } else {
      return Traits::template takes_duals<directions>();
    }
  }();

  using Source =
      std::conditional_t<Supplied,
                         std::conditional_t<Traits::is_small, SmallSuppliedJacobian<Vector>,
                                            SuppliedJacobian<Model, Vector>>,
                         std::conditional_t<Traits::is_small, SmallJacobian<Vector, is_automatic>,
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
};

}  // namespace marcher::detail
