#pragma once

#include <utility>
#include <vector>

#include <marcher/core/norm.hpp>
#include <marcher/core/stats.hpp>
#include <marcher/problem/linearisation.hpp>
#include <marcher/problem/mass.hpp>
#include <marcher/system/slope_solver.hpp>

namespace marcher::detail {

template <class Problem, StateVector Vector>
struct DirectionsFor : std::type_identity<Unused> {};

template <class Problem, StateVector Vector>
requires SolvesIteratively<ModelOf<Problem>>
struct DirectionsFor<Problem, Vector>
    : std::type_identity<
          typename LinearSolverOf<ModelOf<Problem>>::template Directions<Problem, Vector>> {
};

/// Factors that make the equations comparable, so that pivots do not depend on their units.
template <StateVector Vector, RealNumber Real>
void scale_rows(const auto& system, const Vector& y, const Real& step,
                RealVectorOf<Vector>& scale) {
  std::fill_n(scale.data(), y.size(), std::numeric_limits<Real>::min() / epsilon<Real>());
  const Real rate = 1 / magnitude(step);
  for (Index column = 0; column < y.size(); ++column) {
    const Real unit = system.norm().tolerance(column, primal(y[column]));
    for_each_in_column(system.jacobian(), column, [&](Index row, const auto& entry) {
      scale.data()[row] += magnitude(entry) * unit;
    });
    for_each_in_column(system.mass(), column, [&](Index row, const auto& entry) {
      scale.data()[row] += magnitude(entry) * (unit * rate);
    });
  }
  set_rows(rows(scale), [&](Index row) { return reciprocal(scale.data()[row]); });
}

/// A problem as the steppers see it. Both general forms read G(t, y, y') = 0, with G = f - M y' or
/// G = -F, and dG = J dy - M dy'. The system owns the problem, the norm and the work counters.
/// Without `Differentiates`, the model never meets a dual number.
template <class Problem, StateVector StateType, bool Differentiates = true>
class System {
 public:
  using Vector = StateType;
  using Scalar = typename Vector::Scalar;
  using Real = RealOf<Scalar>;
  using Time = TimeOf<Scalar>;
  using Traits = ProblemTraits<Problem, Vector>;
  using Model = typename Traits::Model;
  static constexpr bool differentiates = Differentiates;
  static constexpr bool is_small = Traits::is_small;
  static constexpr bool is_implicit = Traits::is_implicit;
  static constexpr bool is_plain = Traits::is_plain;
  /// Whether the state is one process's slice of a longer one.
  static constexpr bool is_spread = std::derived_from<Model, View> && requires(Model & view) {
    view.ranks();
  };
  using Matrix = MatrixFor<Vector, is_small>;

  System(Problem problem, Index size, const Tolerance& rtol, const Tolerance& atol,
         std::vector<Index> non_negative = {})
      : problem_(std::move(problem)),
        size_(size),
        norm_(rtol, atol, size),
        linearisation_(model(), size),
        directions_(size),
        slope_solver_(size),
        non_negative_(std::move(non_negative)) {
    if constexpr (is_spread) norm_.spread_over(model().ranks());
    if (!non_negative_.empty()) clipped_ = zeros<Vector>(size);
    if constexpr (!is_plain) {
      work_ = zeros<Vector>(size);
      row_scale_ = filled<RealVectorOf<Vector>>(size, 1);
    }
    refresh();
  }

  /// Reads the mass matrix and the indices, which a change of parameters may have altered.
  void refresh() {
    if constexpr (requires {
                    requires std::derived_from<Model, View>;
                    model().refresh();
                  }) {
      model().refresh();
    }
    if constexpr (Traits::has_mass) {
      static_assert(HasMass<const Model>, "marcher: mass() must be a const member");
      mass_.assign(std::as_const(model()).mass(), size_);
      slope_solver_.adopt_mass(mass_.matrix());
    }
    if constexpr (HasIndices<Model>) read_indices();
  }

  [[nodiscard]] Problem& problem() { return problem_; }
  [[nodiscard]] const Problem& problem() const { return problem_; }
  [[nodiscard]] Model& model() { return model_of(problem_); }
  [[nodiscard]] Index size() const { return size_; }
  [[nodiscard]] Norm<Vector>& norm() { return norm_; }
  [[nodiscard]] const Norm<Vector>& norm() const { return norm_; }
  [[nodiscard]] Stats& stats() { return stats_; }
  [[nodiscard]] const Stats& stats() const { return stats_; }
  /// With an iterative solver, the point of the last linearisation.
  [[nodiscard]] const auto& directions() const { return directions_; }
  [[nodiscard]] auto& slope_solver() { return slope_solver_; }
  [[nodiscard]] const auto& linearisation() const { return linearisation_; }

