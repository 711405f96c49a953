#pragma once

#include <limits>
#include <tuple>
#include <utility>
#include <vector>

#include <marcher/problem/start.hpp>
#include <marcher/system/system.hpp>

namespace marcher {

/// What to do about drift off the constraints after `reduce_index`. By default it is only reported.
struct Stabilisation {
  /// After each step, moves the state back onto the constraints.
  bool project = false;
  /// Asks for dg/dt = -baumgarte g in place of dg/dt = 0 (Baumgarte 1972). It is a rate, and should
  /// be negative if time runs backwards.
  double baumgarte = 0;
};

namespace detail {

template <std::move_constructible Problem>
struct IndexReduction {
  Problem problem;
  Stabilisation stabilisation;
};

/// M x' = f(t, x, z), 0 = g(t, x) as a DAE of index 1 in the same unknowns. If M is diagonal, each
/// constraint becomes 0 = g_t + g_x M^-1 f. Otherwise that would be dense, and it becomes
/// -g_x x' = g_t, with a g_x that must be constant.
template <class Problem, StateVector Vector>
class ReducedIndex final : public View<Problem, Vector> {
 public:
  using Scalar = typename Vector::Scalar;
  using Real = RealOf<Scalar>;
  using Time = TimeOf<Scalar>;
  /// Explicit methods can run this view, and need the derivatives of its constraints.
  static constexpr bool needs_derivatives = true;

  ReducedIndex(IndexReduction<Problem> reduction, const Time& t0, const Vector& y0)
      : ReducedIndex::View(std::move(reduction.problem)),
        stabilisation_(reduction.stabilisation),
        t0_(t0),
        y0_(y0),
        work_(y0),
        shift_(y0) {
    if (!is_finite(stabilisation_.baumgarte)) refuse({"baumgarte is not finite"});
  }

  [[nodiscard]] const Eigen::SparseMatrix<Scalar>& mass() const { return mass_; }
  [[nodiscard]] FormTraits traits() const override {
    return {this->has_hook, stabilisation_.project};
  }

  template <RealNumber Instant, StateVector State>
  void rhs(const Instant& t, const State& y, State& f) const {
    if (!is_linear_) call_rhs(model_of(this->underlying()), t, y, f);
    const auto& rates = derivative_along(t, 1, y, [&](Index column) -> typename State::Scalar {
      if (is_linear_) return 0;
      return inverse_diagonal_[column] * f[column];
    });
    for (Index row = 0; is_linear_ && row < y.size(); ++row) f[row] = rates[row].value();
    for (const Index row : constraints_) {
      f[row] = rates[row].derivative() + static_cast<Real>(stabilisation_.baumgarte) * f[row];
    }
  }

  /// With a constant g_x the model's own Jacobian serves. That matters for a long constraint, which
  /// costs automatic differentiation a direction for each of its entries.
  void jacobian(const Time& t, const Vector& y, Eigen::SparseMatrix<Scalar>& matrix) const
      requires(ProblemTraits<Problem, Vector>::has_jacobian &&
               !ProblemTraits<Problem, Vector>::is_small) {
    if (!is_linear_) {
      automatic_.evaluate([&](const auto& x, auto& f) { rhs(t, x, f); }, y, {y, norm_});
      matrix = automatic_.matrix();
      return;
    }
    supplied_.evaluate([&](auto& given) { model_of(this->underlying()).jacobian(t, y, given); });
    matrix = supplied_.matrix();
    for_each_entry(matrix, [&](Index row, Index, Scalar& entry) {
      if (!std::ranges::binary_search(constraints_, row)) return;
      entry *= static_cast<Real>(stabilisation_.baumgarte);
    });
  }

