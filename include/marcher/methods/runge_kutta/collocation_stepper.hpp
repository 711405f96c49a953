#pragma once

#include <algorithm>
#include <cmath>

#include <marcher/methods/runge_kutta/coupled_stages.hpp>

namespace marcher::detail {

/// A step of Radau IIA, Gauss or Lobatto IIIC. Only Radau has an error estimate of its own.
template <AnySystem System, Family Kind, int Stages>
class CollocationStepper : public StepperBase<System> {
 public:
  using Vector = typename System::Vector;
  using Real = typename System::Real;
  using Time = typename System::Time;

  CollocationStepper(System& system, Stepping stepping)
      : stages_(system, stepping),
        past_(stages_.guess),
        slope_(zeros<Vector>(system.size())),
        end_slope_(slope_),
        work_(slope_),
        estimates_(is_radau && stepping == Stepping::adaptive) {}

  [[nodiscard]] StepperTraits traits() const {
    constexpr bool is_gauss = Kind == Family::gauss;
    return {.name = is_radau   ? "Radau"
                    : is_gauss ? "Gauss"
                               : "LobattoIIIC",
            .error_order = 1 + (is_radau ? Stages : Coupled::Scheme::order),
            .dense_degree = degree,
            .control_law = System::is_small ? ControlLaw::predictive : ControlLaw::dead_zone,
            .highest_index = is_radau   ? 3
                             : is_gauss ? 1
                                        : 2,
            .interpolates_algebraic = !is_gauss,
            .has_filter = true};
  }

  void restart(System& system, const Step<Time>& step, const Vector& y, const Vector& slope) {
    slope_ = slope;
    past_step_ = first_try_ = 0;
    linearise_for_restart(system, step, y, slope);
    stages_.restart(system);
  }

  void resume(System& /*system*/, const Step<Time>& /*step*/, const Vector& /*y*/,
              const Vector& slope) {
    slope_ = slope;
  }

  Outcome attempt(System& system, const Step<Time>& step, const Vector& y, Vector& next) {
    const auto h = static_cast<Real>(step.size);
    const auto& scheme = stages_.scheme();
    auto& norm = system.norm();
    norm.rescale(y, h);
    predict(h, system.is_implicit());
    const double tolerance =
        std::clamp(3 / std::sqrt(norm.size_of_state() + 1), tuning::tightest_collocation_newton,
                   tuning::loosest_collocation_newton);
    const NewtonPolicy policy{
        Stages > 3 && system.index() == 3 ? tuning::index_three_newton : tolerance, 1,
        tuning::collocation_reuse(System::is_small)};
    Outcome outcome = stages_.solve(system, step, y, slope_, policy);
    if (!outcome.ok()) return outcome;

    const auto& z = stages_.increments;
    const Real rate = 1 / h;
    assign(end_slope_, rate * Coupled::mix(z, scheme.inverse.back()));
    if constexpr (Kind == Family::gauss) {
      assign(next, y + Coupled::mix(z, scheme.result));
      return renew_slope(system, step, next);
    }
    assign(next, y + column(z, Stages - 1));
    if (estimates_) {
      // The defect of the collocation polynomial at the start of the step, as an error.
      assign(work_, slope_ - rate * Coupled::mix(z, scheme.start_slope));
      if (!system.is_plain()) work_ = system.times_mass(work_);
      stages_.filter(system, work_);
      if (system.index() == 3) rescale_for_index_three(norm, y, h);
      outcome = norm.judge(norm.across(work_, y, next), work_);
      if (!outcome.ok()) return outcome;
    }
    const Outcome end = check_domain(system, step, y, next, end_slope_, work_);
    return end.ok() ? outcome : end;
  }

  /// The polynomial through the start and the stage values.
  Outcome interpolate(System& system, const Step<Time>& /*step*/, const Vector& y,
                      const Vector& next, Interpolant<Vector>& interpolant) {
    interpolant.nodes[0] = 0;
    set_zero(interpolant.terms[0]);
    for (int index = 1; index <= degree; ++index) {
      const int stage = Stages - index;
      interpolant.nodes[index] = stages_.scheme().nodes[stage];
      assign(interpolant.terms[index], column(stages_.increments, stage));
    }
    interpolant.fit(degree);
    interpolant.terms[0] = y;
    if (Kind == Family::gauss && system.has_algebraic_part()) {
      interpolant.evaluate(1, work_);
      interpolant.move_end(work_, next);
    }
    return {};
  }

