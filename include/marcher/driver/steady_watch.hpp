#pragma once

#include <algorithm>
#include <array>

#include <marcher/core/norm.hpp>
#include <marcher/core/tuning.hpp>

namespace marcher::detail {

/// Tells when a state has become steady. It measures how far the state moves while the time since
/// the last change to the model doubles, so that no unit of time is built in. A slow process that
/// has hardly begun moves it further in each doubling, however little; one that is over does not.
template <StateVector Vector>
class SteadyWatch {
 public:
  using Time = TimeOf<ScalarOf<Vector>>;

  /// The model has changed, or is still to.
  void restart(const Time& t, const Vector& y) {
    origin_ = t;
    mark_ = y;
    marked_ = last_motion_ = 0;
    moves_.fill(infinity<double>());
    moves_.back() = 0;
  }

  bool is_steady(Norm<Vector>& norm, const Time& t, const Vector& y) {
    const Time elapsed = magnitude(Time(t - origin_));
    norm.rescale(y, 0);
    moves_.back() = std::max(moves_.back(), norm(rows(y) - mark_));
    if (elapsed < 2 * marked_) return false;
    const auto [first, second, third, last] = moves_;
    std::shift_left(moves_.begin(), moves_.end(), 1);
    moves_.back() = 0;
    mark_ = y;
    marked_ = elapsed;
    if (last > tuning::steady_motion) last_motion_ = elapsed;
    if (std::max({first, second, third, last}) > tuning::steady_motion) return false;
    // Rounding alone can make a conserved quantity drift, in proportion to time.
    if (last_motion_ > 0 && elapsed > Time(tuning::longest_plateau) * last_motion_) return true;
    const double noise = last_motion_ > 0 ? 100 * norm.round_off() : 0;
    return last <= 1.5 * std::min(first, third) + noise &&
           (last_motion_ > 0 || last == 0 || first > 0.01);
  }

  /// The component that has moved most of late.
  [[nodiscard]] Index liveliest(const Norm<Vector>& norm, Vector y) const {
    subtract_from(y, mark_);
    return norm.worst(y);
  }

 private:
  Vector mark_{};
  std::array<double, 4> moves_{};  // in tolerances; the last is that of the doubling under way
  Time origin_ = 0;
  Time marked_ = 0;
  Time last_motion_ = 0;
};

}  // namespace marcher::detail
