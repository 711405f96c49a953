#pragma once

#include <algorithm>

#include <marcher/methods/runge_kutta/weights.hpp>
#include <marcher/methods/stepper.hpp>
#include <marcher/system/single_stage.hpp>

namespace marcher::detail {

/// R(infinity) of a diagonally implicit method, from a very stiff step on y' = -y.
template <RealNumber Real, int Stages>
double stiff_limit(const Weights<Real, Stages>& weights) {
  constexpr double step = 1e7;
  std::array<double, Stages> slopes{};
  double result = 1;
  for (int i = 0; i < Stages; ++i) {
    double known = 1;
    for (int j = 0; j < i; ++j) known += step * static_cast<double>(weights.a[i][j]) * slopes[j];
    slopes[i] = -known / (1 + step * static_cast<double>(weights.a[i][i]));
    result += step * static_cast<double>(weights.b[i]) * slopes[i];
  }
  return result;
}

/// A diagonally implicit Runge-Kutta step. Slopes are recovered from the stage values and not from
/// the model, which would multiply Newton's error by the stiffness. `Stage` solves one stage, as
/// SingleStage does, and is given any `settings`.
template <AnySystem System, int Stages, class Stage = SingleStage<System>>
class DiagonalStepper : public StepperBase<System> {
 public:
  using Vector = typename System::Vector;
  using Real = typename System::Real;
  using Time = typename System::Time;

  DiagonalStepper(System& system, Stepping stepping, const Weights<Real, Stages>& weights,
                  const auto&... settings)
      : weights_(weights),
        stage_(system, stepping, settings...),
        slopes_(zero_vectors<Vector, Stages>(system.size())),
        slope_(zeros<Vector>(system.size())),
        end_slope_(slope_),
        work_(slope_),
        excess_(slope_),
        estimates_(stepping == Stepping::adaptive && weights.embedded_order > 0),
        damps_(is_stiffly_accurate() && std::abs(stiff_limit(weights)) < 0.99) {}

  [[nodiscard]] StepperTraits traits() const {
    return {.name = weights_.name,
            .error_order = 1 + std::min(weights_.order, estimates_ ? weights_.embedded_order : 99),
            .dense_degree = weights_.order == 1 ? 1 : 3,
            .control_law = System::is_small ? ControlLaw::predictive : ControlLaw::dead_zone,
            .highest_index = damps_ ? 2 : 1,
            .interpolates_algebraic = is_stiffly_accurate(),
            .has_filter = true};
  }

  void restart(System& system, const Step<Time>& step, const Vector& y, const Vector& slope) {
    slope_ = slope;
    is_first_ = true;
    stage_.restart(system, step, y, slope);
  }

  void resume(System& /*system*/, const Step<Time>& /*step*/, const Vector& /*y*/,
              const Vector& slope) {
    slope_ = slope;
  }

  Outcome attempt(System& system, const Step<Time>& step, const Vector& y, Vector& next) {
    const auto h = static_cast<Real>(step.size);
    system.norm().rescale(y, h);
    const auto misfits = system.misfits();
    for (int i = 0; i < Stages; ++i) {
      if (const Outcome outcome = solve_stage(system, step, y, i); !outcome.ok()) return outcome;
      if (i == weights_.result_stage) assign(next, rows(stage_.base) + stage_.x);
    }
    Outcome outcome;
    if (!is_stiffly_accurate()) combine(y, h, weights_.b, Stages, next);
    if (estimates_) outcome = estimate_error(system, h, y, next, system.misfits() == misfits);
    if (!outcome.ok()) return outcome;
    end_slope_ = slopes_[is_stiffly_accurate() ? weights_.result_stage : Stages - 1];
    const Outcome end = is_stiffly_accurate()
                            ? check_domain(system, step, y, next, end_slope_, work_)
                            : renew_slope(system, step, next);
    return end.ok() ? outcome : end;
  }

  Outcome interpolate(System& system, const Step<Time>& step, const Vector& y, const Vector& next,
                      Interpolant<Vector>& interpolant) {
    const auto h = static_cast<Real>(step.size);
    if (weights_.order == 1) {
      interpolant.set_line(y, next);
      return {};
    }
    interpolant.set_hermite(y, slope_, next, end_slope_, h);
    if (!is_stiffly_accurate() || ((is_first_ || !damps_) && !system.has_algebraic_part())) {
      damp_stiff_part(system, interpolant.terms[2]);
      damp_stiff_part(system, interpolant.terms[3]);
    }
    return {};
  }