  /// Finds the constraints, and builds the mass matrix of the view.
  void refresh() override {
    const Index size = y0_.size();
    Mass<Vector, false> given;
    given.assign(std::as_const(model_of(this->underlying())).mass(), size);
    Eigen::VectorXi in_row = Eigen::VectorXi::Zero(size);
    is_differential_ = in_row;
    for_each_entry(given.matrix(), [&](Index row, Index column, const Scalar&) {
      in_row[row] = is_differential_[column] = 1;
    });
    // NaN marks every equation that an algebraic unknown enters.
    const auto& marked = derivative_along(t0_, 0, y0_, [&](Index column) -> Scalar {
      return is_differential_[column] == 0 ? not_a_number<Real>() : Real(0);
    });
    constraints_.clear();
    for (Index row = 0; row < size; ++row) {
      if (in_row[row] == 0 && is_finite(marked[row].derivative())) constraints_.push_back(row);
    }
    if (constraints_.empty()) {
      refuse({"reduce_index found no constraint of index 2: a zero row of the mass matrix whose ",
              "equation holds no algebraic unknown"});
    }
    mass_ = given.matrix();
    inverse_diagonal_.setZero(size);
    is_linear_ = !given.is_diagonal();
    for (Index row = 0; row < size && !is_linear_; ++row) {
      if (in_row[row] != 0) inverse_diagonal_[row] = 1 / given.diagonal()[row];
    }
    if (is_linear_) border_mass();
  }

  /// Refuses a start that is off the constraints, unless stabilisation will bring it there.
  Diagnosis review_start(Context<Vector>& run, Transition cause, const Step<Time>& ahead,
                         Vector& y) override {
    const Index worst = measure_drift(ahead.at(0), y);
    if (stabilisation_.project || stabilisation_.baumgarte != 0 || !cause.start) return {};
    Vector moved = y;
    const Time t = ahead.at(0);
    const Outcome outcome =
        project(run, {t, t, ahead.size == 0 ? Time(1) : ahead.size, t, t}, moved);
    for (Index row = 0; row < y.size(); ++row) {
      if (is_differential_[row] == 0) moved[row] = y[row];
    }
    if (outcome.ok() && run.norm().across(rows(moved) - y, y, y) <= tuning::consistency_slack)
      return {};
    return text({"equation ", equation_label(run.names(), worst),
                 " is not met by the differential unknowns, with residual ", drift_,
                 ". Give initial values that satisfy it"});
  }

  bool adjust_step(Context<Vector>& run, const Step<Time>& step, Vector& next,
                   Outcome& outcome) override {
    if (const Outcome projected = project(run, step, next); !projected.ok()) outcome = projected;
    return true;
  }

  /// Records the drift after an accepted step.
  Diagnosis review_step(Context<Vector>& run, const Time& t, const Vector& y) override {
    measure_drift(t, y);
    if (!is_linear_) return {};
    const auto& rates = derivative_along(t, 0, y, [](Index column) { return probe(column); });
    for (const Index row : constraints_) {
      const Scalar change = rates[row].derivative() - probed_[row];
      if (magnitude(change) <= cancellation_level<Real>() * probed_scale_[row]) continue;
      return text({"the gradient of equation ", equation_label(run.names(), row),
                   " has changed. With a mass matrix that is not ",
                   "diagonal, reduce_index needs it constant; declare indices() and use Radau"});
    }
    return {};
  }

  [[nodiscard]] double drift() const override { return static_cast<double>(drift_); }

 private:
  static_assert(ProblemTraits<Problem, Vector>::has_mass,
                "marcher: reduce_index needs a problem with rhs(t, y, f) and mass()");
  static_assert(ProblemTraits<Problem, Vector>::takes_dual_time(),
                "marcher: reduce_index differentiates the constraints, so rhs must be generic in "
                "both t and y");

  template <class Number>
  struct Workspace {
    Rebound<Vector, Dual<Number>> argument;
    Rebound<Vector, Dual<Number>> value;
  };

  static Scalar probe(Index column) { return static_cast<Real>(pseudo_random(column)); }

  /// f and its derivative as t moves at `time_rate` and y at rate(column).
  template <RealNumber Instant, StateVector State>
  const auto& derivative_along(const Instant& t, int time_rate, const State& y, auto&& rate) const {
    using Number = typename State::Scalar;
    constexpr int slot = std::same_as<Number, Scalar>                            ? 0
                         : std::same_as<Number, Dual<Scalar>>                    ? 1
                         : std::same_as<Number, Dual<Scalar, sparse_directions>> ? 2
                                                                                 : 3;
    auto& [argument, value] = std::get<slot>(workspaces_);
    argument.resize(y.size());
    value.resize(y.size());
    for (Index column = 0; column < y.size(); ++column) {
      argument[column] = y[column];
      argument[column].derivative() = rate(column);
    }
    Dual<Number> time = static_cast<Number>(t);
    time.derivative() = time_rate;
    call_rhs(model_of(this->underlying()), time, argument, value);
    return value;
  }

