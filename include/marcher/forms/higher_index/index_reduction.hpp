#pragma once

#include <limits>
#include <tuple>
#include <utility>
#include <vector>

#include <marcher/problem/start.hpp>
#include <marcher/system/consistent_start.hpp>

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
class ReducedIndex : public View {
 public:
  using Scalar = typename Vector::Scalar;
  using Real = RealOf<Scalar>;
  using Time = TimeOf<Scalar>;
  /// Explicit methods can run this view, and need the derivatives of its constraints.
  static constexpr bool needs_derivatives = true;

  ReducedIndex(IndexReduction<Problem> reduction, const Time& t0, const Vector& y0)
      : problem_(std::move(reduction.problem)),
        stabilisation_(reduction.stabilisation),
        t0_(t0),
        y0_(y0),
        work_(y0),
        shift_(y0) {
    if (!is_finite(stabilisation_.baumgarte)) refuse({"baumgarte is not finite"});
  }

  [[nodiscard]] Problem& underlying() { return problem_; }
  [[nodiscard]] const Problem& underlying() const { return problem_; }
  [[nodiscard]] const Eigen::SparseMatrix<Scalar>& mass() const { return mass_; }
  [[nodiscard]] auto linear_solver() const requires HasLinearSolver<ModelOf<Problem>> {
    return model_of(problem_).linear_solver();
  }

  template <RealNumber Instant, StateVector State>
  void rhs(const Instant& t, const State& y, State& f) const {
    if (!is_linear_) call_rhs(model_of(problem_), t, y, f);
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
    supplied_.evaluate([&](auto& given) { model_of(problem_).jacobian(t, y, given); });
    matrix = supplied_.matrix();
    for_each_entry(matrix, [&](Index row, Index, Scalar& entry) {
      if (!std::ranges::binary_search(constraints_, row)) return;
      entry *= static_cast<Real>(stabilisation_.baumgarte);
    });
  }

  /// Finds the constraints, and builds the mass matrix of the view.
  void refresh() {
    const Index size = y0_.size();
    Mass<Vector, false> given;
    given.assign(std::as_const(model_of(problem_)).mass(), size);
    Eigen::VectorXi in_row = Eigen::VectorXi::Zero(size);
    Eigen::VectorXi in_column = in_row;
    for_each_entry(given.matrix(), [&](Index row, Index column, const Scalar&) {
      in_row[row] = in_column[column] = 1;
    });
    // NaN marks every equation that an algebraic unknown enters.
    const auto& marked = derivative_along(t0_, 0, y0_, [&](Index column) -> Scalar {
      return in_column[column] == 0 ? std::numeric_limits<Real>::quiet_NaN() : Real(0);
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
  template <AnySystem System>
  Diagnosis review_start(System& system, const Time& t, const Vector& y) {
    const Index worst = measure_drift(t, y);
    if (stabilisation_.project || stabilisation_.baumgarte != 0 || system.stats().steps > 0)
      return {};
    if (find_projection(system, y) <= 10) return {};
    return text({"equation ", worst, " is not met by the differential unknowns, with residual ",
                 drift_, ". Give initial values that satisfy it"});
  }

  /// Projects the result of a step if asked to. Returns whether it was moved.
  template <AnySystem System>
  bool adjust_step(System& system, const Step<Time>& step, Vector& next, Outcome& outcome) {
    constexpr int most_iterations = 20;
    if (!stabilisation_.project) return false;
    const Time t = step.at(1);
    double previous = std::numeric_limits<double>::infinity();
    bool is_renewed = false;
    for (int iteration = 0; iteration < most_iterations; ++iteration) {
      const Outcome solved = system.find_slope(t, static_cast<Real>(step.size), next, shift_);
      if (!solved.ok()) outcome = solved;
      if (!solved.ok()) return true;
      evaluate_constraints(t, next);
      const double size = find_projection(system, next);
      const bool is_slow = 10 * size > previous;
      if (size <= system.norm().round_off()) return true;
      if (is_slow) {  // from old factors, or from rounding
        if (std::exchange(is_renewed, true) && size <= system.norm().noise(next)) return true;
        system.slope_solver().discard_factors();
      }
      next += shift_;
      previous = size;
    }
    outcome = Outcome::failure(Fault::no_convergence, system.norm().worst(shift_));
    return true;
  }

  /// Records the drift after an accepted step.
  Diagnosis review_step(const Time& t, const Vector& y) {
    measure_drift(t, y);
    if (!is_linear_) return {};
    const auto& rates = derivative_along(t, 0, y, [](Index column) { return probe(column); });
    for (const Index row : constraints_) {
      const Scalar change = rates[row].derivative() - probed_[row];
      if (magnitude(change) <= cancellation_level<Real>() * probed_scale_[row]) continue;
      return text({"the gradient of equation ", row,
                   " has changed. With a mass matrix that is not ",
                   "diagonal, reduce_index needs it constant; declare indices() and use Radau"});
    }
    return {};
  }

  /// The largest residual of a constraint so far.
  [[nodiscard]] Real drift() const { return drift_; }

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
    call_rhs(model_of(problem_), time, argument, value);
    return value;
  }

  void border_mass() {
    const Index size = y0_.size();
    SparseJacobian<Vector, true> jacobian(size);
    jacobian.evaluate([&](const auto& y, auto& f) { call_rhs(model_of(problem_), t0_, y, f); }, y0_,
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

  /// Leaves g in the constraints' rows of `work_`, and zero in the others.
  void evaluate_constraints(const Time& t, const Vector& y) {
    call_rhs(model_of(problem_), t, y, shift_);
    set_zero(work_);
    for (const Index row : constraints_) work_[row] = shift_[row];
  }

  Index measure_drift(const Time& t, const Vector& y) {
    evaluate_constraints(t, y);
    Index worst = 0;
    drift_ = std::max<Real>(drift_, magnitude(work_.cwiseAbs().maxCoeff(&worst)));
    return worst;
  }

  /// Sets `shift_` to the dx with M dx = f_z dz and g + g_x dx = 0, and returns its norm.
  template <AnySystem System>
  double find_projection(System& system, const Vector& y) {
    system.slope_solver().apply_inverse(work_);
    multiply(system.slope_solver().splitting().algebraic(), work_, shift_);
    shift_ = work_ - shift_;
    system.norm().rescale(y, 1);
    return system.norm()(shift_);
  }

  Problem problem_;
  Stabilisation stabilisation_;
  Time t0_;
  Vector y0_;
  Eigen::SparseMatrix<Scalar> mass_;
  std::vector<Index> constraints_;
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
