#pragma once

#include <algorithm>
#include <cmath>

#include <marcher/core/select.hpp>
#include <marcher/core/unroll.hpp>
#include <marcher/methods/combination.hpp>
#include <marcher/methods/runge_kutta/weights.hpp>
#include <marcher/methods/stepper.hpp>

namespace marcher::detail {

/// An explicit Runge-Kutta step. Stages are unrolled, and zero coefficients cost nothing.
/// Every step ends with the slope at its result, which starts the next step, serves the dense
/// output, and shows that the result lies in the model's domain.
template <AnySystem System, const auto& Scheme>
class ExplicitStepper : public StepperBase<System> {
 public:
  using Vector = typename System::Vector;
  using Real = typename System::Real;
  using Time = typename System::Time;

  ExplicitStepper(System& system, Stepping stepping)
      : slopes_(zero_vectors<Vector, slots>(system.size())),
        stage_(zeros<Vector>(system.size())),
        estimates_(stepping == Stepping::adaptive) {
    if constexpr (!is_lanes<Real>) highest_index_ = system.differentiates() ? 1 : 0;
  }

  [[nodiscard]] StepperTraits traits() const {
    const int lower = has_pair ? std::min(Scheme.order, Scheme.embedded_order) : Scheme.order;
    const int sharpened = 2 * Scheme.embedded_order - Scheme.coarse_order;
    return {.name = Scheme.name,
            .error_order = 1 + (Scheme.coarse_order > 0 ? sharpened : lower),
            .dense_degree = 3 + dense_rows,
            .highest_index = highest_index_,
            .interpolates_algebraic = false};
  }

  void restart(System& /*system*/, const Step<Time>& /*step*/, const Vector& /*y*/,
               const Vector& slope) {
    slopes_[0] = slope;
  }

  void resume(System& /*system*/, const Step<Time>& /*step*/, const Vector& /*y*/,
              const Vector& slope) {
    slopes_[0] = slope;
  }

  Outcome attempt(System& system, const Step<Time>& step, const Vector& y, Vector& next) {
    const auto h = static_cast<Real>(step.size);
    Outcome outcome = run_step(system, step, y, next);
    if (!outcome.ok()) return outcome;
    if constexpr (has_pair) {
      if (estimates_) outcome = estimate_error(system, h, y, next);
    }
    if (outcome.ok() && !estimate_needs_end) {
      const Outcome solved = system.find_slope(step.at(1), h, next, slopes_[end_slot]);
      if (!solved.ok()) return solved;
    }
    const auto& norm = system.norm();
    const bool is_checked = estimate_needs_end && estimates_;
    if (outcome.ok() && norm.all_finite(next) &&
        (is_checked || norm.all_finite(slopes_[end_slot]))) {
      return outcome;
    }
    return diagnose(norm, outcome, next);
  }

  /// The same with no verdict. Returns the error, or that of each lane.
  [[gnu::always_inline]] auto attempt_unchecked(System& system, const Step<Time>& step,
                                                const Vector& y, Vector& next) {
    static_cast<void>(run_step(system, step, y, next));
    std::conditional_t<is_lanes<Real>, Real, double> error = 0;
    if constexpr (has_pair) {
      if (estimates_) error = error_size(system, static_cast<Real>(step.size), y, next);
    }
    if (!estimate_needs_end && !every(error > 1)) system.rhs(step.at(1), next, slopes_[end_slot]);
    return error;
  }
  [[nodiscard]] ExplicitStepper* bare_stepper() { return this; }
  [[nodiscard]] Vector& start_rhs() { return slopes_[0]; }
  [[nodiscard]] const Vector& end_rhs() const { return slopes_[end_slot]; }

  Outcome interpolate(System& system, const Step<Time>& step, const Vector& y, const Vector& next,
                      Interpolant<Vector>& interpolant) {
    const auto h = static_cast<Real>(step.size);
    interpolant.set_hermite(y, slopes_[0], next, slopes_[end_slot], h);
    if constexpr (dense_rows > 0) {
      if (const Outcome outcome = run_stages<step_stages, stages>(system, step, y); !outcome.ok()) {
        return outcome;
      }
      unroll<dense_rows>([&](auto row) {
        const Real sign = row < 2 ? 1 : -1;  // the nodes give (s - 1) where the tableau has (1 - s)
        interpolant.append(Real(sign * h) * sum_terms<bits(shape.dense[row])>(
                                                unscaled(weights().dense[row]), slopes_));
      });
      return system.norm().check_finite(interpolant.terms[interpolant.degree],
                                        Fault::non_finite_model);
    }
    return {};
  }

  void accept(System& /*system*/, const Step<Time>& /*step*/, const Vector& /*next*/) {
    take_over(slopes_[0], slopes_[end_slot]);
  }

  [[nodiscard]] Vector& slope() { return slopes_[0]; }

