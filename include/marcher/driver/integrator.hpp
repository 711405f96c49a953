#pragma once

#include <utility>

#include <marcher/driver/pacer.hpp>
#include <marcher/driver/recorder.hpp>
#include <marcher/driver/validation.hpp>
#include <marcher/methods/runge_kutta/collocation.hpp>
#include <marcher/problem/start.hpp>

namespace marcher {
namespace detail {

template <class Problem, class Start>
using SpanFor = Span<TimeFor<StateOf<Problem, Start>>>;

template <class Problem, class Start>
using OptionsFor = Options<StateOf<Problem, Start>>;

template <class Problem>
concept NeedsDerivatives = std::derived_from<Problem, View> && Problem::needs_derivatives;

}  // namespace detail

/// A run that its caller steps. It owns a copy of the problem and all its working state, so a copy
/// goes on exactly as the original would. If user code throws, it keeps its last accepted step and
/// can go on from there.
template <class Problem, class Start, Method Type = Radau>
requires detail::Lowerable<Problem, Start>
class Integrator {
 public:
  using Vector = detail::StateOf<Problem, Start>;
  using Time = detail::TimeFor<Vector>;

  /// Checks the arguments and makes the start consistent. Throws std::invalid_argument.
  Integrator(Problem problem, const Start& start, const Span<Time>& span, const Type& method,
             Options<Vector> options = {})
      : t_(span.start),
        y_(detail::validated(Lowering::state(start), span, options)),
        slope_(detail::slope_guess<Problem>(start)),
        system_(detail::make_view<Lowering>(std::move(problem), start, t_, y_), y_.size(),
                options.rtol, options.atol, options.non_negative),
        schedule_(span, std::move(completed(span, options).stops)),
        pacer_(system_, method, options),
        recorder_(std::move(options.output), span, options.non_negative),
        locator_(std::move(options.events), y_, t_),
        observer_(std::move(options.observer)),
        initialisation_(options.initialisation),
        most_steps_(options.max_steps.value.value_or(pacer_.is_fixed() ? HUGE_VAL : 1e6)),
        is_absolute_(system_.norm().is_absolute() && !pacer_.is_fixed()) {
    check_method();
    if (!restart(detail::Occasion::start)) return;
    recorder_.record_point(t_, y_);
    locator_.arm(t_, y_, reference());
    if (t_ == span.end) recorder_.set_status(Status::finished);
    observe();
  }

  Integrator(Problem problem, const Start& start, const Span<Time>& span,
             Options<Vector> options = {})
      : Integrator(std::move(problem), start, span, Type{}, std::move(options)) {}

  /// Takes one step. Returns false, and takes none, if the run has ended or fails.
  bool step() { return step_towards(schedule_.span().end); }

  /// Steps until the time is exactly t. Returns false if the run ends or fails before that.
  bool advance_to(const Time& t) {
    if (!detail::is_finite(t) || schedule_.precedes(t, t_) ||
        schedule_.precedes(schedule_.span().end, t)) {
      detail::refuse({"advance_to(", t, ") is not between the current time ", t_,
                      " and the end of the span, ", schedule_.span().end});
    }
    while (t_ != t && step_towards(t)) {
    }
    return t_ == t && ok();
  }

  /// The one way to change the state or the parameters: calls change(y) or change(y, problem), then
  /// clears every cache and restores consistency. It also resumes a run that has stopped or failed.
  /// Returns `ok()`.
  template <class Change>
  requires std::invocable<Change&, Vector&> ||
      std::invocable<Change&, Vector&,
                     decltype(detail::users_problem(
                         std::declval<detail::LoweredProblem<Problem, Start, Type>&>()))>
  bool modify(Change&& change) {
    apply([&](Vector& y) {
      if constexpr (std::invocable<Change&, Vector&>) {
        change(y);
      } else {
        change(y, detail::users_problem(system_.problem()));
      }
    });
    recorder_.set_status(t_ == schedule_.span().end ? Status::finished : Status::running);
    if (!restart(detail::Occasion::change)) return false;
    recorder_.record_point(t_, y_);
    locator_.arm(t_, y_, reference());
    interrupted_ = false;
    return true;
  }

  [[nodiscard]] const Time& time() const { return t_; }
  /// The last good state.
  [[nodiscard]] const Vector& state() const { return y_; }
  [[nodiscard]] const auto& problem() const {
    return std::as_const(detail::users_problem(system_.problem()));
  }
  [[nodiscard]] const Stats& stats() const { return system_.stats(); }
  [[nodiscard]] Status status() const { return recorder_.status(); }
  /// Whether the run has not failed.
  [[nodiscard]] bool ok() const { return !detail::is_failure(status()); }
  /// Whether the run has ended, well or badly.
  [[nodiscard]] bool done() const { return status() != Status::running; }
  /// Empty unless the run has failed.
  [[nodiscard]] const std::string& message() const { return recorder_.failure_message(); }