  void accept(System& /*system*/, const Step<Time>& /*step*/, const Vector& /*next*/) {
    slope_ = end_slope_;
    is_first_ = false;
  }

  void filter(System& system, Vector& residual) { stage_.filter(system, residual); }

  std::string explain(System& system, const Outcome& outcome) {
    return stage_.explain(system, outcome);
  }

  [[nodiscard]] Stage& factors() { return stage_; }
  [[nodiscard]] Vector& slope() { return slope_; }
  [[nodiscard]] const Vector& end_slope() const { return end_slope_; }

  /// Follows a result that is not a stage value.
  Outcome renew_slope(System& system, const Step<Time>& step, Vector& next) {
    Outcome outcome = system.norm().check_finite(next, Fault::non_finite_state);
    if (!outcome.ok()) return outcome;
    const bool needs_slope =
        !is_stiffly_accurate() || (weights_.a[0][0] == 0 && system.index() == 1);
    if (!needs_slope) return system.residual(step.at(1), next, end_slope_, work_);
    outcome = system.find_slope(step.at(1), static_cast<Real>(step.size), next, end_slope_);
    return outcome.ok() ? system.norm().check_finite(end_slope_, Fault::non_finite_model) : outcome;
  }

 private:
  [[nodiscard]] bool is_stiffly_accurate() const { return weights_.result_stage >= 0; }

  void combine(const Vector& y, const Real& h, const std::array<Real, Stages>& row, int count,
               Vector& result) const {
    result = y;
    for (int j = 0; j < count; ++j) {
      if (row[j] != 0) add_to(result, Real(h * row[j]) * rows(slopes_[j]));
    }
  }

  Outcome solve_stage(System& system, const Step<Time>& step, const Vector& y, int i) {
    const auto h = static_cast<Real>(step.size);
    const Time t = step.at(weights_.nodes[i]);
    const Vector& previous = i == 0 ? slope_ : slopes_[i - 1];
    combine(y, h, weights_.a[i], i, stage_.base);
    const Real diagonal = h * weights_.a[i][i];
    if (diagonal == 0) {
      set_zero(stage_.x);
      slopes_[i] = previous;
      const Outcome outcome = i == 0 ? Outcome{} : system.find_slope(t, h, stage_.base, slopes_[i]);
      return outcome.ok() ? system.norm().check_finite(slopes_[i], Fault::non_finite_model)
                          : outcome;
    }
    // The slope of a method that does not damp is no guide where the problem is stiff.
    if (i > 0 || is_stiffly_accurate() || system.is_implicit()) {
      assign(stage_.guess, diagonal * rows(previous));
    } else {
      set_zero(stage_.guess);
    }
    const Real alpha = 1 / diagonal;
    const Outcome outcome =
        stage_.solve(system, step, y, slope_, t, alpha, tuning::diagonal_newton);
    assign(slopes_[i], alpha * rows(stage_.x));
    return outcome;
  }

  /// A slope taken from the model can be huge in stiff components. With the P of `smooth`, I - (I -
  /// P)^2 removes that from a term of the interpolant, and changes smooth components by O(h^2) of
  /// the term.
  void damp_stiff_part(System& system, Vector& term) {
    stage_.smooth(system, term);
    excess_ = term;
    stage_.smooth(system, excess_);
    assign(term, Real(2) * rows(term) - excess_);
  }

  /// The difference of the two solutions, smoothed as Shampine (1982) proposes. If no one Jacobian
  /// has fitted all stages, the step crosses a switch, and is judged as one of order 1.
  Outcome estimate_error(System& system, const Real& h, const Vector& y, const Vector& next,
                         bool fits) {
    if (fits) {
      set_zero(work_);
      combine(work_, h, weights_.error, Stages, excess_);
      stage_.smooth(system, excess_);
    } else {
      assign(excess_, h * (rows(slopes_.back()) - slope_));
    }
    const auto& norm = system.norm();
    return norm.judge(norm.across(excess_, y, next), excess_);
  }

  Weights<Real, Stages> weights_;
  Stage stage_;
  std::array<Vector, Stages> slopes_;
  Vector slope_;
  Vector end_slope_;
  Vector work_;
  Vector excess_;
  bool estimates_;
  bool damps_;
  bool is_first_ = true;
};

}  // namespace marcher::detail
