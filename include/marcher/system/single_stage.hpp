#pragma once

#include <string>

#include <marcher/system/iteration_matrix.hpp>
#include <marcher/system/stage_solver.hpp>

namespace marcher::detail {

/// The equation of one implicit stage, G(t, base + x, base_slope + alpha x) = 0, as in BDF and in
/// diagonally implicit Runge-Kutta methods.
template <AnySystem System>
class SingleStage {
 public:
  using Vector = typename System::Vector;
  using Real = typename System::Real;
  using Time = typename System::Time;

  SingleStage(System& system, Stepping stepping)
      : base(zeros<Vector>(system.size())),
        base_slope(base),
        guess(base),
        x(base),
        state_(base),
        slope_(base),
        probed_(base),
        matrix_(system),
        solver_(base, stepping) {}

  void restart(System& system, const Step<Time>& step, const Vector& y, const Vector& slope) {
    linearise_for_restart(system, step, y, slope);
    solver_.forget();
    matrix_.prepare(system);
  }

  /// Solves for x at time t, within the step that starts from y and `start_slope`.
  Outcome solve(System& system, const Step<Time>& step, const Vector& y, const Vector& start_slope,
                const Time& t, const Real& alpha, const NewtonPolicy& policy) {
    Equations equations{*this, system, step, y, start_slope, t, alpha};
    return solver_.solve(system, equations, static_cast<double>(alpha), policy, x);
  }

  /// Applies (alpha M - J)^-1.
  void filter(System& system, Vector& residual) { matrix_.solve(system, residual); }

  /// Applies P = (alpha M - J)^-1 alpha M, which keeps smooth components and damps stiff ones.
  void smooth(System& system, Vector& vector) {
    assign(vector, factored_alpha_ * rows(system.times_mass(vector)));
    filter(system, vector);
  }

  /// Factors the present Jacobian for the same alpha, and returns that.
  Real refactor(System& system) {
    matrix_.factor(system, factored_alpha_);
    return factored_alpha_;
  }
  [[nodiscard]] const Real& factored_alpha() const { return factored_alpha_; }

  static std::string explain(System& /*system*/, const Outcome& /*outcome*/) { return {}; }

  Vector base;
  Vector base_slope;
  Vector guess;
  Vector x;

 private:
  struct Equations {
    SingleStage& stage;
    System& system;
    const Step<Time>& step;
    const Vector& y;
    const Vector& start_slope;
    const Time& t;
    const Real& alpha;

    void guess(Vector& unknown) const { unknown = stage.guess; }
    void rest(Vector& unknown) const { assign(unknown, rows(y) - stage.base); }
    Equations exact() const { return *this; }
    [[nodiscard]] Index worst(const Vector& delta) const { return system.norm().worst(delta); }

    Outcome linearise() {
      return system.linearise_for_solves(step.at(0), y, start_slope, static_cast<Real>(step.size));
    }

    [[nodiscard]] const Real& inertia() const { return alpha; }
    const Vector* probe(const Vector& unknown, int /*stage*/) {
      return residual(unknown, stage.probed_).ok() ? &stage.probed_ : nullptr;
    }
    Outcome linearise_at_probe() {
      return system.linearise_for_solves(t, stage.state_, stage.slope_, 1 / alpha);
    }

    bool factor() {
      stage.factored_alpha_ = alpha;
      return stage.matrix_.factor(system, alpha);
    }

    Outcome relinearise(const Vector& unknown) {
      move_to(unknown);
      const Outcome outcome = linearise_at_probe();
      return !outcome.ok() || factor() ? outcome : Outcome::failure(Fault::singular_matrix);
    }

    void move_to(const Vector& unknown) {
      assign(stage.state_, rows(stage.base) + unknown);
      assign(stage.slope_, stage.base_slope + alpha * rows(unknown));
    }

    [[gnu::always_inline]] Outcome residual(const Vector& unknown, Vector& result) {
      if (!system.is_plain()) {
        move_to(unknown);
        return system.residual(t, stage.state_, stage.slope_, result);
      }
      assign(stage.state_, rows(stage.base) + unknown);
      const Outcome outcome = system.checked_call(t, stage.state_, stage.slope_, result);
      subtract_from(result, stage.base_slope + alpha * rows(unknown));
      return outcome;
    }

    Outcome correct(const Vector& unknown, Vector& delta) {
      const Outcome outcome = residual(unknown, delta);
      if (!outcome.ok()) return outcome;
      assign(stage.solver_.residual, delta);
      stage.matrix_.solve(system, delta);
      // With factors for another alpha, this halves the worst rate, stiff or not (Petzold 1982).
      if (alpha != stage.factored_alpha_ && !system.has_algebraic_part()) {
        assign(delta,
               Real(2 * stage.factored_alpha_ / (alpha + stage.factored_alpha_)) * rows(delta));
      }
      return {.error = system.norm()(delta)};
    }
  };

  Vector state_;
  Vector slope_;
  Vector probed_;
  IterationMatrix<System> matrix_;
  StageSolver<System, Vector> solver_;
  Real factored_alpha_ = 1;
};

}  // namespace marcher::detail
