#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <optional>
#include <vector>

#include <marcher/core/rows.hpp>

namespace marcher::detail {

/// Improves a guess at which derivatives are of no use, as where an exponential law has overflowed
/// or underflowed. Signs still are: each equation in turn is solved by bisection along a few lines,
/// and the guess moves to the best of these roots.
template <StateVector Vector>
class GuessSearch {
 public:
  using Real = RealOf<typename Vector::Scalar>;
  using Residual = std::function<void(const Vector& y, Vector& residual)>;
  /// Removes from a direction the part in which y must not move.
  using Restriction = std::function<void(Vector& direction)>;

  /// How often a caller should alternate between a sweep and Newton's method.
  static constexpr int most_sweeps = 4;

  GuessSearch(Index size, Residual residual, Restriction restriction)
      : evaluate_(std::move(residual)),
        restrict_(std::move(restriction)),
        residual_(zeros<Vector>(size)),
        direction_(residual_),
        point_(residual_) {
    for (Index unknown = 0; unknown < size && size <= most_equations; ++unknown) {
      if (aim(unknown)) free_.push_back(unknown);
    }
  }

  /// Takes the equations from the worst down. Returns whether y has moved.
  [[gnu::cold]] bool sweep(Vector& y) {
    evaluate_(y, residual_);
    std::vector<std::pair<double, Index>> order;
    for (Index row = 0; row < y.size(); ++row) order.emplace_back(-misfit(row), row);
    std::sort(order.begin(), order.end());
    order.resize(std::min<std::size_t>(order.size(), most_equations));
    bool has_moved = false;
    for (int idle = 0; const auto& [rank, row] : order) {
      if (rank == 0 || idle == most_idle) break;
      idle = improve(row, y) ? 0 : idle + 1;
      has_moved = has_moved || idle == 0;
    }
    return has_moved;
  }

 private:
  static constexpr int most_equations = 200;
  static constexpr int most_idle = 8;
  static constexpr std::size_t most_lines = 16;
  static constexpr Index together = -1;

  /// On a logarithmic scale, where overflow is only a little worse than the largest number.
  [[nodiscard]] double misfit(Index row) const {
    const auto size = static_cast<double>(magnitude(residual_[row]));
    return is_finite(size) ? std::log1p(size) : 1000;
  }

  [[nodiscard]] double total_misfit() const {
    double sum = 0;
    for (Index row = 0; row < residual_.size(); ++row) sum += misfit(row);
    return sum;
  }

  bool aim(Index unknown) {
    for (Index row = 0; row < direction_.size(); ++row) {
      direction_[row] = Real(unknown == together || unknown == row ? 1 : 0);
    }
    restrict_(direction_);
    return !all_zero(direction_);
  }

  /// Moving all unknowns together keeps the differences between them, on which the other laws of a
  /// network depend.
  bool improve(Index row, Vector& y) {
    std::vector<Index> lines = free_;
    if (lines.empty() || lines.size() > most_lines) lines = {row};
    if (free_.size() != 1) lines.push_back(together);
    evaluate_(y, residual_);
    const int sign = sign_of(row);
    double least = total_misfit();
    std::optional<Vector> best;
    for (const Index line : lines) {
      if (sign == 0 || !aim(line)) continue;
      for (const int side : {1, -1}) {
        if (!find_root(row, sign, y, side) || total_misfit() >= least) continue;
        least = total_misfit();
        best = point_;
      }
    }
    if (best) y = *best;
    return best.has_value();
  }

  /// Zero for NaN too.
  [[nodiscard]] int sign_of(Index row) const {
    const Real& value = primal(residual_[row]);
    return int{value > 0} - int{value < 0};
  }

  /// Leaves the root in `point_`, and the residuals there in `residual_`.
  bool find_root(Index row, int sign, const Vector& y, int side) {
    const auto sign_at = [&](const Real& distance) {
      assign(point_, y + distance * rows(direction_));
      evaluate_(point_, residual_);
      return sign_of(row);
    };
    Real before = 0;
    Real beyond = static_cast<Real>(side * 0x1p-10);
    for (int trials = 0; sign_at(beyond) != -sign; ++trials) {
      if (trials == 25) return false;
      if (sign_of(row) == sign) before = beyond;
      beyond *= 4;
    }
    for (int halvings = 0; halvings < 50; ++halvings) {
      const Real middle = (before + beyond) / 2;
      (sign_at(middle) == sign ? before : beyond) = middle;
    }
    return true;
  }

  Residual evaluate_;
  Restriction restrict_;
  std::vector<Index> free_;  ///< listed only for a small system
  Vector residual_;
  Vector direction_;
  Vector point_;
};

}  // namespace marcher::detail
