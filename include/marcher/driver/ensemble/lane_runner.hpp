#pragma once

#include <array>
#include <cstddef>
#include <optional>
#include <vector>

#include <marcher/driver/ensemble/members.hpp>
#include <marcher/driver/first_step.hpp>
#include <marcher/driver/recorder.hpp>
#include <marcher/driver/schedule.hpp>
#include <marcher/driver/step_controller.hpp>
#include <marcher/driver/validation.hpp>
#include <marcher/problem/unused_members.hpp>
#include <marcher/system/lane_system.hpp>

namespace marcher::detail {

/// Runs members of an ensemble side by side, each lane with its own time and step. A lane whose
/// member finishes takes the next. Only the ordinary course of a run is handled here: a member that
/// meets any trouble is left to `solve`, which overcomes it or names it.
template <MemberList Members, Method Type>
class LaneRunner {
 public:
  using Vector = typename Members::Vector;

  LaneRunner(const Members& members, const Span<>& span, const Type& method,
             const Options<Vector>& options, std::vector<Solution<Vector>>& results)
      : members_(members),
        options_(options),
        results_(results),
        schedule_(span, {}),
        system_(options.rtol, options.atol),
        stepper_(method.make_stepper(system_, Stepping::adaptive)),
        controller_(stepper_.traits().control_law) {}

  /// Fills in the results of those members from `first` to before `end` that run to their end.
  void run(std::size_t first, std::size_t end) {
    waiting_ = first;
    end_ = end;
    try {
      for (int lane = 0; lane < width; ++lane) refill(lane);
      // Each trial counts towards max_steps, or shrinks the step towards the resolution of time.
      while (running_ > 0) {
        const Mask<width> wanted = march();
        for (int lane = 0; lane < width; ++lane) {
          if (wanted[lane]) attend(lane);
        }
      }
    } catch (...) {  // NOLINT(bugprone-empty-catch): `solve` finds out whose exception it was
    }
  }

 private:
  static constexpr int width = native_lanes;
  using Number = Lanes<width>;
  using LaneVector = Rebound<Vector, Number>;
  using Parameters = typename Members::template InLanes<Number>;
  using Together = LaneSystem<typename Members::template ProblemFor<Parameters>, LaneVector,
                              Type::traits.needs.jacobian>;
  using Alone = System<typename Members::Problem, Vector,
                       Needs{.jacobian = Together::kind() != Kind::ode, .real_solves = false}>;
  using Stepper = StepperOf<Type, Together>;

  /// The member in a lane. With no recorder, the lane only keeps its neighbours company.
  struct Occupant {
    std::size_t member = 0;
    std::optional<Recorder<Vector>> recorder;
    Stats work_before;
  };

  /// Steps until some lanes have reached their target or are stuck, and returns those. StepLoop
  /// branches on each result, which lanes cannot; this loop of their own is 3 to 4 times as fast as
  /// one over `solve`, in 4 lanes.
  [[gnu::noinline]] Mask<width> march() {
    const int direction = schedule_.direction();
    const auto [earliest, latest] = std::minmax(schedule_.span().start, schedule_.span().end);
    const double most_steps = options_.max_steps.value.value_or(default_most_steps);
    Mask<width> wanted{};
    do {
      const Number room = direction * (target_ - t_);
      const Number size = min(size_, options_.max_step);
      const Mask<width> lands = room <= min(tuning::most_stretching * size, options_.max_step);
      const Number length = select(lands, room, min(size, room / 2));
      const Number end = select(lands, target_, t_ + direction * length);
      const Number error =
          stepper_.attempt_unchecked(system_, {t_, end, end - t_, earliest, latest}, y_, next_);
      const Number sum = sum_rows<Number>(rows(next_), [&](Index row) {
        return next_.data()[row] + stepper_.end_rhs().data()[row];
      });
      const Mask<width> is_sound = isfinite(sum);
      const Mask<width> passed = error <= 1 && is_sound;
      const Number wish = length * controller_.factor(length, select(is_sound, abs(error), 1e9),
                                                      passed, stepper_.traits().error_order);
      size_ = select(lands && passed, max(size, wish), wish);
      t_ = select(passed, end, t_);
      keep_where(passed, y_, next_);
      keep_where(passed, stepper_.start_rhs(), stepper_.end_rhs());
      steps_ += select(passed, 1, 0);
      rejected_ += select(passed, 0, 1);
      wanted = (lands && passed) || !(size_ > resolution(t_)) || steps_ >= most_steps;
    } while (!any(wanted));
    return wanted;
  }

  [[gnu::always_inline]] static void keep_where(const Mask<width>& lanes, LaneVector& target,
                                                const LaneVector& source) {
    set_rows(rows(target),
             [&](Index row) { return select(lanes, source.data()[row], target.data()[row]); });
  }

