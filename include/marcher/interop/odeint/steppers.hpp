#pragma once

// Any method of the general forms as a stepper for Odeint's integrate functions. The system is
// either Odeint's (x, dxdt, t), or a problem with `rhs` or `residual`, which brings exact
// derivatives and DAEs. A failure throws RunError, and leaves the last good state in x.

#include <boost/numeric/odeint/stepper/controlled_step_result.hpp>
#include <boost/numeric/odeint/stepper/stepper_categories.hpp>
#include <utility>

#include <marcher/interop/odeint/follower.hpp>
#include <marcher/methods/runge_kutta/collocation.hpp>

namespace marcher {
namespace detail {

template <OdeintState State, Method Type, class Category>
class OdeintBase {
 public:
  using state_type = State;
  using deriv_type = State;
  using value_type = typename State::value_type;
  using time_type = TimeOf<value_type>;
  using stepper_category = Category;

  /// Forgets the history.
  void reset() { follower_.reset(); }
  [[nodiscard]] const Stats& stats() const { return follower_.stats(); }

 protected:
  using Defaults = Options<VectorFor<State>>;

  explicit OdeintBase(Follower<State, Type> follower) : follower_(std::move(follower)) {}
  [[nodiscard]] Follower<State, Type>& follower() { return follower_; }
  [[nodiscard]] const Follower<State, Type>& follower() const { return follower_; }

 private:
  Follower<State, Type> follower_;
};

}  // namespace detail

/// The tolerances of a stepper for Odeint, by name, since Odeint's own come in the other order.
struct OdeintTolerances {
  Tolerance rtol = 1e-6;
  Tolerance atol = 1e-9;
};

/// Odeint's Stepper concept: steps of a given size.
template <detail::OdeintState State, Method Type = Radau>
class OdeintStepper : public detail::OdeintBase<State, Type, boost::numeric::odeint::stepper_tag> {
 public:
  using typename OdeintStepper::OdeintBase::time_type;
  using order_type = unsigned short;

  explicit OdeintStepper(const Type& method = {})
      : OdeintStepper::OdeintBase({method, detail::Stepping::fixed, false,
                                   typename OdeintStepper::Defaults{}.rtol,
                                   typename OdeintStepper::Defaults{}.atol}),
        order_(static_cast<order_type>(method.fixed_step_order())) {}

  [[nodiscard]] order_type order() const { return order_; }

  template <std::copy_constructible System>
  void do_step(System system, State& x, time_type t, time_type dt) {
    this->follower().try_step(system, x, t, dt);
  }

  template <std::copy_constructible System>
  void do_step(System system, const State& in, time_type t, State& out, time_type dt) {
    out = in;
    this->follower().try_step(system, out, t, dt);
  }

 private:
  order_type order_;
};

/// Odeint's Controlled Stepper concept.
template <detail::OdeintState State, Method Type = Radau>
class OdeintControlledStepper
    : public detail::OdeintBase<State, Type, boost::numeric::odeint::controlled_stepper_tag> {
 public:
  using typename OdeintControlledStepper::OdeintBase::time_type;

  explicit OdeintControlledStepper(const OdeintTolerances& tolerances = {}, const Type& method = {})
      : OdeintControlledStepper::OdeintBase(
            {method, detail::Stepping::adaptive, false, tolerances.rtol, tolerances.atol}) {}

  template <std::copy_constructible System>
  auto try_step(System system, State& x, time_type& t, time_type& dt) {
    return this->follower().try_step(system, x, t, dt) ? boost::numeric::odeint::success
                                                       : boost::numeric::odeint::fail;
  }

  template <std::copy_constructible System>
  auto try_step(System system, const State& in, time_type& t, State& out, time_type& dt) {
    out = in;
    return try_step(std::move(system), out, t, dt);
  }
};

/// Odeint's Dense Output Stepper concept.
template <detail::OdeintState State, Method Type = Radau>
class OdeintDenseStepper
    : public detail::OdeintBase<State, Type, boost::numeric::odeint::dense_output_stepper_tag> {
 public:
  using typename OdeintDenseStepper::OdeintBase::time_type;

  explicit OdeintDenseStepper(const OdeintTolerances& tolerances = {}, const Type& method = {})
      : OdeintDenseStepper::OdeintBase(
            {method, detail::Stepping::adaptive, true, tolerances.rtol, tolerances.atol}) {}

  /// Forgets the history, so the system may change here.
  void initialize(const State& x, time_type t, time_type dt) {
    this->reset();
    // This is how Odeint's integrate functions ask for a last step, and they do not ask twice.
    lands_ = &x == &current_;
    current_ = x;
    t_ = t;
    dt_ = dt;
  }

  /// Returns the times at both ends of the step.
  template <std::copy_constructible System>
  std::pair<time_type, time_type> do_step(System system) {
    previous_ = current_;
    previous_t_ = t_;
    auto& follower = this->follower();
    follower.drop_output();
    const bool lands = std::exchange(lands_, false);
    const time_type end = t_ + dt_;
    for (;;) {
      // Each rejection shrinks the step, and one that cannot shrink throws.
      while (!follower.try_step(system, current_, t_, dt_)) {
      }
      const time_type left = end - t_;
      if (!lands || detail::magnitude(left) <= follower.sliver(end)) break;
      if (detail::magnitude(left) < detail::magnitude(dt_)) dt_ = left;
    }
    return {previous_t_, t_};
  }

  void calc_state(time_type t, State& x) const {
    if (t == t_) {
      x = current_;
    } else {
      this->follower().interpolate(t, x);
    }
  }

  [[nodiscard]] const State& current_state() const { return current_; }
  [[nodiscard]] const State& previous_state() const { return previous_; }
  [[nodiscard]] time_type current_time() const { return t_; }
  [[nodiscard]] time_type previous_time() const { return previous_t_; }
  [[nodiscard]] time_type current_time_step() const { return dt_; }

 private:
  State current_{};
  State previous_{};
  time_type t_ = 0;
  time_type previous_t_ = 0;
  time_type dt_ = 0;
  bool lands_ = false;
};

}  // namespace marcher
