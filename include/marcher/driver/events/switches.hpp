#pragma once

// Steps do not cross a declared switch. They close in on it, each a thousand times nearer, until a
// straight line can span the rest within the tolerance. `Course` is the state of the run.

#include <optional>

#include <marcher/driver/events/locator.hpp>

namespace marcher::detail {

/// The time at which the tangent meets the first switch, if that is before `end`.
template <class Course, StateVector Vector, RealNumber Time>
std::optional<Time> predict_switch(Course& run, EventLocator<Vector>& locator, Time end) {
  std::optional<Time> first;
  for (int index = 0; index < locator.count(); ++index) {
    const Side<Time>& side = locator.track(index).side;
    if (!locator.event(index).is_switch || side.sign == 0) continue;
    const auto margin = [&](const Time& t) -> Time {
      assign(run.changed,
             run.y + static_cast<RealOf<ScalarOf<Vector>>>(t - run.t) * rows(run.slope));
      const Time past = side.sign * locator.value(index, t, run.changed, run.problem) + side.band;
      return past == 0 ? std::numeric_limits<Time>::min() : past;
    };
    const Time at_end = margin(end);
    if (!(at_end < 0)) continue;
    const Time now = margin(run.t);
    first = end = now < 0 ? run.t : refine_root(margin, run.t, now, end, at_end);
  }
  return first;
}

/// The switch that cuts the step which has just been scanned, if there is one.
template <StateVector Vector, class Time = TimeOf<ScalarOf<Vector>>>
std::optional<Time> switch_at_cut(const EventLocator<Vector>& locator) {
  for (const Crossing<Time>& crossing : locator.crossings()) {
    if (crossing.time == locator.cut() && locator.event(crossing.event).is_switch)
      return crossing.time;
  }
  return {};
}

/// How far the tangent is as good as a step: within the tolerance of the state, and too short for
/// the slope to change.
template <class Course, class Time = typename Course::Time>
Time reach_of_tangent(Course& run) {
  auto& norm = run.system().norm();
  norm.rescale(run.y, 0);
  const Time by_steps =
      Time(tuning::longest_tangent / run.form().traits().nearness) * run.loop.longest();
  const double speed = norm(run.slope);
  const Time reach = speed * by_steps > 1 ? Time(1 / speed) : by_steps;
  return std::max<Time>(reach, 8 * resolution(run.t));
}

/// An event that is not declared as a switch may be one all the same, and the step may have passed
/// over a range in which the model differs. This cuts the step at the first root after which its
/// path does not follow the model.
template <class Course, StateVector Vector>
void cut_where_path_strays(Course& run, EventLocator<Vector>& locator, const Path<Vector>& path) {
  using Time = typename Course::Time;
  const auto crossings = locator.crossings();
  for (std::size_t index = 0; index < crossings.size(); ++index) {
    const Time from = crossings[index].time;
    const Time to = index + 1 < crossings.size() ? crossings[index + 1].time
                                                 : locator.cut().value_or(path.step.end);
    const double defect = from == to ? 0 : run.loop.defect_between(path, from, to);
    if (defect <= tuning::stray_defect) continue;
    if (defect > tuning::jump_defect) run.recorder.note_undeclared_switch(crossings[index].event);

    return locator.cut_at(from, path, run.problem);
  }
}

/// A change of law beyond the cut bends the path before it too. The step should then end there.
template <class Course, StateVector Vector>
bool strays_before_cut(Course& run, const EventLocator<Vector>& locator) {
  const auto cut = locator.cut();
  return cut && locator.broken() < 0 && *cut != run.loop.step().end &&
         run.schedule.is_clearly_before(run.t, *cut) &&
         run.loop.defect_between(run.path(), run.t, *cut) > tuning::stray_defect;
}

}  // namespace marcher::detail