  /// The highest index that the model declares.
  [[nodiscard]] int index() const { return index_; }

  [[nodiscard]] bool has_algebraic_part() const {
    if constexpr (is_plain) {
      return false;
    } else {
      return slope_solver_.splitting().defect() > 0;
    }
  }

  /// Where the model is not finite, it is asked again with these components raised to zero.
  [[nodiscard]] const std::vector<Index>& non_negative() const { return non_negative_; }

  /// f(t, y) of the first-order form.
  [[gnu::always_inline]] void rhs(const Time& t, const Vector& y, Vector& f) {
    evaluate(
        y, f, [&](const Vector& state) __attribute__((always_inline)) {
          call_rhs(model(), t, state, f);
        });
  }

  /// G(t, y, y').
  template <RowSource Slope = Vector>
  requires is_plain || std::same_as<Slope, Vector>
  [[gnu::always_inline]] Outcome residual(const Time& t, const Vector& y, const Slope& slope,
                                          Vector& result) {
    if constexpr (is_implicit) {
      evaluate(y, result,
               [&](const Vector& state) { call_residual(model(), t, state, slope, result); });
      assign(result, Real(-1) * rows(result));
    } else {
      rhs(t, y, result);
    }
    const Outcome outcome = norm_.check_finite(result, Fault::non_finite_model);
    has_left_domain_ = has_left_domain_ || !outcome.ok();
    if constexpr (is_plain) {
      subtract_from(result, slope);
    } else if constexpr (!is_implicit) {
      subtract_from(result, times_mass(slope));
    }
    return outcome;
  }

  /// Whether the model has ever returned a value that is not finite.
  [[nodiscard]] bool has_left_domain() const { return has_left_domain_; }

  /// M x, valid until the next call.
  const Vector& times_mass(const Vector& x) {
    if constexpr (is_plain) {
      return x;
    } else if constexpr (is_implicit && IsMatrixFree<Model>) {
      directions_.apply(model(), norm_, x, 0, 1, work_);
      return work_;
    } else if constexpr (is_implicit) {
      multiply(mass(), x, work_);
      return work_;
    } else {
      mass_.apply(x, work_);
      return work_;
    }
  }

  void times_jacobian(const Vector& x, Vector& result) {
    if constexpr (IsMatrixFree<Model>) {
      directions_.apply(model(), norm_, x, 1, 0, result);
      if constexpr (is_implicit) assign(result, Real(-1) * rows(result));
    } else {
      multiply(jacobian(), x, result);
    }
  }

  /// Finds the slope at (t, y), and moves the algebraic unknowns of y onto the constraints.
  /// For an ODE nothing is checked, and NaN passes into the slope.
  [[gnu::always_inline]] Outcome find_slope(const Time& t, const Real& step, Vector& y,
                                            Vector& slope) {
    if constexpr (requires {
                    requires std::derived_from<Model, View>;
                    requires Model::settles;
                  }) {
      return model().find_slope(*this, t, step, y, slope);
    } else if constexpr (!is_plain && Differentiates) {
      if (is_implicit || has_algebraic_part()) {
        if (!is_implicit) set_zero(slope);
        return slope_solver_.solve_from_near(*this, t, magnitude(step), y, slope);
      }
    }
    if constexpr (!is_implicit) rhs(t, y, slope);
    if constexpr (Traits::has_mass) {
      if (mass_.is_diagonal()) {
        mass_.divide(slope);
      } else {
        slope_solver_.apply_inverse(slope);
      }
    }
    return {};
  }

  /// Renews J, and M of the implicit form, for steps of about the given length.
  Outcome linearise(const Time& t, const Vector& y, const Vector& slope, const Real& step) {
    ++stats_.jacobians;
    jacobian_age_ = unusable;
    if constexpr (SolvesIteratively<Model>) directions_.move_to(t, y, slope, step);
    const Outcome outcome = linearisation_.evaluate(model(), t, y, slope, norm_, step);
    if (!outcome.ok()) return outcome;
    jacobian_age_ = 0;
    if constexpr (!is_plain) scale_rows(*this, y, step, row_scale_);
    return outcome;
  }

