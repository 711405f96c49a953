#pragma once

#include <algorithm>
#include <optional>

#include <marcher/methods/growth_watch.hpp>
#include <marcher/methods/multistep/history.hpp>
#include <marcher/methods/multistep/stability_limit.hpp>
#include <marcher/methods/runge_kutta/collocation_stepper.hpp>
#include <marcher/methods/stepper.hpp>
#include <marcher/system/single_stage.hpp>

namespace marcher {
namespace detail {

/// Backward differentiation formulas with variable coefficients. Adaptive runs choose their order
/// by the rules of DASSL (Brenan, Campbell and Petzold 1989, 5.2). Fixed steps keep one order, and
/// take their first order - 1 steps with Radau IIA of order 9, so that the start costs no accuracy.
template <AnySystem System>
class BdfStepper : public StepperBase<System> {
 public:
  using Vector = typename System::Vector;
  using Real = typename System::Real;
  using Time = typename System::Time;

  /// Errors count `strictness` times.
  BdfStepper(System& system, Stepping stepping, int highest_order, double strictness)
      : stage_(system, stepping),
        history_(system.size()),
        limit_(system.size()),
        slope_(zeros<Vector>(system.size())),
        end_slope_(slope_),
        work_(slope_),
        strictness_(strictness),
        highest_order_(highest_order),
        adaptive_(stepping == Stepping::adaptive) {
    if (!adaptive_ && highest_order > 1) starter_.emplace(system, stepping);
  }

  [[nodiscard]] StepperTraits traits() const {
    return {.name = "Bdf",
            .error_order = 2,
            .dense_degree = std::max(highest_order_, starter_ ? starter_stages : 0),
            .control_law = ControlLaw::multistep,
            .highest_index = 2,
            .has_filter = true,
            .can_adapt = highest_order_ < 6};
  }

  void restart(System& system, const Step<Time>& step, const Vector& y, const Vector& slope) {
    slope_ = slope;
    order_ = 1;
    steps_ = steps_at_order_ = failures_ = 0;
    is_ramping_ = true;
    limit_.restart();
    stage_.restart(system, step, y, slope);
    if (starter_) starter_->restart(system, step, y, slope);
  }

  /// The history is bent to the new slope. In a stiff component that is a transient, and no guide.
  void resume(System& system, const Step<Time>& step, const Vector& y, const Vector& slope) {
    slope_ = slope;
    if (starter_) starter_->resume(system, step, y, slope);
    history_.find_kink(slope, work_);
    if (has_factors_) stage_.smooth(system, work_);
    history_.bend(y, work_);
  }

  /// `accept` reads the result anew.
  static Outcome renew_slope(System& /*system*/, const Step<Time>& /*step*/, Vector& /*next*/) {
    return {};
  }

  Outcome attempt(System& system, const Step<Time>& step, const Vector& y, Vector& next) {
    const auto h = static_cast<Real>(step.size);
    if (steps_ == 0) history_.start(y, slope_, h);
    const Real alpha = history_.predict(order_, h, stage_.base, stage_.base_slope);
    has_factors_ = !is_starting();
    if (is_starting()) return starter_->attempt(system, step, y, next);

    auto& norm = system.norm();
    norm.rescale(y, h);
    NewtonPolicy policy =
        tuning::bdf_newton(System::is_small, !system.has_algebraic_part() && norm.resolves(y));
    policy.tolerance /= strictness_;
    Outcome outcome = stage_.solve(system, step, y, slope_, step.at(1), alpha, policy);
    if (!outcome.ok()) return note_failure(outcome);
    assign(next, rows(stage_.base) + stage_.x);
    if (system.is_implicit()) assign(end_slope_, stage_.base_slope + alpha * rows(stage_.x));
    if (adaptive_) {
      correction_ = steps_ > 0 ? norm(stage_.x) : norm.across(stage_.x, y, next);
      const double share = std::max(history_.to_error(), tuning::least_bdf_error / (order_ + 1));
      outcome = norm.judge(strictness_ * share * correction_, stage_.x);
      if (!outcome.ok()) {
        if (order_ > 1 && (failures_ >= 2 || is_lower_order_better(norm))) change_order(-1);
        return note_failure(outcome);
      }
    }
    const Outcome end = check_domain(system, step, y, next, end_slope_, work_);
    return end.ok() ? outcome : note_failure(end);
  }

  Outcome interpolate(System& system, const Step<Time>& step, const Vector& y, const Vector& next,
                      Interpolant<Vector>& interpolant) {
    if (is_starting()) return starter_->interpolate(system, step, y, next, interpolant);
    history_.interpolate(next, stage_.x, interpolant);
    return {};
  }

