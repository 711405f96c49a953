#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>

#include <marcher/core/outcome.hpp>
#include <marcher/core/stats.hpp>
#include <marcher/core/tuning.hpp>

namespace marcher::detail {

/// correct(x, delta) computes Newton's correction with the current matrix, and reports its norm as
/// the outcome's error. worst(delta) names the leading component.
template <class Equations, class Iterate>
concept SimplifiedEquations = requires(Equations& equations, Iterate& x, Iterate& delta) {
  { equations.correct(x, delta) } -> std::same_as<Outcome>;
  { equations.worst(delta) } -> std::convertible_to<Index>;
};

/// relinearise(x) renews the matrix.
template <class Equations, class Iterate>
concept NewtonEquations = SimplifiedEquations<Equations, Iterate> &&
    requires(Equations& equations, const Iterate& x) {
  { equations.relinearise(x) } -> std::same_as<Outcome>;
};

/// When to stop, in the norm of the corrections.
struct NewtonGoal {
  double tolerance = 0;  ///< of the error that is left; 0 asks for all that rounding allows
  double round_off = 0;  ///< the norm of one rounding error in the unknowns
  double noise = 0;      ///< corrections that stall below this size are amplified rounding errors
  int most_iterations = 0;
  /// The largest first correction that may end the iteration, on the strength of the last rate.
  double trusted_correction = 0;
  /// A matrix from another state may be far too large, and then a tiny correction proves nothing.
  bool matrix_is_current = false;
  /// Whether some unknowns follow others by a few corrections, whose sizes then tell no rate.
  bool lags = false;
};

/// Newton's method, simplified or damped. The error left after a correction of size d is estimated
/// as d r / (1 - r), where r is the rate of contraction (Hairer and Wanner 1996, IV.8).
template <DenseMatrix Iterate>
class Newton {
 public:
  explicit Newton(const Iterate& zero) : delta_(zero), base_(zero), direction_(zero) {}

  /// Iterates with one matrix, and gives up as soon as the goal is out of reach.
  template <SimplifiedEquations<Iterate> Equations>
  Outcome iterate(Equations& equations, Iterate& x, const NewtonGoal& goal, Stats& stats) {
    const double tolerance = std::max(goal.tolerance, goal.round_off);
    double previous = 0;
    double previous_rate = 0;

    for (iterations_ = 1;; ++iterations_) {
      ++stats.newton_iterations;
      const Outcome correction = equations.correct(x, delta_);
      if (!correction.ok()) return give_up(correction, stats);
      const double size = correction.error;
      if (!is_finite(size)) break;
      add_to(entries(x), entries(delta_));
      if (iterations_ == 1) {
        if (size <= goal.round_off) {
          if (goal.matrix_is_current) return {};
          return Outcome::failure(Fault::no_convergence);
        }
        if (is_trusted(size, goal) && predict_rate(size, goal) * size <= tolerance) return {};
        first_size_ = size;
      } else {
        const double rate = size / previous;
        if (iterations_ == 2 || size > goal.noise) rate_ = rate;
        expected_rate_ = rate_;
        const double believed = previous_rate > tuning::lost_rate ? previous_rate : rate;
        if (believed * size <= (1 - believed) * tolerance &&
            size <= tuning::largest_last_correction)
          return {};
        previous_rate = rate;
        if (is_stalled_in_noise(rate, size, goal)) return {};
        if (is_hopeless(rate, size, tolerance, goal)) break;
      }
      previous = size;
    }
    return give_up(Outcome::failure(Fault::no_convergence, equations.worst(delta_)), stats);
  }

