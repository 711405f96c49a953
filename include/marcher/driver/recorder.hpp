#pragma once

#include <exception>
#include <utility>

#include <marcher/driver/event_locator.hpp>
#include <marcher/driver/options.hpp>
#include <marcher/driver/solution.hpp>

namespace marcher::detail {

/// Builds a Solution as the run goes.
template <StateVector Vector>
class Recorder {
 public:
  using Time = TimeOf<typename Vector::Scalar>;
  using Path = typename EventLocator<Vector>::Path;

  Recorder(Output<Time> output, const Span<Time>& span, const std::vector<Index>& non_negative)
      : output_(std::move(output)), span_(span) {
    solution_.forwards_ = span.start <= span.end;
    solution_.non_negative_ = non_negative;
  }

  [[nodiscard]] Status status() const { return solution_.status_; }
  [[nodiscard]] const std::string& failure_message() const { return solution_.message_; }
  [[nodiscard]] const std::vector<Index>& non_negative() const { return solution_.non_negative_; }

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

  /// The state at the start, or after a jump.
  void record_point(const Time& t, const Vector& y) {
    if (output_.kind == OutputKind::every_step) add_row(t, y);
    while (is_due(t)) add_row(output_.times[next_output_++], y);
  }

  /// A step, up to time `end` and state y.
  [[gnu::noinline]] void record_step(const Path& path, const Time& end, const Vector& y) {
    if (output_.kind == OutputKind::every_step && end != path.step.start) {
      const Interpolant<Vector>& interpolant = path.interpolant;
      solution_.pieces_.push_back(
          {path.step.start, end, path.step.size, std::ssize(solution_.nodes_), interpolant.degree});
      for (int index = 0; index <= interpolant.degree; ++index) {
        const Vector& term = interpolant.terms[index];
        solution_.nodes_.push_back(interpolant.nodes[index]);
        solution_.terms_.insert(solution_.terms_.end(), term.data(), term.data() + term.size());
      }
      add_row(end, y);
    }
    while (is_due(end)) {
      const Time time = due_time();
      add_row(output_.times[next_output_++], y);
      path.evaluate(time, solution_.states_.back());
      clip(solution_.states_.back(), solution_.non_negative_);
    }
  }

  void record_event(EventRecord<Vector> record) { solution_.events_.push_back(std::move(record)); }

  /// Gives up the solution, with the state of the run filled in.
  template <AnySystem System>
  Solution<Vector> finish(System& system, const Time& t, const Vector& y) && {
    if (const auto missed = system.jacobian_report().missed) {
      add_notice(
          text({"Jacobian entry (", missed->first, ", ", missed->second,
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

  void add_row(const Time& t, const Vector& y) {
    solution_.times_.push_back(t);
    solution_.states_.push_back(y);
  }

  Output<Time> output_;
  Span<Time> span_;
  std::size_t next_output_ = 0;
  Solution<Vector> solution_;
};

}  // namespace marcher::detail
