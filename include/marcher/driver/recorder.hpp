#pragma once

#include <exception>
#include <utility>

#include <marcher/driver/path.hpp>
#include <marcher/driver/schedule.hpp>
#include <marcher/driver/solution.hpp>

namespace marcher::detail {

/// Builds a Solution as the run goes.
template <StateVector Vector>
class Recorder {
 public:
  using Time = TimeOf<typename Vector::Scalar>;

  Recorder(Output<Time> output, const Schedule<Time>& schedule, const Bounds& bounds)
      : output_(std::move(output)), span_(schedule.span()) {
    solution_.forwards_ = schedule.direction() > 0;
    solution_.start_ = span_.start;
    solution_.bounds_ = bounds;
    if (output_.kind != OutputKind::every_step) return;
    constexpr std::size_t usual_steps = 64;
    solution_.times_.reserve(usual_steps);
    solution_.states_.reserve(usual_steps);
    solution_.pieces_.reserve(usual_steps);
  }

  [[nodiscard]] Status status() const { return solution_.status_; }
  [[nodiscard]] const std::string& failure_message() const { return solution_.message_; }
  [[nodiscard]] const Bounds& bounds() const { return solution_.bounds_; }

  [[nodiscard]] const std::vector<EventRecord<Vector>>& events() const { return solution_.events_; }
  /// An event at which the model seems to change its law, though it is no switch; or -1.
  [[nodiscard]] int undeclared_switch() const { return undeclared_switch_; }

  void set_status(Status status, std::string message = {}) {
    solution_.status_ = status;
    solution_.message_ = std::move(message);
  }

  [[nodiscard]] bool keeps_nothing() const { return output_.kind == OutputKind::final_only; }

  /// Whether a step that ends at the given time needs its dense output.
  [[nodiscard]] bool interpolates(const Time& end) const {
    return output_.kind == OutputKind::every_step || is_due(end);
  }

  /// The next time that was asked for, or the end of the span.
  [[nodiscard]] Time next_time() const {
    return next_output_ < output_.times.size() ? due_time() : span_.end;
  }

  /// The state at the start, or after a jump. That stands for the times within rounding of it too.
  void record_point(const Time& t, const Vector& y) {
    if (output_.kind == OutputKind::every_step) return add_row(t, y);
    const Time slack = rounding_slack(t, span_.start);
    const auto is_near = [&](const Time& time) { return magnitude(Time(time - t)) <= slack; };
    for (auto row = next_output_; row > 0 && is_near(solution_.times_[row - 1]); --row)
      solution_.states_[row - 1] = y;
    while (next_output_ < output_.times.size() && (is_due(t) || is_near(due_time())))
      add_row(output_.times[next_output_++], y);
  }

  /// A step, up to time `end` and state y.
  [[gnu::noinline]] void record_step(const Path<Vector>& path, const Time& end, const Vector& y) {
    if (output_.kind == OutputKind::every_step && end != path.step.start) {
      add_row(end, y);
      add_piece(path, end);
    }
    while (is_due(end)) {
      const Time time = due_time();
      add_row(output_.times[next_output_++], y);
      path.evaluate(time, solution_.states_.back());
      clip(solution_.states_.back(), solution_.bounds_);
    }
  }

  void record_event(EventRecord<Vector> record) { solution_.events_.push_back(std::move(record)); }

  void note_undeclared_switch(int event) { undeclared_switch_ = event; }
  /// An event of any direction has turned its condition back by changing the model alone.
  void note_turn(int event) { turned_ = event; }

