#pragma once

#include <optional>
#include <utility>
#include <vector>

#include <marcher/driver/gradients/jumps.hpp>
#include <marcher/driver/gradients/kept_steps.hpp>
#include <marcher/driver/gradients/loss_terms.hpp>

namespace marcher::detail {

/// Listens to a forward run, and then carries the derivative of a loss by the state back through
/// its steps and jumps: the transpose of all that `Jumps` does. Conditions and actions stay on the
/// tape from the forward run, so that what an action keeps in the problem is differentiated too.
template <std::same_as<Eigen::VectorXd> Vector>  // so that only its users compile it
class WayBack final : public JumpListener<Vector> {
 public:
  WayBack(TapedEquations<Vector>& equations, EventfulModel<ScalarOf<Vector>>& plain,
          StepAdjoint<Vector>& method, KeptSteps<Vector>& steps, LossTerms<Vector>& loss)
      : equations_(equations),
        base_(equations.base),
        plain_(plain),
        method_(method),
        steps_(steps),
        loss_(loss),
        numbers_(base_.size()),
        made_(equations.tape.end()) {}

  void trigger(int event, const JumpSide<Vector>& before, double rate) override {
    RecordedCall<Vector>& call = next_.condition.emplace();
    call.begin(equations_.tape);
    call.add_input(before.y.data(), numbers_);
    const Taped value = equations_.model.condition(event, before.t, numbers_);
    call.end(&value, 1);
    next_.rate = rate;
  }

  void act(int event, double t, const Vector& y, const Vector& by_time,
           Instant<>& instant) override {
    if (next_.actions.empty()) {
      plain_.save();
      equations_.model.save();
    }
    RecordedCall<Vector>& call = next_.actions.emplace_back(Action{{}, by_time}).call;
    call.begin(equations_.tape);
    call.add_input(y.data(), numbers_);
    equations_.model.act(event, t, numbers_, instant);
    call.end(numbers_.data(), numbers_.size());
  }

  void land(const JumpSide<Vector>* before, const JumpSide<Vector>& after) override {
    if (before != nullptr) next_.before = *before;
    next_.after = after;
    next_.steps = steps_.size();
    jumps_.push_back(std::exchange(next_, {}));
  }

  /// From the end of the run. Returns the derivative by the start, and leaves that by the
  /// parameters on the tape.
  Vector run(double t, const Vector& y, bool is_terminal) {
    adjoint_ = zeros<Vector>(y.size());
    const Jump& last = jumps_.back();
    const bool moves = is_terminal && last.before;
    const double by_time = loss_.add_final(t, y, moves, adjoint_);
    by_delay_ =
        moves ? by_time + adjoint_.dot(last.after.slope) + loss_.integrand(last.after.t, y) : 0;
    loss_.add_samples_at(t, y, adjoint_);
    for (bool has_changed = true; !jumps_.empty(); jumps_.pop_back()) {
      Jump& jump = jumps_.back();
      if (has_changed) refresh();
      steps_.unwind(jump.steps, jump.after.y,
                    [&](const KeptStep<Vector>& kept) { take_step(kept); });
      loss_.add_samples_at(jump.after.t, jump.after.y, adjoint_);
      if (base_.has_algebraic_part()) undo_projection(jump.after);
      has_changed = !jump.actions.empty() || jumps_.size() == 1;
      if (has_changed) equations_.tape.sweep(refreshed_, equations_.tape.end());
      cross(jump);
      require_finite(jump.after.t);
    }
    return adjoint_;
  }

 private:
  struct Action {
    RecordedCall<Vector> call;
    Vector by_time;
  };

  /// A start of the run, or a new one.
  struct Jump {
    std::optional<RecordedCall<Vector>> condition;  ///< if it has set the instant
    double rate = 0;
    std::optional<JumpSide<Vector>> before;  ///< if the instant moves
    std::vector<Action> actions;
    JumpSide<Vector> after;
    std::size_t steps = 0;  ///< before it
  };

  void refresh() {
    if (refreshed_ > 0) equations_.tape.rewind(refreshed_);
    refreshed_ = equations_.tape.end();
    equations_.model.refresh();
    base_.refresh();
    method_.forget();
    constraints_.forget();
  }

  void require_finite(double t) const {
    if (all_finite(adjoint_) && is_finite(by_delay_) && equations_.tape.is_finite_below(made_))
      return;
    fail_derivatives(Status::not_finite, t,
                     {"a derivative is non-finite (NaN or infinite) on the way back"});
  }

  void take_step(const KeptStep<Vector>& kept) {
    method_.open(kept);
    method_.add(kept.fraction(kept.end), adjoint_);
    loss_.add_step(kept, method_);
    method_.close(adjoint_);
    require_finite(kept.step.start);
  }

  /// The algebraic unknowns follow from the others, so their part of the adjoint passes to those
  /// through the constraints. A mere guess is left with none.
  void undo_projection(const JumpSide<Vector>& side) {
    const Tape::Place mark = equations_.tape.end();
    constraints_.renew(base_, side.t, side.y, side.slope, true);
    equations_.record(side.t, side.y.data(), side.slope.data(), call_);
    const Vector sizes = base_.norm().atol() + base_.norm().rtol().cwiseProduct(side.y.cwiseAbs());
    const double scale = adjoint_.cwiseAbs().dot(sizes) + std::numeric_limits<double>::min();
    Vector unused = adjoint_;
    refine(base_, side.t, [&] {
      Vector weights = constraints_.splitting.algebraic().transpose() * adjoint_;
      const double left = weights.cwiseAbs().dot(sizes) / scale;
      constraints_.factors.solve(weights);
      equations_.pull(call_, weights.data(), adjoint_.data(), unused.data());
      return left;
    });
    equations_.tape.rewind(mark);
  }

  void cross(Jump& jump) {
    if (jump.before) {
      if (base_.norm().across(rows(jump.after.y) - jump.before->y, jump.after.y, jump.before->y) >
          tuning::least_jump)
        loss_.require_no_sample_near(jump.after.t);
      by_delay_ -= adjoint_.dot(jump.after.slope) + loss_.integrand(jump.after.t, jump.after.y);
    }
    for (auto action = jump.actions.rbegin(); action != jump.actions.rend(); ++action) {
      if (jump.before) by_delay_ += adjoint_.dot(action->by_time);
      action->call.pull(adjoint_.data());
      set_zero(adjoint_);
      action->call.take(adjoint_.size(), adjoint_.data());
    }
    if (!jump.actions.empty()) {
      plain_.restore();
      equations_.model.restore();
    }
    if (jump.before)
      by_delay_ +=
          adjoint_.dot(jump.before->slope) + loss_.integrand(jump.before->t, jump.before->y);
    if (!jump.condition) return;
    const double weight = -std::exchange(by_delay_, 0) / jump.rate;
    jump.condition->pull(&weight);
    jump.condition->take(adjoint_.size(), adjoint_.data());
  }

  TapedEquations<Vector>& equations_;
  VirtualSystem<Vector>& base_;
  EventfulModel<ScalarOf<Vector>>& plain_;
  StepAdjoint<Vector>& method_;
  KeptSteps<Vector>& steps_;
  LossTerms<Vector>& loss_;
  LinearisedConstraints<Vector> constraints_;
  RecordedCall<Vector> call_;
  std::vector<Jump> jumps_;
  Jump next_;
  Rebound<Vector, Taped> numbers_;
  Vector adjoint_;
  double by_delay_ = 0;  // the derivative of the loss by the time of the instant
  Tape::Place made_;     // the end of make(p) on the tape
  Tape::Place refreshed_ = 0;
};

}  // namespace marcher::detail
