#pragma once

#include <algorithm>

#include <marcher/core/rough_math.hpp>
#include <marcher/core/select.hpp>
#include <marcher/core/tuning.hpp>
#include <marcher/methods/stepper.hpp>

namespace marcher::detail {

/// Turns error estimates into factors for the step size, for one run or for one in each lane. It
/// works with logarithms to base 2.
template <DoubleOrLanes Number = double>
class StepController {
 public:
  explicit StepController(ControlLaw law = {}) : law_(law) {}

  /// After a step of the given size.
  double accepted(double size, const Outlook& outlook) {
    double change = change_after_success(size, rough_log2(outlook.error), outlook.order);
    if (slow_steps_ > 0) {
      --slow_steps_;
      change = std::min(change, log_of<tuning::growth_after_divergence>());
    }
    failures_ = 0;
    double factor = outlook.caution * rough_exp2(change);
    // A trial that failed has met something ahead. Steps do not grow so as to pass over it.
    suspect_ -= size;
    if (suspect_ > size / 100) factor = std::min(factor, std::max(1.0, suspect_ / size));

    const bool holds = law_ == ControlLaw::dead_zone || law_ == ControlLaw::multistep;
    return holds && factor >= tuning::dead_zone_low && factor <= tuning::dead_zone_high ? 1
                                                                                        : factor;
  }

  double rejected(double size, const Outcome& outcome, int order) {
    suspect_ = size;

    const double change = change_after_failure(rough_log2(outcome.error), order);
    // Repeated failures show that the error does not scale as assumed.
    const bool is_repeated = ++failures_ > 2;
    if (outcome.fault == Fault::large_error) {
      return rough_exp2(is_repeated ? std::min(change, -1.0) : change);
    }
    if (outcome.fault == Fault::no_convergence) slow_steps_ = tuning::steps_after_divergence;
    return outcome.fault == Fault::non_finite_model || is_repeated ? 0.25 : 0.5;
  }

  /// Goes on with another method, of which the errors so far say nothing.
  void adopt(ControlLaw law) {
    law_ = law;
    last_size_ = no_size;
    last_error_ = -1;
  }

  /// Both at once, for lanes.
  [[gnu::always_inline]] Number factor(const Number& size, const Number& error, const auto& passed,
                                       int order) {
    const Number logarithm = rough_log2(error);
    StepController failed = *this;
    const Number change = select(passed, change_after_success(size, logarithm, order),
                                 failed.change_after_failure(logarithm, order));
    adopt(!passed, failed);
    return rough_exp2(change);
  }

  /// Takes the history of `other` in the given lanes.
  [[gnu::always_inline]] void adopt(const auto& lanes, const StepController& other) {
    last_size_ = select(lanes, other.last_size_, last_size_);
    last_error_ = select(lanes, other.last_error_, last_error_);
    most_ = select(lanes, other.most_, most_);
  }

 private:
  template <const double& Factor>
  static double log_of() {
    constexpr double logarithm = rough_log2(Factor);
    return logarithm;
  }

  [[gnu::always_inline]] Number change_after_success(const Number& size, const Number& error,
                                                     int order) {
    using std::max, std::min;
    const double power = 1.0 / order;
    const double usual = log_of<tuning::most_growth>();
    Number change = power * (log_of<tuning::multistep_aim>() - error);
    Number most = most_;
    if (law_ == ControlLaw::multistep) {
      const double seldom = log_of<tuning::multistep_growth>();
      most = select(most > usual, order == 2 ? usual : seldom, min(most, Number(seldom)));
    } else {
      // Gustafsson (1994): assume that the error constant goes on changing as it just did.
      const Number floored = max(last_error_, Number(log_of<tuning::least_predictive_error>()));
      const Number trend = rough_log2(Number(size / last_size_)) + power * (floored - error);
      // Gustafsson (1991), with the gains of Hairer and Wanner (1996, IV.2).
      const Number past = max(last_error_, Number(log_of<tuning::least_smoothed_error>()));
      const Number damping =
          law_ == ControlLaw::smooth ? power * (0.15 * error + 0.2 * past) : Number(0);
      change = log_of<tuning::step_safety>() - power * error + min(trend, damping);
    }
    // At the start, growth is let loose until the error has a say.
    most_ = select(most_ > usual && change >= usual, most_, usual);
    last_size_ = size;
    last_error_ = error;
    return min(max(change, Number(log_of<tuning::most_shrinking>())), most);
  }

  [[gnu::always_inline]] Number change_after_failure(const Number& error, int order) {
    using std::max, std::min;
    const double safety = log_of<tuning::step_safety>();
    const Number change = (law_ == ControlLaw::multistep ? -1.0 / order : safety) - error / order;
    const Number least = select(last_size_ == no_size, log_of<tuning::first_shrinking>(),
                                log_of<tuning::most_shrinking>());
    most_ = 0;
    return min(max(change, least), Number(safety));
  }

  static constexpr double no_size = 1e-100;  // so small that the first step shows no trend

  ControlLaw law_;
  double suspect_ = 0;  // what is left of the last trial that failed
  int failures_ = 0;
  int slow_steps_ = 0;
  Number last_size_ = no_size;
  Number last_error_ = -1;
  Number most_ = log_of<tuning::startup_growth>();
};

}  // namespace marcher::detail
