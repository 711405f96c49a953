#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <utility>

#include <marcher/core/norm.hpp>
#include <marcher/core/stats.hpp>
#include <marcher/nonlinear/anderson.hpp>

namespace marcher::detail {

enum class Acceleration : std::uint8_t { none, aitken, anderson };

/// When to stop sweeping, in the norm of the change that a sweep makes.
struct SweepGoal {
  double tolerance = 0;  ///< of the error that is left
  double noise = 0;      ///< changes that stall below this size are rounding errors
  int most_sweeps = 0;

  /// The rows of the block that is solved first. A sweep only takes them as a guess, so they are
  /// not relaxed.
  Index leading_begin = 0;
  Index leading_end = 0;
};

/// Block Gauss-Seidel iteration, with the vector form of Aitken's relaxation (Irons and Tuck 1969)
/// or Anderson's method as an option.
template <StateVector Vector>
class GaussSeidel {
 public:
  explicit GaussSeidel(Index size, Acceleration acceleration = Acceleration::none)
      : change_(zeros<Vector>(size)), last_change_(change_), acceleration_(acceleration) {
    if (acceleration == Acceleration::anderson) anderson_.reserve(size);
  }

  [[nodiscard]] Acceleration acceleration() const { return acceleration_; }

  /// sweep(x, is_first) solves each block in turn, in place.
  Outcome iterate(auto&& sweep, Vector& x, const Norm<Vector>& norm, const SweepGoal& goal,
                  Stats& stats) {
    // Sweeps without a new smallest change.
    const int patience = acceleration_ == Acceleration::anderson ? Anderson<Vector>::memory : 8;
    double previous = 0;
    double smallest = HUGE_VAL;
    int smallest_at = 0;
    relaxation_ = rate_ = 1;
    has_failed_ = false;
    for (sweeps_ = 1;; ++sweeps_) {
      ++stats.sweeps;
      change_ = x;
      if (const Outcome outcome = sweep(x, sweeps_ == 1); !outcome.ok()) {
        const bool was_growing = sweeps_ > 2 && previous > smallest;
        return was_growing ? give_up(norm, last_change_) : outcome;
      }
      assign(change_, rows(x) - change_);
      const double size = norm(change_);
      const double ratio = sweeps_ == 1 ? 1 : size / previous;
      // One ratio can flatter, since a block feels the later ones only in the next sweep.
      const double rate = std::max(ratio, std::exchange(rate_, ratio));
      if (size * std::max(1.0, std::abs(relaxation_)) <= goal.tolerance) return {};
      if (acceleration_ == Acceleration::none && rate * size <= (1 - rate) * goal.tolerance)
        return {};
      if (sweeps_ > 1 && ratio >= 1 && size <= goal.noise) return {};
      if (size < smallest) smallest_at = sweeps_;
      smallest = std::min(smallest, size);
      if (!is_finite(size) || sweeps_ >= std::min(goal.most_sweeps, smallest_at + patience)) {
        return give_up(norm, change_);
      }
      previous = size;
      if (acceleration_ != Acceleration::none)
        std::fill(change_.data() + goal.leading_begin, change_.data() + goal.leading_end, 0);
      if (acceleration_ == Acceleration::aitken) relax(x, norm);
      if (acceleration_ == Acceleration::anderson) anderson_.mix(change_, x, norm, sweeps_ == 1);
      change_.swap(last_change_);
    }
  }

  /// Whether the last failure was that of the iteration, and not of a block.
  [[nodiscard]] bool has_failed() const { return has_failed_; }
  [[nodiscard]] int sweeps() const { return sweeps_; }
  /// The ratio of the last two changes.
  [[nodiscard]] double rate() const { return rate_; }

 private:
  using Real = RealOf<typename Vector::Scalar>;

  /// With r the change and s the one before, the factor is multiplied by -s.(r - s) / |r - s|^2.
  void relax(Vector& x, const Norm<Vector>& norm) {
    if (sweeps_ == 1) return;
    const double now = norm(change_);
    const double before = norm(last_change_);
    const double apart = norm(rows(change_) - last_change_);
    const double factor = 0.5 + (before - now) * (before + now) / (2 * apart * apart);
    if (is_finite(factor) && factor != 0) relaxation_ *= factor;
    add_to(x, static_cast<Real>(relaxation_ - 1) * rows(change_));
  }

  Outcome give_up(const Norm<Vector>& norm, const Vector& change) {
    has_failed_ = true;
    return Outcome::failure(Fault::no_convergence, norm.worst(change));
  }

  Vector change_;
  Vector last_change_;
  Acceleration acceleration_;
  Anderson<Vector> anderson_;
  double relaxation_ = 1;
  double rate_ = 1;
  int sweeps_ = 0;
  bool has_failed_ = false;
};

}  // namespace marcher::detail