  /// Gives up the solution, with the state of the run filled in.
  template <AnySystem System>
  Solution<Vector> finish(System& system, const Time& t, const Vector& y) && {
    for (const Bound& bound : system.bounds()) {
      if (bound.fault != Fault::out_of_domain) continue;
      solution_.bounds_.push_back(bound);
      add_notice(text({"the model is not finite where component ",
                       unknown_label(system.names(), bound.component),
                       " is negative, so the run kept it at zero or above; non_negative would say "
                       "so from the start"}));
    }
    if (is_dual<ScalarOf<Vector>> && std::ranges::any_of(solution_.events_, [&](const auto& event) {
          return event.direction != Direction::any && event.time != t;
        })) {
      add_notice(
          "the sensitivities leave out how the time of an event moves, and so are wrong if the "
          "model jumps there; marcher::sensitivities does not");
    }
    if (undeclared_switch_ >= 0) {
      add_notice(text({"the model seems to change its law at event ", undeclared_switch_,
                       ". Only with is_switch is that sure to be resolved within the tolerance"}));
    }
    if (turned_ >= 0 &&
        std::ranges::count(solution_.events_, turned_, &EventRecord<Vector>::index) == 1) {
      add_notice(
          text({"the action of event ", turned_,
                " turned its condition back, and the event never fired again. If it is a relay "
                "that should have switched back, give each direction an event of its own"}));
    }
    if (const auto missed = system.jacobian_report().missed) {
      add_notice(
          text({"Jacobian entry (", row_label(system.names(), missed->first), ", ",
                unknown_label(system.names(), missed->second),
                ") lies outside the declared band or pattern, which was widened to hold it"}));
    }
    add_notices(system.notices());
    solution_.constraint_drift_ = system.form().drift();
    return std::move(*this).finish(system.stats(), t, y);
  }

  Solution<Vector> finish(const Stats& stats, const Time& t, const Vector& y) && {
    solution_.stats_ = stats;
    solution_.last_time_ = t;
    solution_.last_state_ = y;
    if (keeps_nothing() && solution_.ok()) add_row(t, y);
    return std::move(solution_);
  }

  void add_notice(std::string notice) { add_notice(solution_, std::move(notice)); }
  void add_notices(const std::vector<std::string>& notices) {
    for (const std::string& notice : notices) add_notice(notice);
  }
  static void add_notice(Solution<Vector>& solution, std::string notice) {
    solution.notices_.push_back(std::move(notice));
  }

  /// Marks a solution as ended by the exception that is being handled.
  static void note_exception(Solution<Vector>& solution) {
    solution.status_ = Status::exception_thrown;
    solution.exception_ = std::current_exception();
    solution.message_ = text({"marcher: an exception ended the run after ", solution.stats_.steps,
                              " steps: ", words_of(solution.exception_)});
  }

 private:
  [[nodiscard]] Time due_time() const {
    const auto [earliest, latest] = std::minmax(span_.start, span_.end);
    return std::clamp(output_.times[next_output_], earliest, latest);
  }

  [[nodiscard]] bool is_due(const Time& end) const {
    if (next_output_ == output_.times.size()) return false;
    return solution_.forwards_ ? due_time() <= end : due_time() >= end;
  }

  void add_piece(const Path<Vector>& path, const Time& end) {
    const Interpolant<Vector>& interpolant = path.interpolant;
    const auto count = static_cast<std::size_t>(interpolant.degree) + 1;
    const std::size_t row = solution_.times_.size() - 1;
    bool is_through_rows = interpolant.is_through_steps && end == path.step.end && row + 1 >= count;
    for (std::size_t back = 1; is_through_rows && back < count; ++back) {
      const auto node =
          static_cast<double>((solution_.times_[row - back] - path.step.start) / path.step.size);
      is_through_rows = std::abs(node - static_cast<double>(interpolant.nodes[back])) < 1e-9;
    }
    auto& piece = solution_.pieces_.emplace_back(typename Solution<Vector>::Piece{
        path.step.start, end, path.step.size, row, interpolant.degree, is_through_rows});
    if (is_through_rows) return;
    const Index size = path.end.size();
    piece.nodes = solution_.nodes_.add(interpolant.degree + 1);
    piece.terms = solution_.terms_.add((interpolant.degree + 1) * size);
    auto* node = solution_.nodes_.at(piece.nodes);
    Rows<ScalarOf<Vector>, Vector::RowsAtCompileTime> term{solution_.terms_.at(piece.terms), size};
    for (std::size_t index = 0; index < count; ++index, term.data += size) {
      *node++ = interpolant.nodes[index];
      assign(term, interpolant.terms[index]);
    }
  }

  void add_row(const Time& t, const Vector& y) {
    solution_.times_.push_back(t);
    solution_.states_.push_back(y);
  }

  Output<Time> output_;
  Span<Time> span_;
  std::size_t next_output_ = 0;
  Solution<Vector> solution_;
  int undeclared_switch_ = -1;
  int turned_ = -1;
};

}  // namespace marcher::detail
