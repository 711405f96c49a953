#pragma once

#include <algorithm>
#include <cmath>

#include <marcher/core/pseudo_random.hpp>
#include <marcher/core/tuning.hpp>
#include <marcher/system/equations.hpp>

namespace marcher::detail {

/// Estimates the largest |lambda| of an ODE by the power method on differences of its slope
/// (Sommeijer, Shampine and Verwer 1998). Each estimate goes on from the vector of the last.
template <StateVector Vector>
class SpectralRadius {
 public:
  using Real = RealOf<ScalarOf<Vector>>;

  explicit SpectralRadius(Index size)
      : direction_(zeros<Vector>(size)),
        state_(direction_),
        slope_(direction_),
        base_(direction_) {}

  /// Infinite if the model is not finite nearby. The norm must be scaled to y.
  template <AnySystem System>
  [[gnu::noinline]] double operator()(System& system, const TimeFor<Vector>& t, const Vector& y) {
    auto& norm = system.norm();
    grows_ = false;

    state_ = y;
    if (!system.find_slope(t, 1, state_, base_).ok()) return infinity();
    const double length =
        std::max(tuning::least_probe, std::sqrt(norm.round_off() * norm.size_of_state()));
    double size = norm(direction_);
    const bool is_warm = size > 0 && is_finite(size);
    // A little of every mode, since one that is stiff now may have been wiped out.
    const auto kept = static_cast<Real>(is_warm ? 1000 / size : 0);
    set_rows(rows(direction_), [&](Index row) -> Real {
      const Real fresh = static_cast<Real>(pseudo_random(row) - 1.4) * norm.tolerance(row, y[row]);
      return is_warm ? kept * direction_[row] + fresh : fresh;
    });
    size = norm(direction_);
    // The gain of a complex pair swings from one product to the next, so the last two count.
    double gains[2]{};
    for (int count = is_warm ? 2 : 4; count > 0; --count) {
      assign(state_, y + static_cast<Real>(length / size) * rows(direction_));
      clip(state_, system.bounds());
      if (!system.find_slope(t, 1, state_, slope_).ok()) return infinity();
      subtract_from(state_, y);
      assign(direction_, rows(slope_) - base_);
      size = norm(direction_);
      if (!is_finite(size)) return infinity();
      if (size == 0) return 0;
      gains[count % 2] = size / length;
    }
    grows_ = norm.inner(state_, direction_) > tuning::aligned_mode * length * size;
    return std::sqrt(gains[0]) * std::sqrt(gains[1]);
  }

  /// The leading component of that mode, if the mode grows and the component is a seed: not zero,
  /// but too small for the error test to see. Otherwise -1.
  [[nodiscard]] Index growing_seed(const Norm<Vector>& norm, const Vector& y) const {
    if (!grows_ || norm.is_spread()) return -1;
    const Index row = norm.worst(direction_);
    return y[row] != 0 && magnitude(y[row]) < tuning::largest_seed * norm.atol()[row] ? row : -1;
  }

 private:
  Vector direction_;
  Vector state_;
  Vector slope_;
  Vector base_;
  bool grows_ = false;
};

}  // namespace marcher::detail
