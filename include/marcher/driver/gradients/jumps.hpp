#pragma once

#include <cmath>
#include <vector>

#include <marcher/autodiff/time_derivative.hpp>
#include <marcher/driver/gradients/block_solver.hpp>
#include <marcher/driver/gradients/constraints.hpp>
#include <marcher/driver/gradients/tangents.hpp>

namespace marcher::detail {

/// A consistent state on one side of a jump, with its slope, the algebraic part too.
template <std::same_as<Eigen::VectorXd> Vector>
struct JumpSide {
  double t = 0;
  Vector y;
  Vector slope;
};

/// What the way back must be told of a jump, in the order of these calls.
template <std::same_as<Eigen::VectorXd> Vector>
struct JumpListener {
  virtual ~JumpListener() = default;
  /// A condition has set the instant, and passes through zero at that rate.
  virtual void trigger(int event, const JumpSide<Vector>& before, double rate) = 0;
  /// An action is about to run. `by_time` is empty if the instant does not move.
  virtual void act(int event, double t, const Vector& y, const Vector& by_time,
                   Instant<>& instant) = 0;
  /// `before` is null if the instant does not move.
  virtual void land(const JumpSide<Vector>* before, const JumpSide<Vector>& after) = 0;
};

/// Carries tangents s across an instant whose time moves by dt with the parameters (Galan, Feehery
/// and Barton 1999). Before it, s + y' dt is the change of the state at that time. Actions map that
/// change, and after them y' dt comes off again. A condition g sets dt = -(g_y s + g_p) / g'.
template <std::same_as<Eigen::VectorXd> Vector>  // so that only its users compile it
class Jumps {
 public:
  Jumps(VirtualSystem<Vector>& base, EventfulModel<ScalarOf<Vector>>& model,
        Tangents<Vector>& tangents)
      : base_(base),
        model_(model),
        tangents_(tangents),

        delays_(zeros<Vector>(tangents.count)) {}

  /// A step has ended. `whole` is its dense output just before that, on the near side of any
  /// switch,
  /// and `slope` is that of the dense output.
  void pass(const Step<double>& step, double t, const Vector& whole, const Vector& slope) {
    path_slope_ = slope.head(base_.size());
    step_size_ = step.size;
    back_ = {t, step.start, step.start - t, step.earliest, step.latest};
    near_ = whole;
    has_stepped_ = true;
  }

  /// An event fires, `by_condition` or by its time. It `has_effect` by an action, or as a switch.
  /// Leaves the state for its action.
  void fire(int event, bool by_condition, bool has_effect, double t, Vector& whole) {
    if (t == time_) {  // it shares the instant
      if (is_first_round_ && (by_condition ? !agrees(find_delays(event)) : moves_)) {
        fail_derivatives(Status::unsuitable_problem, t,
                         {"event ", event, " coincides with event ", leader_,
                          ", and the parameters move them apart. So there is no one derivative"});
      }
    } else {
      const bool follows_stop = is_stop_ && std::abs(t - time_) <= rounding_slack(t, origin_);
      time_ = t;
      leader_ = event;
      is_first_round_ = true;
      moves_ = by_condition;
      set_zero(delays_);
      if (moves_) open(event, follows_stop, whole);
    }
    has_effect_ = has_effect_ || has_effect;
    if (!is_open_) reopen(whole);
  }

  void act(int event, double t, Vector& whole, Instant<>& instant) {
    const Index size = base_.size();
    Vector y = whole.head(size);
    const Vector by_time = moves_ ? differentiate_action(event, t, y, instant) : Vector();
    Instant<> rehearsal = Instants::rehearsal(instant, [](double, int) {});
    if (listener != nullptr) listener->act(event, t, y, by_time, rehearsal);
    tangents_.act(event, t, whole, rehearsal);
    model_.act(event, t, y, instant);
    whole.head(size) = y;
    if (moves_) shift(1, by_time, whole);
  }