  /// Renews the matrix at every iterate, and shortens each step until the next correction is
  /// smaller than its own (Deuflhard 2004). For poor starting values. On failure x is the best
  /// iterate. `relinearise` may revise the goal.
  template <NewtonEquations<Iterate> Equations>
  [[gnu::noinline]] Outcome iterate_damped(Equations& equations, Iterate& x, const NewtonGoal& goal,
                                           Stats& stats) {
    // From above, an exponential law falls by a factor e in a full step, and may have to cross the
    // whole range of a double. So steps that contract well have a larger allowance.
    constexpr int most_iterations = 2000;
    constexpr int most_slow_iterations = 200;
    forget();
    double damping = 1;
    double length = 0;
    int slow = 0;
    for (iterations_ = 1; iterations_ <= most_iterations && slow < most_slow_iterations;
         ++iterations_) {
      ++stats.newton_iterations;
      Outcome correction = equations.relinearise(x);
      if (correction.ok()) correction = equations.correct(x, direction_);
      if (correction.fault == Fault::singular_matrix && iterations_ > 1) break;
      if (!correction.ok()) return give_up(correction, stats);
      const double size = correction.error;
      if (!is_finite(size)) break;
      base_ = x;
      add_to(entries(x), entries(direction_));
      if (size <= goal.round_off) return {};

      // From below, the correction is too long by any factor, so the floor is on the step's length.
      const double least_damping = std::min(1e-10, 1 / size);
      damping = std::min(1.0, 4 * std::max(damping, length / size));
      double rate = 1;
      for (; damping >= least_damping; damping /= 2) {
        const Outcome trial = try_multiple(equations, x, damping);
        if (!trial.ok() || !is_finite(trial.error)) continue;
        if (trial.error <= std::max(goal.tolerance, goal.round_off) && 4 * trial.error <= size) {
          add_to(entries(x), entries(delta_));
          return {};
        }
        rate = trial.error / size;
        if (is_stalled_in_noise(rate, std::max(size, trial.error), goal)) return {};
        if (rate <= 1 - damping / 4) break;
      }
      if (damping < least_damping) {
        x = base_;
        break;
      }
      length = damping * size;
      if (rate > 0.5) {
        ++slow;
      } else if (damping == 1 && rate > 0.35) {
        lengthen(equations, x, size, rate);
      }
    }
    return give_up(Outcome::failure(Fault::no_convergence, equations.worst(direction_)), stats);
  }

  /// The last measured rate of contraction; 1 if there is none to rely on.
  [[nodiscard]] double rate() const { return rate_; }
  [[nodiscard]] int iterations() const { return iterations_; }
  /// The last correction of `iterate`.
  [[nodiscard]] const Iterate& correction() const { return delta_; }
  void forget() { rate_ = expected_rate_ = 1; }

 private:
  using Real = RealOf<typename Iterate::Scalar>;

  Outcome try_multiple(auto& equations, Iterate& x, double multiple) {
    assign(entries(x), entries(base_) + static_cast<Real>(multiple) * entries(direction_));
    return equations.correct(x, delta_);
  }

  /// Doubles a full step for as long as that squares the rate, as it does for an exponential law
  /// while the root is still far ahead.
  void lengthen(auto& equations, Iterate& x, double size, double rate) {
    double multiple = 1;
    for (; multiple < 16; multiple *= 2) {
      rate *= rate;
      const Outcome trial = try_multiple(equations, x, 2 * multiple);
      if (!trial.ok() || !is_finite(trial.error) || std::abs(trial.error / size - rate) > rate / 8)
        break;
    }
    assign(entries(x), entries(base_) + static_cast<Real>(multiple) * entries(direction_));
  }

  static bool is_stalled_in_noise(double rate, double size, const NewtonGoal& goal) {
    return rate > 0.5 && size <= goal.noise && goal.matrix_is_current;
  }

  [[nodiscard]] bool is_hopeless(double rate, double size, double tolerance,
                                 const NewtonGoal& goal) const {
    if (goal.lags && size < tuning::lag_swell * first_size_)
      return iterations_ >= goal.most_iterations + tuning::lag_iterations;
    if (rate >= 1 || iterations_ >= goal.most_iterations) return true;
    // The first rate of a DAE overstates the later ones, since algebraic unknowns lag behind.
    if (iterations_ == 2) return false;
    double left = size * rate;
    for (int more = iterations_; more < goal.most_iterations; ++more) left *= rate;
    return left > (1 - rate) * std::max(tolerance, goal.noise);
  }

  /// With an old matrix, a correction far below the last one whose rate was measured is suspect.
  [[nodiscard]] bool is_trusted(double size, const NewtonGoal& goal) const {
    return size <= goal.trusted_correction &&
           (goal.matrix_is_current || tuning::suspect_fall * size >= first_size_);
  }

  /// The rate grows with the size of the correction, and is trusted less each time it is not
  /// measured.
  double predict_rate(double size, const NewtonGoal& goal) {
    const double doubt = goal.matrix_is_current ? tuning::rate_doubt : tuning::old_rate_doubt;
    expected_rate_ = std::min(1.0, doubt * std::max(expected_rate_, 1e-4));
    const double rate = expected_rate_ * std::max(1.0, size / first_size_);
    return rate < 0.5 ? doubt * rate : infinity();
  }

  Outcome give_up(const Outcome& outcome, Stats& stats) {
    forget();
    ++stats.newton_failures;
    return outcome;
  }

  Iterate delta_;
  Iterate base_;
  Iterate direction_;
  double rate_ = 1;
  double expected_rate_ = 1;
  double first_size_ = 1;
  int iterations_ = 0;
};

}  // namespace marcher::detail
