#pragma once

#include <utility>

#include <marcher/nonlinear/newton.hpp>
#include <marcher/problem/form.hpp>
#include <marcher/system/mass_splitting.hpp>

namespace marcher::detail {

/// Solves G(t, y, y') = 0 for the slope and the algebraic unknowns, with the differential ones
/// held. Newton's unknown x stands for y + Q x and y' + (I - Q) x.
template <class System, StateVector Vector, bool Small>
class SlopeSolver {
 public:
  using Scalar = typename Vector::Scalar;
  using Real = RealOf<Scalar>;
  using Time = TimeOf<Scalar>;

  /// Whether the algebraic unknowns are solved for, or held as well with the constraints left
  /// unmet.
  enum class Unknowns : bool { slope, slope_and_algebraic };

  explicit SlopeSolver(Index size)
      : x_(zeros<Vector>(size)),
        y_(x_),
        slope_(x_),
        work_(x_),
        hidden_rate_(x_),
        row_tolerance_(zeros<RealVectorOf<Vector>>(size)),
        newton_(x_),
        projector_(x_) {}

  [[nodiscard]] MassSplitting<Vector, Small>& splitting() { return splitting_; }
  [[nodiscard]] const MassSplitting<Vector, Small>& splitting() const { return splitting_; }

  /// Splits a constant mass matrix, and factors it if it is regular. Returns whether it is
  /// singular.
  bool adopt_mass(const MatrixFor<Vector, Small>& mass);

  /// Applies the inverse of Newton's matrix, which is the mass matrix if that is regular.
  void apply_inverse(Vector& x);

  /// The dx with M dx = f_z dz and g + g_x dx = 0, from the residuals g of constraints whose
  /// derivatives the equations hold. It overwrites g.
  void find_projection(Vector& g) {
    apply_inverse(g);
    multiply(splitting_.algebraic(), g, work_);
    subtract_from(g, work_);
  }

  /// Moves y by such steps until g vanishes to rounding error.
  Outcome project(System& system, const Step<Time>& step,
                  const typename Context<Vector>::Constraints& constraints, Vector& y);

  /// Solves by the damped method from a guess at which the system has just been linearised.
  /// `time_derivative` is dG/dt, which hidden constraints need. On failure y and slope are the best
  /// iterate. `scale` is the longest time over which the slope matters.
  Outcome solve_from_afar(System& system, const Time& t, const Real& scale, Unknowns unknowns,
                          const Vector& time_derivative, Vector& y, Vector& slope) {
    hidden_rate_ = time_derivative;
    Equations equations{*this, system, t, scale, y, slope, unknowns, true};
    set_zero(x_);
    const Outcome outcome = newton_.iterate_damped(equations, x_, goal_, system.stats());
    equations.finish();
    return outcome;
  }

  /// Solves from a guess near the solution, with the last factors for as long as they serve.
  Outcome solve_from_near(System& system, const Time& t, const Real& step, Vector& y,
                          Vector& slope);

  /// Sets, for each equation, the residual that a change of y by its tolerance can explain.
  void weigh_equations(const System& system, const Vector& y, const Vector& slope,
                       const Real& scale) {
    const auto& norm = system.norm();
    std::fill_n(row_tolerance_.data(), y.size(), std::numeric_limits<Real>::min());
    for_each_entry(system.jacobian(), [&](Index row, Index column, const Scalar& entry) {
      row_tolerance_[row] += magnitude(entry) * norm.tolerance(column, primal(y[column]));
    });
    for_each_entry(system.mass(), [&](Index row, Index column, const Scalar& entry) {
      const Real change = primal(slope[column]) * scale;
      const Real reach = magnitude(y[column]) + magnitude(change);
      row_tolerance_[row] += magnitude(entry) * norm.tolerance(column, reach) / scale;
    });
  }
  [[nodiscard]] const RealVectorOf<Vector>& row_tolerance() const { return row_tolerance_; }

  bool factor(System& system, Unknowns unknowns) {
    ++system.stats().factorisations;
    const bool regular = factors_.factor(unknowns == Unknowns::slope
                                             ? splitting_.completed(system.mass())
                                             : splitting_.block(system.mass(), system.jacobian()));
    is_factored_ = regular && unknowns == Unknowns::slope_and_algebraic;
    return regular;
  }

 private:
  struct Equations {
    SlopeSolver& solver;
    System& system;
    const Time& t;
    const Real& scale;
    Vector& y;
    Vector& slope;
    Unknowns unknowns;
    bool is_linearised;

    void move_to(const Vector& x) {
      multiply(solver.splitting_.algebraic(), x, solver.work_);
      assign(solver.slope_, slope + (rows(x) - solver.work_));
      solver.y_ = y;
      if (unknowns == Unknowns::slope_and_algebraic) add_to(solver.y_, solver.work_);
    }

    void finish() {
      move_to(solver.x_);
      y = solver.y_;
      slope = solver.slope_;
    }

    void aim(const Vector& state) {
      auto& norm = system.norm();
      norm.rescale(state, 1);
      const double round_off = norm.round_off() + static_cast<double>(epsilon<Real>());
      solver.goal_ = {.tolerance = 1e-7,
                      .round_off = round_off,
                      .noise = std::max(norm.noise(state), 1e-6),
                      .most_iterations = 6,
                      .matrix_is_current = true};
    }