  /// The same for a caller that only solves with an IterationMatrix, and so may need no matrices.
  Outcome linearise_for_solves(const Time& t, const Vector& y, const Vector& slope,
                               const Real& step) {
    if constexpr (IsMatrixFree<Model>) {
      ++stats_.jacobians;
      jacobian_age_ = 0;
      directions_.move_to(t, y, slope, step);
      return {};
    } else {
      return linearise(t, y, slope, step);
    }
  }

  [[nodiscard]] const Matrix& jacobian() const { return linearisation_.jacobian(); }
  [[nodiscard]] const Matrix& mass() const requires(!is_plain) {
    if constexpr (is_implicit) {
      return linearisation_.mass();
    } else {
      return mass_.matrix();
    }
  }

  /// The column of the entry whose row the last `non_finite_jacobian` named.
  [[nodiscard]] Index bad_jacobian_column() const {
    if constexpr (Differentiates) {
      return linearisation_.bad_column();
    } else {
      return -1;
    }
  }

  [[nodiscard]] const RealVectorOf<Vector>& row_scale() const { return row_scale_; }

  /// The steps accepted since the last `linearise`.
  [[nodiscard]] int jacobian_age() const { return jacobian_age_; }
  void age_jacobian() { jacobian_age_ = std::min(jacobian_age_ + 1, unusable); }
  void discard_jacobian() { jacobian_age_ = unusable; }

 private:
  static constexpr int unusable = 1 << 20;

  [[gnu::always_inline]] void evaluate(const Vector& y, Vector& result, auto&& call) {
    ++stats_.evaluations;
    call(y);
    if (Vector::RowsAtCompileTime == Eigen::Dynamic && result.size() != size_) [[unlikely]] {
      const Index given = result.size();
      result = zeros<Vector>(size_);
      refuse({"the model gave a result of size ", given, ", but the state has size ", size_});
    }
    if constexpr (!is_complex<Scalar>) {
      if (!non_negative_.empty() && !all_finite(result)) [[unlikely]] {
        evaluate_clipped(y, call);
      }
    }
  }

  [[gnu::noinline]] void evaluate_clipped(const Vector& y, auto call) {
    clipped_ = y;
    for (const Index component : non_negative_) {
      if (y[component] < 0) clipped_[component] = 0;
    }
    ++stats_.evaluations;
    call(clipped_);
  }

  void read_indices() {
    static_assert(HasIndices<const Model>, "marcher: indices() must be a const member");
    const auto& given = std::as_const(model()).indices();
    const auto count = static_cast<Index>(given.size());
    if (count != size_) refuse({"indices() has size ", count, ", but the state has size ", size_});
    std::vector<int> indices;
    for (const auto index : given) {
      if (index != 1 && index != 2 && index != 3) {
        refuse({"indices() gives ", index, " for unknown ", indices.size(),
                "; an index is 1, 2 or 3"});
      }
      indices.push_back(static_cast<int>(index));
    }
    index_ = *std::max_element(indices.begin(), indices.end());
    if (index_ == 1) indices.clear();
    norm_.set_indices(std::move(indices));
  }

  Problem problem_;
  Index size_;
  Norm<Vector> norm_;
  Stats stats_;
  std::conditional_t<Differentiates, Linearisation<Problem, Vector>, Unused> linearisation_;
  typename std::conditional_t<Differentiates, DirectionsFor<Problem, Vector>,
                              std::type_identity<Unused>>::type directions_;
  std::conditional_t<Traits::has_mass, Mass<Vector, is_small>, Unused> mass_;
  std::conditional_t<is_plain, Unused, SlopeSolver<System, Vector, is_small>> slope_solver_;
  Vector work_ = zeros<Vector>(Vector::RowsAtCompileTime == Eigen::Dynamic ? 0 : size_);
  Vector clipped_ = work_;
  RealVectorOf<Vector> row_scale_ = filled<RealVectorOf<Vector>>(work_.size(), 1);
  std::vector<Index> non_negative_;
  int index_ = 1;
  int jacobian_age_ = unusable;
  bool has_left_domain_ = false;
};

/// What steppers ask of their first argument.
template <class Type>
concept AnySystem = requires(Type& system) {
  typename Type::Vector;
  system.norm();
  system.stats();
};

}  // namespace marcher::detail
