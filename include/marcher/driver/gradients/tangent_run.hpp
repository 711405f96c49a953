#pragma once

#include <functional>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include <marcher/driver/engine.hpp>
#include <marcher/driver/gradients/jumps.hpp>
#include <marcher/driver/gradients/tangent_system.hpp>

namespace marcher::detail {

/// What an event is, apart from its functions.
struct EventOutline {
  template <StateVector Vector>
  explicit EventOutline(const Event<Vector>& event)
      : plain{.direction = event.direction,
              .terminal = event.terminal,
              .times = event.times,
              .period = event.period,
              .fires_when_past = event.fires_when_past,
              .is_switch = event.is_switch},
        has_condition(event.condition),
        has_action(event.action) {}

  Event<> plain;
  bool has_condition;
  bool has_action;
};

/// A run of a model with its tangents, by the ordinary driver. Every event gets an action that
/// carries the tangents across it.
template <std::same_as<Eigen::VectorXd> Vector>  // so that only its users compile it
class TangentRun final : Form<Vector> {
 public:
  using Base = VirtualSystem<Vector>;
  using Driver = Run<Base, VirtualStepper<Vector>>;

  struct Parts {
    Base& base;
    EventfulModel<ScalarOf<Vector>>& model;
    std::vector<EventOutline> events;
    Tangents<Vector>& tangents;
    /// Whether the one tangent only guards the steps of an adjoint.
    bool is_probe;
    bool has_own_solver;
  };

  explicit TangentRun(const Parts& parts)
      : parts_(parts),
        system_(
            parts.base, parts.tangents, *this,
            {repeated(parts.base.norm().rtol()), repeated(parts.base.norm().atol()), parts.is_probe,
             parts.tangents.count >= least_side_by_side && !parts.has_own_solver}),
        jumps_(parts.base, parts.model, parts.tangents),
        y_(parts.base.size()) {
    if (parts.base.form().traits().follows_path)
      refuse({"derivatives cannot follow a model with on_accepted_step; keep its data in y"});
    if (parts.base.form().traits().adjusts_steps)
      refuse({"derivatives take no constraints, prescribed_motion or reduce_index"});
    if (parts.base.index() > 1)
      refuse({"derivatives take a DAE of index 1, but this one has index ", parts.base.index(),
              ", as it has with massless unknowns"});
    system_.on_restart = [this](const Step<double>& ahead, Transition cause, const Vector& slope,
                                Vector& whole) {
      if (cause.may_jump()) jumps_.land(ahead, cause, slope, whole);
    };
  }

  /// Is called after each step, with the time up to which it counts. The tangent that leads up to a
  /// switch is too short to count.
  std::function<void(const Step<double>& step, double end, const Interpolant<Vector>& path)>
      on_step;

  /// `whole` is the start, as (y, s).
  template <Method Type>
  Solution<Vector> solve(const Type& method, Vector whole, const Span<double>& span,
                         Options<Vector> options) {
    parts_.tangents.refresh();
    system_.offset(1, whole);
    drop_stops_of_switches(whole.head(y_.size()), options.stops);
    options.events = carrying_events();
    if (on_step)
      options.events.push_back({.times = {infinity()}});  // so that each step is interpolated
    validate_events(options.events);
    if (options.observer) {
      options.observer = [this, observer = std::move(options.observer)](double t,
                                                                        const Vector& state) {
        return observer(t, y_ = state.head(y_.size()));
      };
    }
    Base& system = system_;
    const Stepping stepping = options.fixed_step > 0 ? Stepping::fixed : Stepping::adaptive;
    Indirect<VirtualStepper<Vector>, IndirectStepper<Type, Base>> stepper(std::in_place, method,
                                                                          system, stepping);
    Driver run(system, *stepper, ProblemReference(parts_), whole, zeros<Vector>(whole.size()), span,
               options);
    run_ = &run;
    run.start();
    run.advance_to(span.end);
    return std::move(run).solution(system);
  }

  void tell(JumpListener<Vector>& listener) { jumps_.listener = &listener; }
  [[nodiscard]] Stats& stats() { return system_.stats(); }

 private:
  /// From here on, one factorisation of a general kind costs less than the solves that it speeds
  /// up.
  static constexpr Index least_side_by_side = 6;

  /// The tangents stand still on the line that spans the last bit before a switch.
  [[nodiscard]] FormTraits traits() const override { return {.nearness = 1e7}; }

  void add_stops(const double& start, const double& end, std::vector<double>& stops) override {
    parts_.base.form().add_stops(start, end, stops);
  }