  void accept(System& system, const Step<Time>& step, const Vector& next) {
    if (is_starting()) starter_->accept(system, step, next);
    // After the start, only the implicit form has a use for the slope.
    if (system.is_implicit()) slope_ = is_starting() ? starter_->slope() : end_slope_;

    ++steps_at_order_;
    const int change = adaptive_ ? choose_order(system, step) : (order_ < highest_order_ ? 1 : 0);
    history_.advance(next, stage_.base);
    steps_ = std::min(steps_ + 1, History<Vector>::highest_order);
    failures_ = 0;
    if (change != 0) change_order(change);
  }

  void filter(System& system, Vector& residual) { stage_.filter(system, residual); }

  /// The error that a step of the last size would have at the order now chosen, and its power of h.
  [[nodiscard]] Outlook outlook(const Outlook& /*measured*/) const {
    return {expected_error_, order_ + 1};
  }

  [[nodiscard]] auto& factors() { return stage_; }

 private:
  static constexpr int starter_stages = 5;

  [[nodiscard]] bool is_starting() const { return starter_ && order_ < highest_order_; }

  Outcome note_failure(const Outcome& outcome) {
    ++failures_;
    is_ramping_ = is_ramping_ && steps_ == 0;
    return outcome;
  }

  void change_order(int change) {
    order_ += change;
    steps_at_order_ = 0;
  }

  /// The terms h^j y^(j) of the Taylor series should fall as j grows. If they do not, a lower order
  /// is more accurate, or the formula has become unstable.
  bool is_lower_order_better(const Norm<Vector>& norm) {
    const double term = history_.to_derivative(order_ + 1) * correction_;
    lower_term_ = history_.to_derivative(order_) * norm(history_.lower_difference(stage_.x));
    if (order_ == 2) return lower_term_ <= term / 2;
    return lower_term_ <= term &&
           history_.to_derivative(order_ - 1) * norm(history_.lowest_difference(stage_.x)) <= term;
  }

  int choose_order(System& system, const Step<Time>& step) {
    const auto& norm = system.norm();
    const double term = history_.to_derivative(order_ + 1) * correction_;
    const auto choose = [&](int change, double chosen_term) {
      expected_error_ = strictness_ * chosen_term / (order_ + change + 1);
      return change;
    };
    const bool falls = order_ > 1 && is_lower_order_better(norm);
    limit_.review(system, stage_, static_cast<double>(magnitude(step.size)), order_,
                  term > tuning::coarse_differences * lower_term_);
    const int highest = limit_.holds_order() ? 2 : highest_order_;
    if (falls || order_ > highest) {
      is_ramping_ = false;
      return choose(-1, lower_term_);
    }
    if (order_ == highest || history_.depth() <= order_) return choose(0, term);
    if (steps_at_order_ <= (is_ramping_ ? 1 : order_)) return choose(0, term);
    const double higher_term =
        history_.to_derivative(order_ + 2) * norm(history_.higher_difference(stage_.x));
    if (order_ > 1 && lower_term_ <= std::min(term, higher_term)) return choose(-1, lower_term_);
    return higher_term < (order_ == 1 ? term / 2 : term) ? choose(1, higher_term) : choose(0, term);
  }

  SingleStage<System> stage_;
  History<Vector> history_;
  StabilityLimit<System> limit_;
  std::optional<CollocationStepper<System, Family::radau, starter_stages>> starter_;
  Vector slope_;
  Vector end_slope_;
  Vector work_;
  double correction_ = 0;
  double lower_term_ = 0;
  double expected_error_ = 0;
  double strictness_;
  int highest_order_;
  int order_ = 1;
  int steps_ = 0;
  int steps_at_order_ = 0;
  int failures_ = 0;
  bool adaptive_;
  bool is_ramping_ = true;
  bool has_factors_ = false;
};

}  // namespace detail

/// Backward differentiation formulas, for stiff ODEs and DAEs up to index 2.
struct Bdf {
  /// At fixed steps, the order: 1 to 6, and 2 if left out. At adaptive steps, the highest order
  /// that may be chosen: 1 to 5, and 5 if left out.
  std::optional<int> order{};

  static constexpr detail::MethodTraits traits{.needs = {.jacobian = true, .complex_solves = true}};

  [[nodiscard]] int fixed_step_order() const { return order.value_or(2); }

  template <detail::AnySystem System>
  auto make_stepper(System& system, detail::Stepping stepping, double strictness = 1) const {
    const bool adaptive = stepping == detail::Stepping::adaptive;
    const int chosen = adaptive ? order.value_or(5) : fixed_step_order();
    if (chosen < 1 || chosen > (adaptive ? 5 : 6)) {
      detail::refuse({"Bdf's order is ", chosen, "; it runs from 1 to 5, or to 6 with fixed_step"});
    }
    return detail::watch_growth(system, stepping, [&] {
      return detail::BdfStepper<System>(system, stepping, chosen, strictness);
    });
  }
};

}  // namespace marcher