    Outcome relinearise(const Vector& x) {
      move_to(x);
      aim(solver.y_);
      solver.is_factored_ = false;
      if (!std::exchange(is_linearised, false)) {
        const Outcome outcome = system.linearise(t, solver.y_, solver.slope_, scale);
        system.age_jacobian();
        if (!outcome.ok()) return outcome;
      }
      solver.weigh_equations(system, solver.y_, solver.slope_, scale);
      return solver.factor(system, unknowns) ? Outcome{} : Outcome::failure(Fault::singular_matrix);
    }

    Outcome correct(const Vector& x, Vector& delta) {
      const auto& splitting = solver.splitting_;
      Vector& work = solver.work_;
      move_to(x);
      if (const Outcome outcome = system.residual(t, solver.y_, solver.slope_, delta);
          !outcome.ok()) {
        return outcome;
      }
      if (unknowns == Unknowns::slope) {
        multiply(splitting.constraints(), delta, work);
        subtract_from(delta, work);
      } else if (splitting.has_hidden()) {
        multiply(system.jacobian(), solver.slope_, work);
        assign(solver.y_, rows(work) + solver.hidden_rate_ - delta);
        multiply(splitting.hidden(), solver.y_, work);
        add_to(delta, work);
      }
      ++system.stats().linear_solves;
      solver.factors_.solve(delta);
      return {.error = size_of(delta)};
    }

    /// In the first-order form the slope enters linearly, and follows the algebraic unknowns.
    double size_of(const Vector& delta) {
      Vector& work = solver.work_;
      multiply(solver.splitting_.algebraic(), delta, work);
      double size = unknowns == Unknowns::slope ? 0 : system.norm()(work);
      if (system.is_implicit()) {
        multiply(system.mass(), delta, work);
        for (Index row = 0; row < work.size(); ++row) {
          size += static_cast<double>(magnitude(work[row]) / solver.row_tolerance_[row]) /
                  static_cast<double>(work.size());
        }
      }
      return all_finite(delta) ? size : infinity();
    }

    Index worst(const Vector& delta) {
      multiply(solver.splitting_.algebraic(), delta, solver.work_);
      return system.norm().worst(solver.splitting_.defect() > 0 ? solver.work_ : delta);
    }
  };

  MassSplitting<Vector, Small> splitting_;
  FactorsFor<Vector, Small> factors_;
  Vector x_;
  Vector y_;
  Vector slope_;
  Vector work_;
  Vector hidden_rate_;
  RealVectorOf<Vector> row_tolerance_;
  Newton<Vector> newton_;
  Newton<Vector> projector_;
  NewtonGoal goal_;
  bool is_factored_ = false;
};

template <class System, StateVector Vector, bool Small>
bool SlopeSolver<System, Vector, Small>::adopt_mass(const MatrixFor<Vector, Small>& mass) {
  splitting_.split(mass, 0);
  is_factored_ = splitting_.defect() == 0 && factors_.factor(mass);
  return splitting_.defect() > 0;
}

template <class System, StateVector Vector, bool Small>
void SlopeSolver<System, Vector, Small>::apply_inverse(Vector& x) {
  factors_.solve(x);
}

template <class System, StateVector Vector, bool Small>
Outcome SlopeSolver<System, Vector, Small>::solve_from_near(System& system, const Time& t,
                                                            const Real& step, Vector& y,
                                                            Vector& slope) {
  const Real scale = magnitude(step);
  if (!system.is_implicit()) set_zero(slope);
  Equations equations{*this, system, t, scale, y, slope, Unknowns::slope_and_algebraic, false};
  set_zero(x_);
  equations.aim(y);
  Outcome outcome = Outcome::failure(Fault::singular_matrix);
  if (is_factored_) outcome = newton_.iterate(equations, x_, goal_, system.stats());
  if (!outcome.ok()) {
    set_zero(x_);
    outcome = newton_.iterate_damped(equations, x_, goal_, system.stats());
  }
  if (outcome.ok()) equations.finish();
  return outcome;
}

template <class System, StateVector Vector, bool Small>
Outcome SlopeSolver<System, Vector, Small>::project(
    System& system, const Step<Time>& step,
    const typename Context<Vector>::Constraints& constraints, Vector& y) {
  struct Projection {
    Index worst(const Vector& delta) { return system.norm().worst(delta); }
    Outcome correct(Vector& x, Vector& delta) {
      const Outcome outcome =
          solver.solve_from_near(system, step.at(1), static_cast<Real>(step.size), x, delta);
      if (!outcome.ok()) return outcome;
      constraints(x, delta);
      solver.find_projection(delta);
      system.norm().rescale(x, 1);
      return {.error = system.norm()(delta)};
    }
    SlopeSolver& solver;
    System& system;
    const Step<Time>& step;
    const typename Context<Vector>::Constraints& constraints;
  } projection{*this, system, step, constraints};
  system.norm().rescale(y, 1);
  const double round_off = system.norm().round_off();
  NewtonGoal goal{.round_off = round_off / 32,
                  .noise = round_off,
                  .most_iterations = 20,
                  .matrix_is_current = true};
  Outcome outcome = projector_.iterate(projection, y, goal, system.stats());
  if (!outcome.ok()) {  // from old factors, or from amplified rounding
    is_factored_ = false;
    goal.noise = system.norm().noise(y);
    outcome = projector_.iterate(projection, y, goal, system.stats());
  }
  return outcome;
}

}  // namespace marcher::detail
