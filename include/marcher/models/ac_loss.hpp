#pragma once

#include <array>
#include <cmath>
#include <concepts>
#include <numbers>

#include <marcher/driver/solution.hpp>
#include <marcher/models/common/parameter_checks.hpp>
#include <marcher/models/power_law.hpp>

namespace marcher::models {

/// The heat released between two times, in J/m: the integral of `model.power(t, y, part...)` by
/// Gauss's rule on each step of a run with dense output. `part` may name a region or a conductor.
template <class Model>
double ac_loss(const Model& model, const Solution<>& run, double from, double to,
               std::integral auto... part) {
  check_parameter("the start of the loss's interval", from);
  check_parameter("the end of the loss's interval", to, to >= from, "after its start");
  const double offset = std::sqrt(0.15);
  const std::array<std::array<double, 2>, 3> rule{
      {{0.5 - offset, 5.0 / 18}, {0.5, 8.0 / 18}, {0.5 + offset, 5.0 / 18}}};
  for (const double end : {from, to}) static_cast<void>(run(end));  // throws if out of reach
  double loss = 0;
  const auto add_until = [&](double end) {
    for (const auto& [node, weight] : rule) {
      const double t = from + node * (end - from);
      loss += weight * (end - from) * model.power(t, run(t), part...);
    }
    from = end;
  };
  for (const double time : run.times()) {
    if (from < time && time < to) add_until(time);
  }
  add_until(to);
  return loss;
}

namespace detail {

/// mu0 Ic^2 / pi times `shape`, whose closed form cancels for small F; there `series` serves.
inline double norris_loss(double critical_current, double ratio, double shape, double series) {
  check_positive("the critical current", critical_current);
  check_parameter("the ratio of current to critical current", ratio, ratio >= 0 && ratio <= 1,
                  "from 0 to 1");
  return vacuum_permeability * critical_current * critical_current / std::numbers::pi *
         (ratio < 2e-3 ? series : shape);
}

inline double times_logarithm(double x) { return x > 0 ? x * std::log(x) : 0; }

}  // namespace detail

/// The loss of a cycle, in J/m, of an elliptic or round wire in the critical state that carries a
/// current of amplitude `ratio * critical_current` (Norris 1970).
inline double norris_ellipse_loss(double critical_current, double ratio) {
  return detail::norris_loss(critical_current, ratio,
                             detail::times_logarithm(1 - ratio) + ratio - ratio * ratio / 2,
                             std::pow(ratio, 3) * (1.0 / 6 + ratio / 12 + ratio * ratio / 20));
}

/// The same for a thin strip.
inline double norris_strip_loss(double critical_current, double ratio) {
  return detail::norris_loss(
      critical_current, ratio,
      detail::times_logarithm(1 - ratio) + detail::times_logarithm(1 + ratio) - ratio * ratio,
      std::pow(ratio, 4) * (1.0 / 6 + ratio * ratio / 15));
}

}  // namespace marcher::models