  /// The run starts afresh from a consistent y.
  void land(const Step<double>& ahead, Transition cause, const Vector& slope, Vector& whole) {
    if (ahead.start != time_ || cause.start) {
      time_ = ahead.start;
      moves_ = false;
    }
    if (cause.start) origin_ = time_;
    if (!is_open_) reopen(whole);
    const bool goes_on = moves_ && !has_effect_ && !cause.stop;
    const JumpSide<Vector> after{ahead.at(0), whole.head(base_.size()),
                                 goes_on ? side_.slope : slope};
    if (moves_) shift(-1, after.slope, whole);
    if (listener != nullptr) listener->land(moves_ ? &side_ : nullptr, after);
    side_ = after;
    near_ = whole;
    back_ = {after.t, ahead.end, ahead.size, ahead.earliest, ahead.latest};
    is_stop_ = cause.stop;
    is_open_ = is_first_round_ = has_stepped_ = has_effect_ = false;
  }

  std::vector<int> conditions;  ///< the events that have one
  JumpListener<Vector>* listener = nullptr;

 private:
  void shift(int sign, const Vector& rate, Vector& whole) const {
    for (Index row = 0; row < rate.size(); ++row)
      whole.segment(tangents_.place(row, 0), tangents_.count) += sign * rate[row] * delays_;
  }

  /// A later round of the same instant starts from the side on which the last has landed.
  void reopen(Vector& whole) {
    if (moves_) shift(1, side_.slope, whole);
    is_open_ = true;
  }

  JumpSide<Vector> settle(double t, const Vector& y) {
    JumpSide<Vector> side{t, y, side_.slope};
    const Step<double> around{t, back_.end, back_.end - t, back_.earliest, back_.latest};
    if (const Diagnosis diagnosis =
            base_.make_consistent(around, Initialisation::solve, {}, side.y, side.slope)) {
      fail_derivatives(Status::inconsistent, t, {*diagnosis});
    }
    if (has_stepped_ && base_.differentiates()) smooth(side);
    return side;
  }

  /// In a stiff component, the model's slope is the state's error times a huge rate. There the
  /// slope of the dense output takes its place, by adding (alpha M - J)^-1 J times their
  /// difference.
  void smooth(JumpSide<Vector>& side) {
    if (!base_.linearise(side.t, side.y, side.slope, step_size_).ok()) return;
    Vector change = base_.jacobian() * (side.slope - path_slope_);
    if (base_.has_algebraic_part()) {
      MassSplitting<Vector, false> splitting;
      splitting.split(base_.mass(), base_.jacobian_report().uncertainty);
      change -= Vector(splitting.constraints() * change);
    }
    FactorsFor<Vector, false> factors;
    if (!factors.factor(assemble<Eigen::SparseMatrix<ScalarOf<Vector>>>(
            base_.size(), [&](auto&& add) { list_shifted(base_, 4 / step_size_, add); })))
      return;
    factors.solve(change);
    side.slope += change;
  }

  /// The tangents are taken from the near side, where their algebraic part has not yet jumped.
  void open(int event, bool follows_stop, Vector& whole) {
    const Index size = base_.size();
    if (has_stepped_) side_ = settle(back_.at(0), near_.head(size));
    delays_ = find_delays(event);
    if (follows_stop && !all_zero(delays_)) {
      fail_derivatives(Status::unsuitable_problem, time_,
                       {"event ", event,
                        " falls on a stop, and the parameters move it away. Leave that stop out"});
    }
    if (listener != nullptr) listener->trigger(event, side_, rate_of(event, side_));
    whole.tail(whole.size() - size) = near_.tail(whole.size() - size);
  }

  [[nodiscard]] bool agrees(const Vector& delays) const {
    return (delays - delays_).norm() <=
           std::sqrt(base_.norm().rtol().maxCoeff() + epsilon<double>()) *
               (delays.norm() + delays_.norm());
  }

  /// g_y v.
  double along(int event, const JumpSide<Vector>& side, const Vector& direction) {
    Vector whole = zeros<Vector>(tangents_.whole_size());
    whole.head(side.y.size()) = side.y;
    const double by_parameters = tangents_.condition(event, side.t, whole)[0];
    for (Index row = 0; row < direction.size(); ++row)
      whole[tangents_.place(row, 0)] = direction[row];
    return tangents_.condition(event, side.t, whole)[0] - by_parameters;
  }