  /// The dense output of the last step. It exists with `output = every_step`, or with events.
  [[nodiscard]] Vector state_at(const Time& t) const {
    if (t == t_) return y_;
    const detail::Step<Time>& step = pacer_.step();
    if (!has_dense_output_ || !detail::is_finite(t) || schedule_.precedes(t, step.start) ||
        schedule_.precedes(t_, t)) {
      throw RunError(detail::text({"marcher: the last step has no dense output at t = ", t}));
    }
    Vector state = y_;
    pacer_.interpolant().evaluate(static_cast<Real>((t - step.start) / step.size), state);
    detail::clip(state, system_.non_negative());
    return state;
  }

  /// All that has been computed so far.
  [[nodiscard]] Solution<Vector> solution() const& {
    return detail::Recorder<Vector>(recorder_).finish(system_, t_, y_);
  }
  [[nodiscard]] Solution<Vector> solution() && {
    return std::move(recorder_).finish(system_, t_, y_);
  }

 private:
  using Lowering = detail::LoweringFor<Problem, Start, Type>;
  using Lowered = detail::LoweredProblem<Problem, Start, Type>;
  using System =
      detail::System<Lowered, Vector, Type::differentiates || detail::NeedsDerivatives<Lowered>>;
  using Real = typename System::Real;
  using Stepper = decltype(std::declval<const Type&>().make_stepper(std::declval<System&>(), {}));
  using Path = typename detail::EventLocator<Vector>::Path;
  static constexpr bool is_view = std::derived_from<typename System::Model, detail::View>;

  detail::ProblemReference reference() {
    return detail::ProblemReference(detail::users_problem(system_.problem()));
  }

  /// Adds the stops and the event that a view brings with it.
  Options<Vector>& completed(const Span<Time>& span, Options<Vector>& options) {
    auto& model = system_.model();
    if constexpr (is_view && requires { model.add_stops(span.start, span.end, options.stops); }) {
      model.add_stops(span.start, span.end, options.stops);
    }
    if constexpr (is_view && requires { model.boundary(); }) {
      options.events.push_back({model.boundary(), Direction::falling, true});
    }
    return options;
  }

  void check_method() const {
    const detail::StepperTraits& traits = pacer_.traits();
    if (traits.highest_index == 0 && system_.has_algebraic_part()) {
      detail::refuse({traits.name, " is an explicit method, and the mass matrix is singular; use ",
                      "Radau, Bdf or Rosenbrock, or reduce_index for a DAE of index 2"});
    }
    if (system_.index() > std::max(traits.highest_index, 1)) {
      detail::refuse({traits.name, " cannot integrate a DAE of index ", system_.index(),
                      "; use Radau", system_.index() == 2 ? ", Bdf or reduce_index" : ""});
    }
  }

  detail::Complaint make_consistent(const detail::Step<Time>& ahead, detail::Occasion occasion,
                                    Vector& y) {
    if constexpr (requires {
                    pacer_.stepper().make_consistent(system_, ahead, initialisation_, occasion, y,
                                                     slope_);
                  }) {
      return pacer_.stepper().make_consistent(system_, ahead, initialisation_, occasion, y, slope_);
    } else if constexpr (requires {
                           pacer_.stepper().make_consistent(system_, ahead, y, slope_);
                         }) {
      return pacer_.stepper().make_consistent(system_, ahead, y, slope_);
    } else {
      return detail::make_consistent(system_, ahead, initialisation_, occasion, y, slope_);
    }
  }

  /// Forgets all history, and makes the state consistent.
  [[gnu::noinline]] bool restart(detail::Occasion occasion) {
    if (occasion == detail::Occasion::change) {
      system_.refresh();
      check_method();
    }
    system_.discard_jacobian();
    const detail::Step<Time> ahead = schedule_.step(t_, schedule_.stretch_end());
    if constexpr (is_view && requires { system_.model().cross_stop(t_, t_, y_); }) {
      if (occasion == detail::Occasion::stop) {
        system_.model().cross_stop(pacer_.step().at(1), ahead.at(0), y_);
      }
    }
    detail::Complaint complaint = make_consistent(ahead, occasion, y_);
    if constexpr (is_view && requires { system_.model().review_start(system_, t_, y_); }) {
      if (!complaint) complaint = system_.model().review_start(system_, ahead.at(0), y_);
    }
    if (complaint) {
      recorder_.set_status(Status::inconsistent, detail::initialisation_message(t_, *complaint));
      return false;
    }
    detail::clip(y_, system_.non_negative());
    pacer_.restart(system_, schedule_, t_, y_, slope_);
    return true;
  }

