#pragma once

#include <algorithm>

#include <marcher/core/rough_math.hpp>
#include <marcher/methods/stepper.hpp>

namespace marcher::detail {

// Changes of the step size, as logarithms to base 2.
inline constexpr double step_safety = -0.152;  // 0.9
inline constexpr double most_shrinking = -2.3;
inline constexpr double most_growth = 3;
/// A first estimate errs on the short side, so growth is let loose until the error has a say.
inline constexpr double most_young_growth = 6;

/// The change that a one-step method wants after an accepted step, which was `growth` longer than
/// the one before. The error scales as h^(1 / power). All but `power` are logarithms.
template <DoubleOrLanes Number>
[[gnu::always_inline]] inline Number wanted_change(ControlLaw control_law, double power,
                                                   const Number& error, const Number& last_error,
                                                   const Number& growth) {
  using std::max, std::min;
  // Gustafsson (1994): assume that the error constant goes on changing as it just did.
  const Number trend = growth + power * (max(last_error, Number(-6.6)) - error);
  // Gustafsson (1991), with the gains of Hairer and Wanner (1996, IV.2).
  const Number damping = control_law == ControlLaw::smooth
                             ? power * (0.15 * error + 0.2 * max(last_error, Number(-13)))
                             : Number(0);
  return step_safety - power * error + min(trend, damping);
}

/// If the state changes by its own size in the time tau, a step of tau (1 / size)^(1 / order) has
/// an error of about one tolerance. This has no unit of time built in, and calls no model.
template <StateVector Vector, RealNumber Time>
Time first_step_size(Norm<Vector>& norm, const Vector& y, const Vector& slope, const Time& room,
                     int error_order) {
  norm.rescale(y, 0);
  const double size = std::max(norm.size_of_state(), 1.0);
  const double rate = norm(slope) / size;
  const double fraction = rough_exp2(-1 - rough_log2(size) / error_order);
  const Time longest = room / 27;
  if (!is_finite(rate)) return longest * epsilon<Time>();
  if (rate * longest > fraction) return static_cast<Time>(fraction / rate);
  // A state that hardly moves says nothing of the load that is about to move it.
  return longest * static_cast<Time>(std::max(1e-5, rate * longest / fraction));
}

/// Turns error estimates into factors for the step size. It works with logarithms to base 2.
class StepController {
 public:
  explicit StepController(ControlLaw control_law) : law_(control_law) {}

  void restart() {
    failures_ = wary_steps_ = 0;
    last_size_ = 0;
    last_error_ = -1;
    is_young_ = true;
  }

  /// After a step of the given size whose error scales as h^order. `caution` is at most 1.
  double accepted(double size, double error, int order, double caution) {
    const double power = 1.0 / order;
    const double logarithm = rough_log2(error);
    const double growth = last_size_ == 0 ? 1e4 : rough_log2(size / last_size_);
    const bool is_multistep = law_ == ControlLaw::multistep;
    const double change = is_multistep ? -power * (logarithm + 2)
                                       : wanted_change(law_, power, logarithm, last_error_, growth);
    double most = is_young_ ? most_young_growth : most_growth;
    if (is_multistep) most = is_young_ && order == 2 ? most_growth : 1;
    is_young_ = is_young_ && change >= most_growth;
    if (wary_steps_ > 0) {
      --wary_steps_;
      most = std::min(most, 0.6);
    }
    if (failures_ > 0) most = 0;
    failures_ = 0;
    last_size_ = size;
    last_error_ = logarithm;
    const double factor = caution * rough_exp2(std::clamp(change, most_shrinking, most));
    return is_worth_a_change(factor) ? factor : 1;
  }

  double rejected(const Outcome& outcome, int order) {
    ++failures_;
    is_young_ = false;
    // The error says nothing of how long a step Newton's method can bear.
    if (outcome.fault == Fault::no_convergence) wary_steps_ = 4;
    if (outcome.fault != Fault::large_error) {
      return outcome.fault == Fault::non_finite_model || failures_ > 2 ? 0.25 : 0.5;
    }
    // Repeated failures show that the error does not scale as assumed.
    const double most = failures_ > 2 ? -1 : step_safety;
    const double aim = law_ == ControlLaw::multistep ? -1.0 / order : step_safety;
    const double change = aim - rough_log2(outcome.error) / order;
    return rough_exp2(std::clamp(change, last_size_ == 0 ? -6.6 : most_shrinking, most));
  }

 private:
  [[nodiscard]] bool is_worth_a_change(double factor) const {
    const bool holds = law_ == ControlLaw::dead_zone || law_ == ControlLaw::multistep;
    return !holds || factor < 0.95 || factor > 1.2;
  }

  ControlLaw law_;
  int failures_ = 0;
  int wary_steps_ = 0;
  double last_size_ = 0;
  double last_error_ = -1;
  bool is_young_ = true;
};

}  // namespace marcher::detail