  void attend(int lane) {
    Occupant& occupant = occupants_[lane];
    const double t = t_[lane];
    if (occupant.recorder && t == target_[lane]) {
      Vector y;
      set_rows(rows(y), [&](Index row) { return y_.data()[row][lane]; });
      occupant.recorder->record_point(t, y);
      if (t == schedule_.span().end) {
        occupant.recorder->set_status(Status::finished);
        results_[occupant.member] = std::move(*occupant.recorder).finish(work_of(lane), t, y);
      } else if (steps_[lane] < options_.max_steps.value.value_or(default_most_steps)) {
        target_.set(lane, occupant.recorder->next_time());
        return;
      }
    }
    if (occupant.recorder) --running_;
    occupant.recorder.reset();
    refill(lane);
  }

  void refill(int lane) {
    while (waiting_ < end_) {
      if (try_load(lane, waiting_++)) return;
    }
    if (running_ == 0) return;
    // An idle lane repeats a sound member, so that the model never sees values that no run has.
    try_load(lane, last_loaded_);
    occupants_[lane].recorder.reset();
    --running_;
    target_.set(lane, schedule_.span().end);
  }

  bool try_load(int lane, std::size_t member) {
    const Span<>& span = schedule_.span();
    Vector y = members_.start(member);
    Vector slope = y;
    std::optional<Alone> alone;
    try {
      validate_state(y, {}, "initial");
      validate_tolerances(options_.rtol, options_.atol, y);
      alone.emplace(members_.problem(member), y.size(), options_.rtol, options_.atol);
      const Step<double> ahead = schedule_.step(span.start, span.end);
      if (alone->make_consistent(ahead, options_.initialisation, {.start = true}, y, slope)) {
        return false;
      }

      const int order = stepper_.traits().error_order;
      auto work = zero_vectors<Vector, 3>(y.size());
      size_.set(lane, options_.first_step > 0
                          ? options_.first_step
                          : FirstStep<Vector>(y.size())(*alone, ahead, y, slope, order, work));
      if constexpr (Alone::kind() != Kind::ode) alone->rhs(span.start, y, slope);
    } catch (...) {
      return false;
    }
    members_.load_parameters(member, lane, running_ == 0 && lane == 0, parameters_);
    system_.set_problem(members_.problem_for(parameters_));
    system_.adopt_mass(lane, *alone);
    set_lane(y_, lane, y);
    set_lane(stepper_.start_rhs(), lane, slope);
    t_.set(lane, span.start);
    steps_.set(lane, 0);
    rejected_.set(lane, 0);
    Number marked = 0;
    marked.set(lane, 1);
    controller_.adopt(marked > 0, StepController<Number>());

    Occupant& occupant = occupants_[lane];
    occupant.member = last_loaded_ = member;
    occupant.work_before = system_.stats();
    occupant.recorder.emplace(options_.output, schedule_, Bounds{});
    occupant.recorder->add_notices(unused_members<typename Members::Problem, Vector>());
    occupant.recorder->record_point(span.start, y);
    target_.set(lane, occupant.recorder->next_time());
    ++running_;
    return true;
  }

  /// All lanes do the same work in a trial, so a member's share is what was done while it sat.
  Stats work_of(int lane) {
    const Stats& now = system_.stats();
    const Stats& before = occupants_[lane].work_before;
    return {.steps = static_cast<std::int64_t>(steps_[lane]),
            .rejected_steps = static_cast<std::int64_t>(rejected_[lane]),
            .evaluations = 1 + now.evaluations - before.evaluations,
            .jacobians = now.jacobians - before.jacobians,
            .factorisations = now.factorisations - before.factorisations,
            .linear_solves = now.linear_solves - before.linear_solves,
            .linear_solver = Type::traits.needs.jacobian ? "dense" : "none",
            .lanes = width};
  }

  const Members& members_;
  const Options<Vector>& options_;
  std::vector<Solution<Vector>>& results_;
  Schedule<double> schedule_;
  Together system_;
  Stepper stepper_;
  StepController<Number> controller_;
  Parameters parameters_{};
  LaneVector y_ = zeros<LaneVector>(Together::size());
  LaneVector next_ = y_;
  Number t_ = 0;
  Number target_ = 0;  // the next output time, or the end
  Number size_ = 0;
  Number steps_ = 0;
  Number rejected_ = 0;
  std::array<Occupant, width> occupants_;
  std::size_t waiting_ = 0;
  std::size_t end_ = 0;
  std::size_t last_loaded_ = 0;
  int running_ = 0;
};

}  // namespace marcher::detail