  /// Follows a change to the result of the last attempt.
  Outcome renew_slope(System& system, const Step<Time>& step, Vector& next) {
    const Outcome outcome =
        system.find_slope(step.at(1), static_cast<Real>(step.size), next, slopes_[end_slot]);
    return outcome.ok() ? system.norm().check_finite(slopes_[end_slot], Fault::non_finite_model)
                        : outcome;
  }

 private:
  static constexpr const auto& shape = constant_table<Weights<double, stages_of<Scheme>>, Scheme>;
  static constexpr int stages = stages_of<Scheme>;
  static constexpr int step_stages = Scheme.step_stages();
  static constexpr int dense_rows = Scheme.dense_rows();
  static constexpr bool has_pair = Scheme.embedded_order > 0;
  static constexpr int end_slot = shape.result_stage > 0 ? shape.result_stage : stages;
  static constexpr std::size_t slots = std::max(stages, end_slot + 1);
  static constexpr bool estimate_needs_end = end_slot < step_stages;
  static constexpr int stages_before_result = std::min(end_slot, step_stages);

  static const auto& weights() { return weights_of<ConstantOf<Real>, Scheme>(); }
  static constexpr auto bits(const std::array<double, stages>& row) {
    return nonzero_bits(row, stages);
  }
  static auto scaled(const Real& h, const std::array<ConstantOf<Real>, stages>& row) {
    return [ h, &row ](int index) __attribute__((always_inline))->Real { return h * row[index]; };
  }

  static auto unscaled(const std::array<ConstantOf<Real>, stages>& row) {
    return [&row](int index) __attribute__((always_inline))->Real { return row[index]; };
  }

  template <int First, int End>
  [[gnu::always_inline]] Outcome run_stages(System& system, const Step<Time>& step,
                                            const Vector& y) {
    if constexpr (First >= End) {
      return {};
    } else {
      if constexpr (First != end_slot) {
        const auto h = static_cast<Real>(step.size);
        assign(stage_, add_terms<bits(shape.a[First])>(y, scaled(h, weights().a[First]), slopes_));
        const Outcome outcome =
            system.find_slope(step.at(weights().nodes[First]), h, stage_, slopes_[First]);
        if (!outcome.ok()) return outcome;
      }
      return run_stages<First + 1, End>(system, step, y);
    }
  }

  /// The result, and all stages that its error estimate needs.
  [[gnu::always_inline]] Outcome run_step(System& system, const Step<Time>& step, const Vector& y,
                                          Vector& next) {
    const auto h = static_cast<Real>(step.size);
    Outcome outcome = run_stages<1, stages_before_result>(system, step, y);
    if (!outcome.ok()) return outcome;
    assign(next, add_terms<bits(shape.b)>(y, scaled(h, weights().b), slopes_));
    if constexpr (estimate_needs_end) {
      outcome = system.find_slope(step.at(1), h, next, slopes_[end_slot]);
      if (outcome.ok()) outcome = run_stages<end_slot + 1, step_stages>(system, step, y);
    }
    return outcome;
  }

  [[nodiscard, gnu::always_inline]] auto error_rows(const Real& h) const {
    return h * sum_terms<bits(shape.error)>(unscaled(weights().error), slopes_);
  }

  [[gnu::always_inline]] auto error_size(System& system, const Real& h, const Vector& y,
                                         const Vector& next) const {
    const auto& norm = system.norm();
    const auto size = norm.across(error_rows(h), y, next);
    if constexpr (Scheme.coarse_order > 0) {
      using std::sqrt;
      const auto coarse = norm.across(
          h * sum_terms<bits(shape.coarse_error)>(unscaled(weights().coarse_error), slopes_), y,
          next);
      const auto ratio = coarse / size;
      return select(size > 0, size / sqrt(1 + ratio * ratio / 100), size);
    } else {
      return size;
    }
  }

  Outcome estimate_error(System& system, const Real& h, const Vector& y, const Vector& next) {
    const double size = error_size(system, h, y, next);
    if (is_finite(size) && size <= 1) [[likely]] {
      return {.error = size};
    }
    assign(stage_, error_rows(h));
    system.norm().rescale(y, h);
    return system.norm().judge(size, stage_);
  }

  /// Blames the first stage at which the model was not finite, if there is one.
  [[gnu::noinline]] Outcome diagnose(const Norm<Vector>& norm, const Outcome& outcome,
                                     const Vector& next) const {
    for (int stage = 0; stage < step_stages; ++stage) {
      const Outcome check = norm.check_finite(slopes_[stage], Fault::non_finite_model);
      if (!check.ok()) return check;
    }
    if (!outcome.ok()) return outcome;
    const Outcome state = norm.check_finite(next, Fault::non_finite_state);
    return state.ok() ? norm.check_finite(slopes_[end_slot], Fault::non_finite_model) : state;
  }

  std::array<Vector, slots> slopes_;
  Vector stage_;
  bool estimates_;
  int highest_index_ = 0;
};

}  // namespace marcher::detail