  [[gnu::noinline]] bool fail(const detail::Failure& failure) {
    const Time size =
        pacer_.step().size == 0 ? pacer_.size() : detail::magnitude(pacer_.step().size);
    recorder_.set_status(failure.status,
                         detail::text({"marcher: ", pacer_.traits().name, " failed at t = ", t_,
                                       " with step size h = ", size, ": ", failure.cause, "."}));
    interrupted_ = false;
    return false;
  }

  bool step_towards(const Time& target) {
    if (done()) return false;
    if (interrupted_ && !recover()) return false;
    if (static_cast<double>(stats().steps) >= most_steps_ || is_absolute_) [[unlikely]] {
      if (!check_limits()) return false;
    }
    interrupted_ = true;
    has_dense_output_ = false;
    const Time limit =
        schedule_.precedes(target, schedule_.stretch_end()) ? target : schedule_.stretch_end();
    const bool is_bare = locator_.empty() && recorder_.keeps_nothing();
    const auto interpolates = [&](const Time& end) {
      return !is_bare && (!locator_.empty() || recorder_.interpolates(end));
    };
    const detail::Outcome outcome = pacer_.take(system_, schedule_, t_, y_, limit, interpolates);
    if (!outcome.ok()) [[unlikely]] {
      return fail(detail::explain(system_, pacer_.stepper(), outcome, pacer_.is_fixed()));
    }
    if (!is_bare && !record(interpolates(pacer_.step().end))) return false;
    pacer_.accept(system_);
    ++system_.stats().steps;
    const bool is_cut = !is_bare && locator_.cut();
    t_ = is_cut ? *locator_.cut() : pacer_.step().end;
    if constexpr (Vector::RowsAtCompileTime == Eigen::Dynamic) {
      y_.swap(is_cut ? changed_ : pacer_.next());
    } else {
      y_ = is_cut ? changed_ : pacer_.next();
    }
    if constexpr (detail::HasStepHook<typename System::Model, Vector>)
      system_.model().on_accepted_step(t_, std::as_const(y_));
    if (is_view || is_cut || t_ == schedule_.stretch_end()) [[unlikely]] {
      conclude(is_cut);
    }
    interrupted_ = false;
    observe();
    return true;
  }

  /// Locates the events of the step found, and records it. At a cut, leaves the state in
  /// `changed_`.
  [[gnu::noinline]] bool record(bool has_dense_output) {
    const Path path{pacer_.step(), y_, pacer_.next(), pacer_.interpolant()};
    if (!locator_.empty()) {
      if (const auto failure = locator_.scan(path, reference())) return fail(*failure);
    }
    for (const auto& crossing : locator_.crossings()) {
      path.evaluate(crossing.time, changed_);
      detail::clip(changed_, system_.non_negative());
      recorder_.record_event({crossing.event, crossing.time, changed_, crossing.direction});
    }
    const auto& cut = locator_.cut();
    recorder_.record_step(path, cut.value_or(path.step.end), cut ? changed_ : path.end);
    has_dense_output_ = has_dense_output;
    return true;
  }

  /// What may follow an accepted step: events, a stop, or the end.
  [[gnu::noinline]] void conclude(bool is_cut) {
    if constexpr (is_view && requires { system_.model().review_step(t_, y_); }) {
      if (const auto complaint = system_.model().review_step(pacer_.step().at(1), y_)) {
        fail({Status::unsuitable_problem, *complaint});
        return;
      }
    }
    const bool is_at_end = t_ == schedule_.span().end;
    const bool is_at_stop = !is_at_end && t_ == schedule_.stretch_end();
    if (is_at_stop) schedule_.pass_stop();
    if (is_cut) {
      handle_events();
    } else if (is_at_stop) {
      changed_ = y_;
      if (restart(detail::Occasion::stop) && has_jumped()) recorder_.record_point(t_, y_);
    }
    if (is_at_end && !done()) recorder_.set_status(Status::finished);
  }

  /// Whether making `changed_` consistent moved it by more than its error could explain.
  bool has_jumped() {
    if (!system_.has_algebraic_part()) return false;
    return system_.norm().across(detail::rows(y_) - changed_, y_, changed_) > 100;
  }

