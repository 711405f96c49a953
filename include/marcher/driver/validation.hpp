#pragma once

#include <limits>

#include <marcher/core/step.hpp>
#include <marcher/core/text.hpp>
#include <marcher/driver/options.hpp>
#include <marcher/methods/stepper.hpp>

namespace marcher::detail {

/// A tolerance below this many rounding errors cannot be met.
inline constexpr int least_rounding_errors = 4;

inline void validate_tolerance(const Tolerance& tolerance, const char* name, Index size) {
  if (tolerance.is_vector() && size != Eigen::Dynamic && tolerance.size() != size) {
    refuse({name, " has size ", tolerance.size(), ", but the state has size ", size});
  }
  for (Index index = 0; index < tolerance.size(); ++index) {
    if (is_finite(tolerance[index]) && tolerance[index] >= 0) continue;
    refuse({name, tolerance.is_vector() ? text({"[", index, "]"}) : "", " is ", tolerance[index],
            ", and must be finite and not negative"});
  }
}

template <StateVector Vector>
void validate_tolerances(const Tolerance& rtol, const Tolerance& atol, const Vector& y,
                         const Names& names = {}) {
  using Traits = ScalarTraits<typename Vector::Scalar>;
  validate_tolerance(rtol, "rtol", y.size());
  validate_tolerance(atol, "atol", y.size());
  const auto precision = static_cast<double>(epsilon<typename Traits::Real>());
  const double least = least_rounding_errors * precision;
  for (Index index = 0; index < y.size(); ++index) {
    if (rtol[index] > 0 && rtol[index] < least) {
      refuse({"the tolerance rtol = ", rtol[index], " is beyond the scalar type's precision of ",
              precision, "; use at least ", least, ", or 0, or a wider type"});
    }
    for (int part = 0; part < Traits::parts; ++part) {
      const auto size = static_cast<double>(magnitude(Traits::part(y[index], part)));
      if (atol[index] == 0 && (size == 0 || rtol[index] == 0)) {
        refuse({"atol is 0 for component ", unknown_label(names, index), ", and ",
                size == 0 ? "that component" : "rtol",
                " is zero too, so no error would be small enough; give a positive atol"});
      }
      if (rtol[index] == 0 && atol[index] < least * size) {
        refuse({"the tolerance atol = ", atol[index], " with rtol = 0 is beyond the scalar type's ",
                "precision of ", precision, " for component ", unknown_label(names, index),
                ", which is ", size});
      }
    }
  }
}

template <StateVector Vector>
Bounds bounds_of(const Options<Vector>& options, Index size) {
  Bounds bounds;
  for (const Index component : options.non_negative) {
    if (component < 0 || component >= size) {
      refuse({"non_negative names component ", component, ", but the state has size ", size});
    }
    bounds.push_back({component});
  }
  for (const int sign : {1, -1}) {
    const Tolerance& limits = sign > 0 ? options.lower_bounds : options.upper_bounds;
    const char* const name = sign > 0 ? "lower_bounds" : "upper_bounds";
    if (limits.is_vector() && limits.size() != size) {
      refuse({name, " has size ", limits.size(), ", but the state has size ", size});
    }
    for (Index row = 0; row < size; ++row) {
      if (sign * limits[row] <= std::numeric_limits<double>::lowest()) continue;
      if (!is_finite(limits[row])) refuse({name, " is ", limits[row], " for component ", row});
      bounds.push_back({row, sign, limits[row], Fault::out_of_bounds});
    }
  }
  return bounds;
}

/// `which` is "initial" or "changed".
template <StateVector Vector>
void validate_state(const Vector& y, const Bounds& bounds, const char* which,
                    const Names& names = {}) {
  if (y.size() == 0) refuse({"the ", which, " state has size 0"});
  if (!all_finite(y)) {
    refuse({"component ", unknown_label(names, first_non_finite(y)), " of the ", which,
            " state is not finite"});
  }
  for (const Bound& bound : bounds) {
    if (bound.fault == Fault::out_of_domain ||
        (!is_complex<ScalarOf<Vector>> && bound.excess(y) <= 0))
      continue;
    refuse({"component ", unknown_label(names, bound.component), " of the ", which,
            " state is not a real number of at ", bound.sign > 0 ? "least " : "most ",
            bound.fault == Fault::negative_component
                ? "zero, as non_negative demands"
                : text({bound.limit, ", as its bounds demand"})});
  }
}

template <RealNumber Time>
void validate_span(const Span<Time>& span) {
  const bool is_endless = magnitude(span.end) > std::numeric_limits<Time>::max();
  if (is_finite(is_endless ? span.start : Time(span.end - span.start))) return;
  refuse({"the time span from ", span.start, " to ", span.end, " is not finite"});
}

/// Only a run that is stepped by hand may have no end at all.
template <StateVector Vector, RealNumber Time>
void require_an_end(const Span<Time>& span, const Options<Vector>& options) {
  if (is_finite(span.end) || options.observer || options.until_steady ||
      std::ranges::any_of(options.events, &Event<Vector>::terminal))
    return;
  refuse(
      {"the time span from ", span.start, " to ", span.end,
       " is not finite, and there is no terminal event, observer or until_steady to end the run"});
}

template <StateVector Vector, RealNumber Time>
void validate_steps(const Options<Vector>& options, const Span<Time>& span) {
  const auto check = [](const Time& size, const char* name, bool valid) {
    if (!valid) refuse({name, " is ", size, "; a step size is positive, even backwards in time"});
  };
  check(options.fixed_step, "fixed_step", is_finite(options.fixed_step) && options.fixed_step >= 0);
  check(options.first_step, "first_step", is_finite(options.first_step) && options.first_step >= 0);
  check(options.max_step, "max_step", options.max_step > 0);
  if (options.fixed_step > options.max_step) {
    refuse({"fixed_step = ", options.fixed_step, " exceeds max_step = ", options.max_step});
  }
  const Time least = resolution(
      std::max(magnitude(span.start), is_finite(span.end) ? magnitude(span.end) : Time(0)));
  for (int index = 0; const Event<Vector>& event : options.events) {
    if (event.period != 0 && !(is_finite(event.period) && event.period > least)) {
      refuse({"the period of event ", index, " is ", event.period,
              ", and must be finite and above the resolution of time"});
    }
    ++index;
  }
  const bool fixed = options.fixed_step > 0;
  if ((fixed ? options.fixed_step : options.max_step) < least) {
    refuse({fixed ? "fixed_step" : "max_step", " is below the resolution of time, ", least});
  }
  if (!(options.max_steps.value.value_or(1) >= 1)) {
    refuse({"max_steps is ", *options.max_steps.value, ", and must be at least 1"});
  }
  constexpr int most_halvings = 30;
  if (options.max_halvings < 0 || options.max_halvings > most_halvings) {
    refuse({"max_halvings is ", options.max_halvings, ", and must be from 0 to ", most_halvings});
  }
  for (const Time& stop : options.stops) {
    if (!is_finite(stop)) refuse({"stops holds ", stop, ", which is not finite"});
  }
}

/// Times that miss the span by rounding alone, as i * dt may, count as its ends.
template <RealNumber Time>
void validate_output(const std::vector<Time>& times, const Span<Time>& span) {
  const int direction = span.end < span.start ? -1 : 1;
  const Time* previous = nullptr;
  for (const Time& time : times) {
    const Time outside =
        std::max<Time>(direction * (span.start - time), direction * (time - span.end));
    if (!is_finite(time) ||
        outside > rounding_slack(time, span.start) +
                      (is_finite(span.end) ? 4 * resolution(span.end) : Time(0))) {
      refuse({"the output time ", time, " is outside the span from ", span.start, " to ", span.end,
              ", by ", outside});
    }
    if (previous != nullptr && direction * (time - *previous) < 0) {
      refuse(
          {"the output times must be in the order of the run, but ", time, " follows ", *previous});
    }
    previous = &time;
  }
}

template <StateVector Vector>
void validate_events(const std::vector<Event<Vector>>& events) {
  using Scalar = typename Vector::Scalar;
  for (int index = 0; const Event<Vector>& event : events) {
    if (!event.condition && event.times.empty() && event.period == 0)
      refuse({"event ", index, " has no condition, times or period"});
    if (!event.condition &&
        (event.is_switch || event.fires_when_past || event.direction != Direction::any)) {
      refuse(
          {"event ", index, " has no condition for its direction, is_switch or fires_when_past"});
    }
    for (const auto& time : event.times) {
      if (!(time == time)) refuse({"the times of event ", index, " hold NaN"});
    }
    if (is_dual<Scalar> && event.condition && (event.action || event.is_switch)) {
      refuse({"event ", index, event.action ? " has an action" : " is a switch",
              ", and sensitivities are not carried across a time that depends on them. An action "
              "at known `times` is fine, and marcher::sensitivities takes all events"});
    }
    ++index;
  }
}

template <StateVector Vector, RealNumber Time>
void validate_without_state(const Span<Time>& span, const Options<Vector>& options) {
  validate_span(span);
  validate_tolerance(options.rtol, "rtol", Vector::RowsAtCompileTime);
  validate_tolerance(options.atol, "atol", Vector::RowsAtCompileTime);
  validate_steps(options, span);
  validate_output<Time>(options.output.times, span);
  validate_events(options.events);
}

/// Whether a method can take the system's index.
void check_fit(const StepperTraits& traits, AnySystem auto& system) {
  if (system.form().traits().omits_massless &&
      !(traits.meets_constraints && traits.highest_index > 0)) {
    refuse(
        {traits.name, " takes no massless unknowns here; use Newmark, GeneralisedAlpha or Radau"});
  }
  if (traits.highest_index == 0 && system.has_algebraic_part()) {
    refuse({traits.name, " is an explicit method, and the mass matrix is singular; use Radau",
            system.index() < 3 ? " or Bdf" : ""});
  }
  if (system.index() > std::max(traits.highest_index, 1)) {
    refuse({traits.name, " cannot integrate a DAE of index ", system.index(), "; use Radau",
            system.index() == 2 ? " or Bdf" : ""});
  }
}

/// Throws std::invalid_argument for the first wrong argument. Returns y.
template <StateVector Vector, RealNumber Time>
Vector validated(Vector y, const Span<Time>& span, const Options<Vector>& options,
                 const Names& names = {}) {
  validate_state(y, bounds_of(options, y.size()), "initial", names);
  validate_without_state(span, options);
  validate_tolerances(options.rtol, options.atol, y, names);
  return y;
}

}  // namespace marcher::detail