  void border_mass() {
    const Index size = y0_.size();
    SparseJacobian<Vector, true> jacobian(size);
    jacobian.evaluate(
        [&](const auto& y, auto& f) { call_rhs(model_of(this->underlying()), t0_, y, f); }, y0_,
        {y0_, norm_});
    probed_.setZero(size);
    probed_scale_.setZero(size);
    mass_ = assemble<Eigen::SparseMatrix<Scalar>>(size, [&](auto&& add) {
      for_each_entry(mass_, add);
      for_each_entry(jacobian.matrix(), [&](Index row, Index column, const Scalar& entry) {
        if (!std::ranges::binary_search(constraints_, row)) return;
        add(row, column, -entry);
        probed_[row] += entry * probe(column);
        probed_scale_[row] += magnitude(entry);
      });
    });
  }

  /// g in the constraints' rows, and zero in the others.
  void evaluate_constraints(const Time& t, const Vector& y, Vector& g) {
    call_rhs(model_of(this->underlying()), t, y, shift_);
    set_zero(g);
    for (const Index row : constraints_) g[row] = shift_[row];
  }

  Index measure_drift(const Time& t, const Vector& y) {
    evaluate_constraints(t, y, work_);
    const Index worst = largest_row(y.size(), [&](Index row) { return magnitude(work_[row]); });
    drift_ = std::max<Real>(drift_, magnitude(work_[worst]));
    return worst;
  }

  Outcome project(Context<Vector>& run, const Step<Time>& step, Vector& y) {
    return run.project(
        step, [this, &step](const Vector& x, Vector& g) { evaluate_constraints(step.at(1), x, g); },
        y);
  }

  Stabilisation stabilisation_;
  Time t0_;
  Vector y0_;
  Eigen::SparseMatrix<Scalar> mass_;
  std::vector<Index> constraints_;
  Eigen::VectorXi is_differential_;
  Vector inverse_diagonal_ = y0_;
  Vector probed_ = y0_;
  RealVectorOf<Vector> probed_scale_ = zeros<RealVectorOf<Vector>>(y0_.size());
  Vector work_;
  Vector shift_;
  Real drift_ = 0;
  bool is_linear_ = false;
  Norm<Vector> norm_{1e-6, 1e-9, y0_.size()};  // scales the test of a pattern
  mutable SparseJacobian<Vector, true> automatic_{y0_.size()};
  mutable SuppliedJacobian<ModelOf<Problem>, Vector> supplied_{y0_.size()};
  mutable std::tuple<
      Workspace<Scalar>, Workspace<Dual<Scalar>>, Workspace<Dual<Scalar, sparse_directions>>,
      Workspace<
          Dual<Scalar, ProblemTraits<Problem, Vector>::is_small ? Vector::RowsAtCompileTime : 1>>>
      workspaces_;
};

template <class Problem, DenseMatrix Start>
struct Lowering<IndexReduction<Problem>, Start> : Lowering<Problem, Start> {
  using Vector = typename Start::PlainObject;
  static ReducedIndex<Problem, Vector> view(IndexReduction<Problem> reduction,
                                            const TimeFor<Vector>& t0, const Vector& state) {
    return {std::move(reduction), t0, state};
  }
};

}  // namespace detail

/// A Hessenberg DAE of index 2, M x' = f(t, x, z) with 0 = g(t, x), with its constraints replaced
/// by their derivatives. Every method can run the result, the explicit ones too.
template <std::move_constructible Problem>
detail::IndexReduction<Problem> reduce_index(Problem problem, Stabilisation stabilisation = {}) {
  return {std::move(problem), stabilisation};
}

}  // namespace marcher
