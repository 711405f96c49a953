#pragma once

#include <algorithm>
#include <exception>
#include <stdexcept>
#include <string>
#include <vector>

#include <marcher/core/bounds.hpp>
#include <marcher/core/chunks.hpp>
#include <marcher/core/interpolant.hpp>
#include <marcher/core/stats.hpp>
#include <marcher/core/step.hpp>
#include <marcher/driver/events/event.hpp>
#include <marcher/driver/status.hpp>

namespace marcher {
namespace detail {
template <StateVector Vector>
class Recorder;
}

/// All that a run computed, whether it succeeded or not.
template <StateVector Vector = Eigen::VectorXd>
class Solution {
 public:
  using Scalar = typename Vector::Scalar;
  using Time = detail::TimeOf<Scalar>;

  /// Whether the run reached the end of its span, a terminal event, or the observer's stop.
  [[nodiscard]] bool ok() const {
    return status_ != Status::running && !detail::is_failure(status_);
  }
  [[nodiscard]] Status status() const { return status_; }
  /// For a failure: what failed, at which t and h, in which component, and what to try.
  [[nodiscard]] std::string message() const {
    if (!message_.empty()) return message_;
    const char* const state = status_ == Status::running        ? "the run is under way"
                              : status_ == Status::finished     ? "the run finished"
                              : status_ == Status::steady_state ? "the state became steady"
                              : status_ == Status::stopped      ? "the observer stopped the run"
                                                                : "a terminal event ended the run";
    return detail::text({"marcher: ", state, " at t = ", last_time_});
  }
  /// With `Status::exception_thrown`, what this member of an ensemble threw.
  [[nodiscard]] const std::exception_ptr& exception() const { return exception_; }
  /// Things that the run put right by itself, but that its user should know of.
  [[nodiscard]] const std::vector<std::string>& notices() const { return notices_; }
  [[nodiscard]] const Stats& stats() const { return stats_; }

  /// These throw RunError unless `ok()`.
  [[nodiscard]] const Time& final_time() const { return require_ok().last_time_; }
  [[nodiscard]] const Vector& final_state() const { return require_ok().last_state_; }

  /// The last good time and state, of a failed run too.
  [[nodiscard]] const Time& last_time() const { return last_time_; }
  [[nodiscard]] const Vector& last_state() const { return last_state_; }

  /// The output. With `every_step`, a time at which the state jumps appears twice.
  [[nodiscard]] const std::vector<Time>& times() const { return times_; }
  [[nodiscard]] const std::vector<Vector>& states() const { return states_; }
  [[nodiscard]] const std::vector<EventRecord<Vector>>& events() const { return events_; }

  /// After `reduce_index`, the largest residual of a constraint at any step. Otherwise zero.
  [[nodiscard]] double constraint_drift() const { return constraint_drift_; }

  /// The state at time t. At a jump, and within rounding of one, it is the state after it. Throws
  /// RunError if the run never reached t, or did not keep it.
  [[nodiscard]] Vector operator()(const Time& t) const {
    const auto precedes = [this](const Time& left, const Time& right) {
      return forwards_ ? left < right : right < left;
    };
    const Time slack = detail::is_finite(t) ? detail::rounding_slack(t, start_) : Time(0);
    const auto is_near = [&](const Time& time) {
      return detail::magnitude(Time(time - t)) <= slack;
    };
    const auto piece = std::ranges::lower_bound(pieces_, t, precedes, &Piece::end);
    const bool is_inside = piece != pieces_.end() && precedes(piece->start, t);
    const Time latest = forwards_ ? t + slack : t - slack;
    auto row = std::upper_bound(times_.begin(), times_.end(), latest, precedes) - times_.begin();
    // Of the rows that rounding cannot tell from t, the latest of t itself or of a jump after it.
    for (const auto last = row; row > 0 && is_near(times_.data()[row - 1]); --row) {
      const Time& time = times_.data()[row - 1];
      const bool is_jump = row > 1 && times_.data()[row - 2] == time && precedes(t, time);
      if (time == t || is_jump) return states_.data()[row - 1];
      if (!is_inside && (row == 1 || !is_near(times_.data()[row - 2])))
        return states_.data()[last - 1];
    }
    if (!is_inside && is_near(last_time_) && (ok() || stats_.steps > 0)) return last_state_;
    if (!is_inside) throw_missing(t);
    Vector state = last_state_;
    evaluate(*piece, t, state);
    detail::clip(state, bounds_);
    return state;
  }

 private:
  friend class detail::Recorder<Vector>;
  using Real = detail::RealOf<Scalar>;

  /// The interpolant of a step, valid up to `end`, where an event may have cut it.
  struct Piece {
    Time start;
    Time end;
    Time size;
    std::size_t row;  ///< of its end
    int degree;
    /// Whether it is the polynomial through that row and those before it, and has no terms.
    bool is_through_rows;
    typename detail::Chunks<Scalar>::Place terms{};
    typename detail::Chunks<Real>::Place nodes{};
  };

  void evaluate(const Piece& piece, const Time& t, Vector& state) const {
    using detail::rows;
    if (!piece.is_through_rows) {
      const auto term = [&](int index) {
        return detail::Rows<const Scalar, Eigen::Dynamic>{
            terms_.at(piece.terms) + index * state.size(), state.size()};
      };
      return detail::evaluate_newton_form(term, nodes_.at(piece.nodes), piece.degree,
                                          static_cast<Real>((t - piece.start) / piece.size), state);
    }
    const Time* const times = times_.data() + piece.row;
    const Vector* const states = states_.data() + piece.row;
    state = states[0];
    for (int back = 1; back <= piece.degree; ++back) {
      Time weight = 1;
      for (int other = 0; other <= piece.degree; ++other) {
        if (other != back) weight *= (t - times[-other]) / (times[-back] - times[-other]);
      }
      detail::add_to(state, static_cast<Real>(weight) * (rows(states[-back]) - states[0]));
    }
  }

  [[nodiscard]] const Solution& require_ok() const {
    if (!ok()) throw RunError(message());
    return *this;
  }

  [[noreturn]] void throw_missing(const Time& t) const {
    if (detail::is_failure(status_)) throw RunError(message());
    throw RunError(detail::text(
        {message(), ", and has no output at t = ", t, " (", Time(t - last_time_), " from there)",
         pieces_.empty() ? "; only output = every_step keeps the times in between" : ""}));
  }

  Status status_ = Status::running;
  std::string message_;
  std::exception_ptr exception_;
  std::vector<std::string> notices_;
  Stats stats_;
  Time last_time_ = 0;
  Vector last_state_ = detail::zeros<Vector>(std::max(0, int{Vector::RowsAtCompileTime}));
  std::vector<Time> times_;
  std::vector<Vector> states_;
  std::vector<EventRecord<Vector>> events_;
  std::vector<Piece> pieces_;
  detail::Chunks<Scalar> terms_;
  detail::Chunks<Real> nodes_;
  detail::Bounds bounds_;
  Time start_ = 0;
  double constraint_drift_ = 0;
  bool forwards_ = true;
};

}  // namespace marcher
