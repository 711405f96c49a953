#pragma once

#include <algorithm>
#include <cmath>
#include <utility>

#include <marcher/core/pseudo_random.hpp>
#include <marcher/methods/stepper.hpp>
#include <marcher/system/mode_finder.hpp>

namespace marcher::detail {

/// Makes an implicit method follow a mode that grows from seeds: components that are not zero, but
/// too small for the error test to see. A long step would damp such a mode, and its error with it.
///
/// When a seed changes abruptly, this looks for growing modes among the seeds, and then holds the
/// steps to their time scale. The inner stepper's `factors()` have `refactor`, which factors the
/// present Jacobian and returns alpha, and `smooth`, which applies (alpha M - J)^-1 alpha M.
template <AnySystem System, Stepper<System> Inner>
class GrowthWatch : public StepperWrapper<System, Inner> {
 public:
  using Vector = typename System::Vector;
  using Real = typename System::Real;
  using Time = typename System::Time;

  GrowthWatch(System& system, Stepping stepping, std::invocable auto make_inner)
      : StepperWrapper<System, Inner>(make_inner),
        modes_(system.size()),
        seeds_(zeros<RealVectorOf<Vector>>(system.size())),
        is_seed_(seeds_),
        slope_(modes_.start()),
        error_order_(inner.traits().error_order),
        watches_(stepping == Stepping::adaptive) {}

  void restart(System& system, const Step<Time>& step, const Vector& y, const Vector& slope) {
    if (std::exchange(is_ahead_, false)) system.discard_jacobian();
    inner.restart(system, step, y, slope);
    // At index 3, rounding splits the eigenvalue 0 of the constraints into false modes.
    watches_ = watches_ && system.index() < 3;
    rate_ = searched_length_ = travelled_ = 0;
    patience_ = tuning::growth_patience;
    is_first_ = true;
  }

  [[gnu::always_inline]] Outcome attempt(System& system, const Step<Time>& step, const Vector& y,
                                         Vector& next) {
    // A search leaves the Jacobian of a state that a rejected step never reaches.
    if (std::exchange(is_ahead_, false)) system.discard_jacobian();
    const Outcome outcome = inner.attempt(system, step, y, next);
    if (!watches_ || !outcome.ok()) return outcome;
    length_ = static_cast<double>(magnitude(step.size));
    if (rate_ > 0) return follow(system, step, y, next, outcome);
    // A method that does not damp can take a first step so long that the seed stays as it was.
    if (std::exchange(is_first_, false) && has_seed(system.norm(), y))
      return begin(system, step, y, next, outcome);
    const auto stretch = static_cast<double>(step.latest - step.earliest);

    const bool is_due = steps_ >= patience_ || length_ > tuning::growth_stride * searched_length_ ||
                        travelled_ + length_ > tuning::long_step * stretch;
    if (!is_due || !is_abrupt(system.norm(), y, next, length_ > tuning::short_step * stretch))
      return outcome;
    return begin(system, step, y, next, outcome);
  }

  [[gnu::always_inline]] void accept(System& system, const Step<Time>& step, const Vector& next) {
    inner.accept(system, step, next);
    ++steps_;
    travelled_ += length_;
    is_ahead_ = false;
    if (rate_ > 0) confirm(system, next);
  }

  [[nodiscard]] Outlook outlook(const Outlook& measured) const {
    Outlook outlook = inner.outlook(measured);
    if (rate_ > 0) outlook.error = std::max(outlook.error, error(outlook.order));
    return outlook;
  }

 private:
  using StepperWrapper<System, Inner>::inner;

  /// The size of a seed in a step from one value to another, and 0 for any other component.
  [[gnu::always_inline]] static Real seed(const Real& atol, const Real& from, const Real& to) {
    const Real larger = std::max(magnitude(from), magnitude(to));
    return magnitude(from) < tuning::largest_seed * atol ? larger : Real(0);
  }

  [[gnu::always_inline]] static auto own_rows(const Norm<Vector>& norm, const Vector& y) {
    return Rows<const ScalarOf<Vector>, Vector::RowsAtCompileTime>{y.data(), norm.own_rows()};
  }

  static bool has_seed(const Norm<Vector>& norm, const Vector& y) {
    const Real sum = sum_rows<Real>(own_rows(norm, y), [&](Index row) -> Real {
      return seed(norm.atol()[row], primal(y[row]), 0);
    });
    return norm.anywhere(sum > 0);
  }

  /// Whether some seed has halved or changed its sign, as one does whose growth was damped, or has
  /// doubled. Components that start from zero double in all short first steps.
  [[gnu::always_inline]] static bool is_abrupt(const Norm<Vector>& norm, const Vector& y,
                                               const Vector& next, bool counts_doubling) {
    using std::max, std::min;
    const Real upwards = counts_doubling ? 1 : 0;
    const Real excess = sum_rows<Real>(
        own_rows(norm, y), [&](Index row) __attribute__((always_inline))->Real {
          const Real from = primal(y.data()[row]);
          const Real to = primal(next.data()[row]);
          const Real fall = magnitude(Real(from - to)) - magnitude(to);
          const Real rise = upwards * (magnitude(to) - 2 * magnitude(from));
          const Real room = tuning::largest_seed * norm.atol().data()[row] - magnitude(from);
          return max<Real>(min<Real>(max<Real>(fall, rise), room), 0);
        });
    return norm.anywhere(excess > 0);
  }

