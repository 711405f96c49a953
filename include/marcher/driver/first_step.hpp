#pragma once

#include <algorithm>
#include <array>
#include <optional>

#include <marcher/core/rough_math.hpp>
#include <marcher/core/tuning.hpp>
#include <marcher/system/equations.hpp>

namespace marcher::detail {

/// Estimates the first step of a stretch from the model alone, whatever the length of the span.
template <StateVector Vector>
class FirstStep {
 public:
  using Real = RealOf<ScalarOf<Vector>>;
  using Time = TimeOf<ScalarOf<Vector>>;

  using Work = std::array<Vector, 3>;

  explicit FirstStep(Index size)
      : state_(zeros<Vector>(size)), scale_(zeros<RealVectorOf<Vector>>(size)) {}

  /// `ahead` reaches as far as the first step may. If the state changes by its own size in the time
  /// tau, a step of tau (1 / size)^(1 / order) has an error of about one tolerance. That says
  /// nothing of an input that is about to move a quiet state, so the model is also probed.
  template <AnySystem System>
  [[gnu::noinline]] Time operator()(System& system, const Step<Time>& ahead, const Vector& y,
                                    const Vector& slope, int error_order, Work& work) {
    auto& norm = system.norm();
    norm.rescale(y, 0);
    const double size = std::max(norm.size_of_state(), 1.0);
    const double rate = norm(slope) / size;
    const Time least = 4 * resolution(ahead.start);
    if (!is_finite(rate)) return least;
    const double fraction = rough_exp2(-1 - rough_log2(size) / error_order);
    const Time by_state = rate > 1e-300 ? Time(fraction / rate)
                                        : std::max<Time>(Time(tuning::step_from_rest), 256 * least);
    const Time longest = std::min(by_state, magnitude(ahead.size));
    if (longest <= least) return by_state;
    const std::int64_t evaluations = system.stats().evaluations;
    const std::optional<Time> bend = find_bend(system, ahead, y, slope, longest, work);
    system.stats().evaluations = evaluations;  // like those for derivatives, they do not count
    return bend.value_or(by_state);
  }

 private:
  /// Follows the tangent over lengths that grow by a fixed factor, from the shortest that matters.
  /// Returns the length at which the model's departure from a straight line adds up to a tolerance.
  template <AnySystem System>
  std::optional<Time> find_bend(System& system, const Step<Time>& ahead, const Vector& y,
                                const Vector& slope, const Time& longest, Work& work) {
    auto& [base, change, rate] = work;
    constexpr int most_probes = 200;
    const int direction = ahead.size < 0 ? -1 : 1;
    Time length = Time(tuning::shortest_probe);
    while (length > Time(tuning::shortest_probe) * longest) length /= tuning::probe_growth;
    while (length < 4 * resolution(ahead.start)) length *= tuning::probe_growth;
    if (!probe(system, ahead, y, slope, Time(0), base)) return {};
    Time last = 0;
    for (int count = 0; count < most_probes; ++count) {
      length = std::min(length, longest);
      if (!probe(system, ahead, y, slope, Time(direction * length), change))
        return count == 0 ? length : last;
      subtract_from(change, base);
      if (count > 0) {
        assign(state_, change - static_cast<Real>(length) * rows(rate));
        const double error = weigh(system, y, static_cast<Real>(length));
        if (!(error <= 1))
          return is_finite(error)
                     ? std::max<Time>(last, length * Time(rough_exp2(-rough_log2(error) / 3)))
                     : last;
      }
      if (length == longest) break;
      assign(rate, static_cast<Real>(1 / length) * rows(change));
      last = length;
      // An input that outweighs the slope can come and go between lengths that are far apart.
      length *= system.norm()(change) > system.norm()(base) ? 4 : tuning::probe_growth;
    }
    return {};
  }

  /// Where a slope would need Newton's method, the residual stands for it.
  template <AnySystem System>
  static bool uses_residual(const System& system) {
    return (system.is_implicit() || system.has_algebraic_part()) && system.has_jacobian();
  }

  template <AnySystem System>
  bool probe(System& system, const Step<Time>& ahead, const Vector& y, const Vector& slope,
             const Time& length, Vector& value) {
    const Time t = std::clamp<Time>(ahead.start + length, ahead.earliest, ahead.latest);
    assign(state_, y + static_cast<Real>(length) * rows(slope));
    clip(state_, system.bounds());
    if (uses_residual(system)) {
      system.evaluate(t, state_, slope, value);
    } else if (!system.find_slope(t, static_cast<Real>(ahead.size), state_, value).ok()) {
      return false;
    }
    return system.norm().all_finite(value);
  }

  /// What the departure in `state_` does to the state over the given length, in tolerances.
  template <AnySystem System>
  double weigh(System& system, const Vector& y, const Real& length) {
    if (!uses_residual(system)) return static_cast<double>(length) * system.norm()(state_);
    scale_rows(system, y, length, scale_);
    const auto size = [&](Index row) -> Real { return magnitude(state_[row]) * scale_[row]; };
    return static_cast<double>(size(largest_row(y.size(), size)));
  }

  Vector state_;

  RealVectorOf<Vector> scale_;
};

}  // namespace marcher::detail