  void accept(System& /*system*/, const Step<Time>& step, const Vector& /*next*/) {
    slope_ = end_slope_;
    first_try_ = 0;
    if constexpr (is_radau) {
      assign(entries(past_), entries(stages_.increments));
      past_step_ = static_cast<Real>(step.size);
    }
  }

  void filter(System& system, Vector& residual) { stages_.filter(system, residual); }

  /// A step that needed many iterations is near the limit of convergence.
  [[nodiscard]] Outlook outlook(const Outlook& measured) const {
    constexpr double most = 2 * tuning::most_newton_iterations;
    return {measured.error, measured.order,
            (most + 1) / (most + std::max(stages_.iterations(), 1))};
  }

  [[nodiscard]] auto& factors() { return stages_; }
  [[nodiscard]] Vector& slope() { return slope_; }
  [[nodiscard]] const Vector& end_slope() const { return end_slope_; }

  /// The slope of the last stage is as good as the result, unless the method is Gauss.
  Outcome renew_slope(System& system, const Step<Time>& step, Vector& next) {
    if constexpr (Kind != Family::gauss) return {};
    const Outcome outcome =
        system.find_slope(step.at(1), static_cast<Real>(step.size), next, end_slope_);
    return outcome.ok() ? system.norm().check_finite(end_slope_, Fault::non_finite_model) : outcome;
  }

 private:
  using Coupled = CoupledStages<System, Kind, Stages>;
  static constexpr bool is_radau = Kind == Family::radau;
  static constexpr int degree = Kind == Family::lobatto ? Stages - 1 : Stages;

  /// The filter multiplies what Newton's method left of the constraints by gamma / h for each level
  /// of the index. No shorter step lessens that, so a step cut far below its first try is let off.
  void rescale_for_index_three(Norm<Vector>& norm, const Vector& y, const Real& h) {
    const Real& gamma = stages_.scheme().eigenvalues[0];
    first_try_ = std::max(first_try_, magnitude(h));
    const Real relief = std::min<Real>(1, tuning::index_three_relief * magnitude(h) / first_try_);
    norm.rescale(y, relief * h, 1 / (gamma * gamma));
  }

  /// Continues the last step's collocation polynomial.
  void predict(const Real& h, bool is_implicit) {
    const auto& scheme = stages_.scheme();
    if (past_step_ == 0) {
      // The slope is no guide in stiff components, but an implicit problem may be singular without
      // it.
      for (int stage = 0; stage < Stages; ++stage) {
        const Real reach = is_implicit ? Real(h * scheme.nodes[stage]) : Real(0);
        assign(column(stages_.guess, stage), reach * rows(slope_));
      }
      return;
    }
    const Real ratio = h / past_step_;
    typename Coupled::Square weights;
    for (int stage = 0; stage < Stages; ++stage) {
      const Real x = 1 + ratio * scheme.nodes[stage];
      Real before = x;
      Real after = 1;
#pragma GCC unroll 8
      for (int j = 0; j < Stages; ++j) {
        weights[stage][j] = before * scheme.lagrange_scale[j];
        before *= x - scheme.nodes[j];
      }
#pragma GCC unroll 8
      for (int j = Stages - 1; j >= 0; --j) {
        weights[stage][j] *= after;
        after *= x - scheme.nodes[j];
      }
      weights[stage].back() -= 1;
    }
    for_rows(
        rows(slope_), [&](Index row) __attribute__((always_inline)) {
          Coupled::set_row(stages_.guess, row,
                           Coupled::times(weights, Coupled::row_of(past_, row)));
        });
  }

  Coupled stages_;
  typename Coupled::Columns past_;
  Real past_step_ = 0;
  Real first_try_ = 0;
  Vector slope_;
  Vector end_slope_;
  Vector work_;
  bool estimates_;
};

}  // namespace marcher::detail