  /// Sets the rates of the fastest mode that grows among the seeds at the end of the step.
  void search(System& system, const Step<Time>& step, const Vector& y, const Vector& next) {
    rate_ = growth_ = 0;
    steps_ = 0;
    searched_length_ = length_;
    travelled_ = -length_;
    is_ahead_ = true;
    const auto h = static_cast<Real>(step.size);
    assign(slope_, Real(1 / h) * (rows(next) - y));
    if (system.differentiates() && !system.linearise_for_solves(step.at(1), next, slope_, h).ok())
      return;
    const double alpha = std::abs(static_cast<double>(inner.factors().refactor(system)));
    if (system.index() == 1) system.norm().rescale(y, h);  // a Rosenbrock step has not
    const auto& atol = system.norm().atol();
    set_rows(rows(is_seed_), [&](Index row) -> Real {
      return row < system.norm().own_rows() &&
                     seed(atol.data()[row], primal(y.data()[row]), primal(next.data()[row])) > 0
                 ? 1
                 : 0;
    });
    set_rows(rows(modes_.start()), [&](Index row) -> Real {
      const auto size =
          static_cast<Real>(is_seed_[row] * static_cast<Real>(8 + pseudo_random(row)));
      return (primal(y[row]) < 0 ? -size : size) * atol[row];
    });
    const auto modes = modes_.find(system.norm(), tuning::least_growth, [&](Vector& vector) {
      inner.factors().smooth(system, vector);
      scale_entries(vector, is_seed_);
    });
    if (modes.is_stable() || !modes_.may_grow()) return;
    modes.for_each_root([&](const std::complex<double>& root) {
      if (!(root.real() > 0) || !modes_.has_settled(root)) return;
      growth_ = std::max(growth_, alpha * (root.real() + tuning::least_growth));
      rate_ = std::max(rate_, alpha * std::abs(root + tuning::least_growth));
    });
  }

  [[gnu::noinline]] Outcome begin(System& system, const Step<Time>& step, const Vector& y,
                                  const Vector& next, const Outcome& outcome) {
    search(system, step, y, next);
    if (rate_ == 0) {
      patience_ = std::max(patience_, std::min(2 * patience_, tuning::most_growth_patience));
      return outcome;
    }
    expected_ = 0;
    is_steady_ = false;
    set_rows(rows(seeds_), [&](Index row) -> Real {
      const Real size = seed(system.norm().atol()[row], primal(y[row]), primal(next[row]));
      return is_seed_[row] * (size > 0 && primal(y[row]) != 0 ? magnitude(y[row]) : size);
    });
    return judge(outcome);
  }

  [[gnu::noinline]] Outcome follow(System& system, const Step<Time>& step, const Vector& y,
                                   const Vector& next, const Outcome& outcome) {
    const bool is_due = steps_ >= tuning::growth_patience;
    if (is_due || (!is_steady_ && is_abrupt(system.norm(), y, next, true))) {
      const double rate = rate_;
      search(system, step, y, next);
      // Seeds that oscillate are abrupt in most steps, with no change in the mode.
      is_steady_ = rate_ < tuning::steady_growth * rate;
    }
    return judge(outcome);
  }

  /// The relative error that the last step made in the mode, in units of what is allowed.
  [[nodiscard]] double error(int order) const {
    return std::pow(std::min(length_ * rate_, 1e6), order) / tuning::growth_accuracy;
  }

  Outcome judge(Outcome outcome) const {
    outcome.error = std::max(outcome.error, error(inner.outlook({0, error_order_}).order));
    if (outcome.error <= 1) return outcome;
    return Outcome::failure(Fault::large_error, -1, outcome.error);
  }

  /// Names the seed that has grown most. If none grows as the mode should, the mode is not excited.
  [[gnu::noinline]] void confirm(System& system, const Vector& next) {
    expected_ += growth_ * length_;
    const auto gain = [&](Index row) {
      return seeds_[row] > 0 ? static_cast<double>(Real(magnitude(next[row]) / seeds_[row])) : 0.0;
    };
    const Index row = largest_row(next.size(), gain);
    const auto leader = system.norm().in_whole(gain(row), row);
    if (leader.value > tuning::proven_gain) {
      if (expected_ > 1) system.note_growth(leader.row);
    } else if (expected_ > tuning::unproven_foldings) {
      rate_ = 0;
      steps_ = 0;
      searched_length_ = infinity();
      patience_ = std::max(2 * patience_, tuning::most_growth_patience);
    }
  }

  ModeFinder<Vector, tuning::growth_modes> modes_;
  RealVectorOf<Vector> seeds_;    // when the mode was found
  RealVectorOf<Vector> is_seed_;  // 1 or 0
  Vector slope_;
  double rate_ = 0;      // |lambda|, or 0 if no mode is being followed
  double growth_ = 0;    // its real part
  double expected_ = 0;  // the logarithm of the mode's gain so far
  double length_ = 0;
  double searched_length_ = 0;
  double travelled_ = 0;    // since the last search
  std::int64_t steps_ = 0;  // since the last search
  std::int64_t patience_ = 0;
  int error_order_;
  bool watches_;
  bool is_ahead_ = false;
  bool is_first_ = true;
  bool is_steady_ = false;
};

template <AnySystem System>
auto watch_growth(System& system, Stepping stepping, std::invocable auto make_inner) {
  if constexpr (is_lanes<typename System::Real>) {
    return make_inner();
  } else {
    return GrowthWatch<System, decltype(make_inner())>(system, stepping, make_inner);
  }
}

}  // namespace marcher::detail