  void handle_events() {
    Time probe = t_ + pacer_.step().size / 1024;
    changed_ = y_;
    if (!schedule_.precedes(probe, schedule_.stretch_end()) ||
        make_consistent(schedule_.step(t_, schedule_.stretch_end()), detail::Occasion::stop,
                        changed_))
      probe = t_;
    if (const auto failure = locator_.fire(y_, slope_, probe, reference())) {
      fail(*failure);
      return;
    }
    bool has_acted = false;
    bool is_terminal = false;
    for (const auto& crossing : locator_.crossings()) {
      if (crossing.time != t_) continue;
      const Event<Vector>& event = locator_.event(crossing.event);
      is_terminal = is_terminal || event.terminal;
      if (!event.action) continue;
      has_acted = true;
      changed_ = y_;
      event.action(t_, changed_, reference());
      if (changed_.size() == y_.size() && !detail::all_finite(changed_)) {
        fail({Status::not_finite,
              detail::text({"the action of event ", crossing.event, " left component ",
                            detail::first_non_finite(changed_), " non-finite"})});
        return;
      }
      adopt_change();
    }
    if (has_acted) {
      changed_ = y_;
      if (!restart(detail::Occasion::change)) return;
      recorder_.record_point(t_, y_);
      locator_.rearm(has_jumped() ? y_ : changed_, y_, slope_, probe, reference());
    }
    if (is_terminal) recorder_.set_status(Status::terminal_event);
  }

  /// Lets change(y) work on a copy, so that a change that throws or is refused leaves the state
  /// alone.
  void apply(auto&& change) {
    interrupted_ = true;
    changed_ = y_;
    change(changed_);
    adopt_change();
  }

  void adopt_change() {
    if (const Eigen::Index size = changed_.size(); size != y_.size()) {
      changed_ = y_;
      detail::refuse(
          {"the changed state has size ", size, ", but this run's has size ", y_.size()});
    }
    detail::validate_state(changed_, system_.non_negative(), "changed");
    y_ = changed_;
  }

  /// Goes on after an exception, which may have left any cache half written.
  [[gnu::noinline]] bool recover() {
    if (t_ == schedule_.span().end) recorder_.set_status(Status::finished);
    if (t_ == schedule_.stretch_end() && !done()) schedule_.pass_stop();
    if (done() || !restart(detail::Occasion::change)) return false;
    locator_.arm(t_, y_, reference());
    return true;
  }

  [[gnu::noinline]] bool check_limits() {
    if (static_cast<double>(stats().steps) >= most_steps_) {
      const char* const advice = pacer_.is_fixed() ? "Raise max_steps or fixed_step"
                                 : Type::differentiates
                                     ? "Options::trace shows what holds the steps back"
                                     : "If the problem is stiff, use an implicit method";
      const double needed = static_cast<double>((schedule_.span().end - t_) / pacer_.step().size);
      return fail({Status::too_many_steps,
                   detail::text({"max_steps = ", most_steps_, " steps are used up, and about ",
                                 std::ceil(needed), " more of this size remain. ", advice})});
    }
    auto& norm = system_.norm();
    norm.rescale(y_, 1);
    if (norm.round_off() < 1) return true;
    return fail(
        {Status::tolerance_too_small,
         detail::text({"component ", norm.worst(y_), " has outgrown its tolerance: atol is ",
                       "below its rounding error. Give it a positive rtol"})});
  }

  void observe() {
    if (observer_ && ok() && observer_(t_, y_) == Flow::stop && !done()) {
      recorder_.set_status(Status::stopped);
    }
  }

  Time t_;
  Vector y_;
  Vector slope_;
  Vector changed_ = y_;
  System system_;
  detail::Schedule<Time> schedule_;
  detail::Pacer<System, Stepper> pacer_;
  detail::Recorder<Vector> recorder_;
  detail::EventLocator<Vector> locator_;
  detail::Observer<Time, Vector> observer_;
  Initialisation initialisation_;
  double most_steps_;
  bool is_absolute_;
  bool interrupted_ = false;
  bool has_dense_output_ = false;
};

template <class Problem, class Start, Method Type>
Integrator(Problem, const Start&, const detail::SpanFor<Problem, Start>&, const Type&,
           detail::OptionsFor<Problem, Start> = {}) -> Integrator<Problem, Start, Type>;

template <class Problem, class Start>
Integrator(Problem, const Start&, const detail::SpanFor<Problem, Start>&,
           detail::OptionsFor<Problem, Start> = {}) -> Integrator<Problem, Start, Radau>;

}  // namespace marcher