  /// The room for differences in time: the stretch, on the side that the steps have come from.
  [[nodiscard]] double reach() const {
    const double room = back_.size < 0 ? back_.earliest - back_.start : back_.latest - back_.start;
    return std::clamp(room, -1 - std::abs(time_), 1 + std::abs(time_)) / 16;
  }

  double rate_of(int event, const JumpSide<Vector>& side) {
    Vector by_time(1);
    TimeDifferences<Vector>(1).at_any_scale(
        [&](double t, Vector& value) { value[0] = model_.condition(event, t, side.y); }, side.t,
        reach(), by_time);
    return by_time[0] + along(event, side, side.slope);
  }

  /// The rate must hold while the condition changes by many times its error.
  Vector find_delays(int event) {
    const double rate = rate_of(event, side_);
    double error = 0;
    for (const Index key : {0, 1, 2}) {
      Vector tolerances(side_.y.size());
      for (Index row = 0; row < tolerances.size(); ++row)
        tolerances[row] = (pseudo_random(3 * row + key) < 1.5 ? -1 : 1) *
                          base_.norm().tolerance(row, side_.y[row]);
      error = std::max(error, std::abs(along(event, side_, tolerances)));
    }
    double doubt = rate == 0 || !is_finite(rate) ? infinity() : 0;
    if (doubt == 0 && error > 0 && reach() != 0) {
      const double wanted = tuning::clear_crossing * error / std::abs(rate);
      const double way =
          std::clamp(reach() < 0 ? -wanted : wanted, -std::abs(reach()), std::abs(reach()));
      doubt =
          std::abs(rate_of(event, settle(side_.t + way, side_.y + way * side_.slope)) / rate - 1) *
          wanted / std::abs(way);
    }
    if (!(doubt < 1)) {
      fail_derivatives(Status::unsuitable_problem, time_,
                       {"the condition of event ", event, " grazes zero, at the rate ", rate,
                        ", so its time has no derivative. ",
                        "If it does cross, return a smooth number and not a bool, ",
                        "or tighten the tolerance"});
    }
    return -tangents_.condition(event, side_.t, near_) / rate;
  }

  /// Events take a plain time. So the state's derivative by it is a difference, and what an action
  /// keeps of it would be lost.
  Vector differentiate_action(int event, double t, const Vector& y, const Instant<>& instant) {
    const Index size = y.size();
    Instant<> rehearsal = Instants::rehearsal(instant, [&](double, int) {
      fail_derivatives(Status::unsuitable_problem, t,
                       {"the action of event ", event,
                        " schedules an event from an instant that the parameters move. Keep that "
                        "time in y, and give the event a condition"});
    });
    Vector state = y;
    Vector model = y;
    const auto rehearse = [&](double time, Vector& result) {
      model_.save();
      model_.act(event, time, state = y, rehearsal);
      base_.evaluate(t, y, side_.slope, model);
      result.head(size) = state;
      result.segment(size, size) = model;
      for (Index row = 2 * size; row < result.size(); ++row)
        result[row] = model_.condition(conditions[row - 2 * size], t, y);
      model_.restore();
    };
    Vector by_time(2 * size + std::ssize(conditions));
    TimeDifferences<Vector>(by_time.size()).at_any_scale(rehearse, t, reach(), by_time);
    if ((by_time.tail(by_time.size() - size).array() != 0).any()) {
      fail_derivatives(
          Status::unsuitable_problem, t,
          {"the action of event ", event,
           " keeps its time in the problem, where it cannot be differentiated. Keep it in y"});
    }
    return by_time.head(size);
  }

  VirtualSystem<Vector>& base_;
  EventfulModel<ScalarOf<Vector>>& model_;
  Tangents<Vector>& tangents_;

  Vector delays_;  // dt in each direction
  Vector near_;
  Vector path_slope_;
  double step_size_ = 0;
  JumpSide<Vector> side_;
  Step<double> back_{};  // from the near point
  double time_ = 0;      // of the last instant
  double origin_ = 0;
  int leader_ = 0;
  bool moves_ = false;
  bool is_open_ = false;
  bool is_first_round_ = false;
  bool is_stop_ = false;
  bool has_effect_ = false;
  bool has_stepped_ = false;
};

}  // namespace marcher::detail
