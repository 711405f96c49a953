#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>

#include <marcher/methods/stepper.hpp>

namespace marcher::detail {

/// log2 of a finite x >= 0, to within 0.01. A step size needs no more, and std::pow would cost as
/// much as a stage of a small problem.
inline double rough_log2(double x) {
  const auto bits = std::bit_cast<std::int64_t>(x);
  const double fraction = static_cast<double>(bits & ((std::int64_t{1} << 52) - 1)) * 0x1p-52;
  return static_cast<double>((bits >> 52) - 1023) + fraction * (1.3466 - 0.3466 * fraction);
}

/// 2^x for |x| < 1000, to within 0.3 %, and exact at whole numbers.
inline double rough_exp2(double x) {
  const auto exponent = static_cast<std::int64_t>(x + 1023);
  const double fraction = x + 1023 - static_cast<double>(exponent);
  return std::bit_cast<double>(exponent << 52) * (1 + fraction * (0.6565 + 0.3435 * fraction));
}

/// Turns error estimates into factors for the step size. It works with logarithms to base 2.
class StepController {
 public:
  explicit StepController(Steering steering) : steering_(steering) {}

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
    double change = safety - power * logarithm;
    if (steering_ == Steering::smooth) {
      // Gustafsson (1991), with the gains of Hairer and Wanner (1996, IV.2).
      change += power * (0.15 * logarithm + 0.2 * std::max(last_error_, -13.0));
    } else if (steering_ == Steering::multistep) {
      change = -power * (logarithm + 2);
    } else if (last_size_ != 0) {
      // Gustafsson (1994): assume that the error constant goes on changing as it just did.
      const double trend =
          rough_log2(size / last_size_) + power * (std::max(last_error_, -6.6) - logarithm);
      change += std::min(trend, 0.0);
    }
    // A first estimate errs on the short side, so growth is let loose until the error has a say.
    double most = is_young_ ? 6 : 3;
    if (steering_ == Steering::multistep) most = is_young_ && order == 2 ? 3 : 1;
    is_young_ = is_young_ && change >= 3;
    if (wary_steps_ > 0) {
      --wary_steps_;
      most = std::min(most, 0.6);
    }
    if (failures_ > 0) most = 0;
    failures_ = 0;
    last_size_ = size;
    last_error_ = logarithm;
    const double factor = caution * rough_exp2(std::clamp(change, -2.3, most));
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
    const double most = failures_ > 2 ? -1 : safety;
    const double aim = steering_ == Steering::multistep ? -1.0 / order : safety;
    const double change = aim - rough_log2(outcome.error) / order;
    return rough_exp2(std::clamp(change, last_size_ == 0 ? -6.6 : -2.3, most));
  }

 private:
  static constexpr double safety = -0.152;  // log2 of 0.9

  [[nodiscard]] bool is_worth_a_change(double factor) const {
    const bool holds = steering_ == Steering::reluctant || steering_ == Steering::multistep;
    return !holds || factor < 0.95 || factor > 1.2;
  }

  Steering steering_;
  int failures_ = 0;
  int wary_steps_ = 0;
  double last_size_ = 0;
  double last_error_ = -1;
  bool is_young_ = true;
};

}  // namespace marcher::detail