  [[nodiscard]] std::string describe(Index component) const override {
    const Index place = component - y_.size();
    if (place < 0) return parts_.base.form().describe(component);
    const Index count = parts_.tangents.count;
    return text({"the derivative of unknown ", unknown_label(parts_.base.names(), place / count),
                 parts_.is_probe ? " by the parameters and the start"
                                 : text({" by parameter ", place % count})});
  }

  Diagnosis review_step(Context<Vector>& /*run*/, const double& /*end*/,
                        const Vector& /*whole*/) override {
    if (const int event = run_->recorder().undeclared_switch(); event >= 0) {
      return text({"the model changes its law at event ", event,
                   ", where it does not fire. Give it is_switch"});
    }
    const auto& loop = run_->loop();
    if (loop.is_tangent() || (parts_.events.empty() && !on_step)) return {};
    const Step<double>& step = loop.step();
    if (on_step) on_step(step, run_->time(), loop.interpolant());
    if (jumps_.conditions.empty()) return {};
    const double way = run_->time() - step.start;
    const double gap =
        std::min(std::max(1e-10 * std::abs(way), 8 * resolution(run_->time())), std::abs(way));
    const double t = run_->time() - std::copysign(gap, way);
    near_.resize(system_.size());
    slope_.resize(system_.size());
    loop.interpolant().evaluate((t - step.start) / step.size, near_, slope_);
    slope_ /= step.size;
    system_.offset(-1, near_);
    jumps_.pass(step, t, near_, slope_);
    return {};
  }

  [[nodiscard]] Tolerance repeated(const Vector& given) const {
    Vector all(parts_.tangents.whole_size());
    all << given, given.transpose().replicate(parts_.tangents.count, 1).reshaped();
    return all;
  }

  /// A switch that depends on time alone stands for a stop at its root, and can move as that
  /// cannot.
  void drop_stops_of_switches(const Vector& y, std::vector<double>& stops) {
    const Vector other = y.array() * 1.01 + 0.01;
    for (int event = 0; event < std::ssize(parts_.events); ++event) {
      if (!parts_.events[event].has_condition) continue;
      std::erase_if(stops, [&](double t) {
        return is_switch(parts_.events[event]) && parts_.model.condition(event, t, y) == 0 &&
               parts_.model.condition(event, t, other) == 0;
      });
    }
  }

  /// An event that does nothing else may mark a change of the model's law.
  static bool is_switch(const EventOutline& event) {
    return event.plain.is_switch ||
           (event.has_condition && !event.has_action && !event.plain.terminal);
  }

  /// A switch that fires in one direction alone gets a twin for the other.
  std::vector<Event<Vector>> carrying_events() {
    std::vector<Event<Vector>> events;
    std::vector<Event<Vector>> twins;
    for (int index = 0; const EventOutline& outline : parts_.events) {
      Event<Vector>& event = events.emplace_back(outline.plain);
      event.is_switch = is_switch(outline);
      if (outline.has_condition) {
        event.condition = [this, index](double t, const Vector& whole) {
          return parts_.model.condition(index, t, y_ = whole.head(y_.size()));
        };
        jumps_.conditions.push_back(index);
      }
      event.action = carrier(index, index, outline.has_action);
      if (event.is_switch && event.direction != Direction::any) {
        twins.push_back({.condition = event.condition,
                         .direction = Direction(-static_cast<int>(event.direction)),
                         .action = carrier(
                             index, static_cast<int>(parts_.events.size() + twins.size()), false)});
      }
      ++index;
    }
    events.insert(events.end(), twins.begin(), twins.end());
    return events;
  }

  /// For the model's `event`, as number `listed` of the run.
  auto carrier(int event, int listed, bool acts) {
    return [this, event, listed, acts](double t, Vector& whole, Instant<>& instant) {
      const auto& records = run_->recorder().events();
      const auto record = std::find_if(records.rbegin(), records.rend(),
                                       [&](const auto& fired) { return fired.index == listed; });
      system_.offset(-1, whole);
      jumps_.fire(event, record->direction != Direction::any,
                  acts || is_switch(parts_.events[event]), t, whole);
      if (acts) jumps_.act(event, t, whole, instant);
      system_.offset(1, whole);
    };
  }

  Parts parts_;
  TangentSystem<Vector> system_;
  Jumps<Vector> jumps_;
  Driver* run_ = nullptr;
  Vector y_;
  Vector near_;
  Vector slope_;
};

}  // namespace marcher::detail
