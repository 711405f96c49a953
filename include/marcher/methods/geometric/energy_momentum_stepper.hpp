#pragma once

#include <marcher/forms/second_order/force_balance.hpp>
#include <marcher/methods/geometric/motion_gradient_base.hpp>

namespace marcher::detail {

/// q1 - q0 = h (v0 + v1) / 2 and M (v1 - v0) = h (f - DV), with the applied forces f taken half
/// way. The energy changes by their work alone. The unknown is x = h (v1 - v0) / 2.
template <UnconstrainedSystem System>
class EnergyMomentumStepper : public MotionGradientBase<System> {
  using Base = MotionGradientBase<System>;

 public:
  using typename Base::Vector, typename Base::Real, typename Base::Time, typename Base::Form,
      typename Base::Half;

  EnergyMomentumStepper(System& system, Stepping stepping, GradientRule rule, int points)
      : Base(system, stepping, rule, points), balance_(system.model().mechanics()) {}

  void restart(System& system, const Step<Time>& step, const Vector& y, const Vector& /*slope*/) {
    balance_.forget();
    this->preallocate(*this, system, step, y);
  }

  Outcome attempt(System& system, const Step<Time>& step, const Vector& y, Vector& next) {
    const Form& mechanics = system.model().mechanics();
    const auto h = static_cast<Real>(step.size);
    const Half& from = balance_.from;
    predict(mechanics, step, y);
    const auto solve = [&] {
      const Outcome outcome =
          balance_.solve(mechanics, step.at(0.5), system.stats(), &this->refinement.averaging());
      balance_.q.evaluate(balance_.x, q);
      return outcome;
    };
    const auto take = [&](const auto& averaging, Half& result) {
      mechanics.potential().gradient(averaging, from, q, result);
    };
    const Outcome outcome = this->refinement.run(solve, [&] {
      return this->refinement.resolves(mechanics.potential()(from), mechanics.potential()(q), from,
                                       q, take, work);
    });
    if (!outcome.ok()) return outcome;
    add_to(v, Real(2 / h) * rows(balance_.x));
    return this->finish(system, step, y, next);
  }

 private:
  using Base::q, Base::v, Base::work;

  /// Leaves in `v` the velocities at the end for x = 0.
  void predict(const Form& mechanics, const Step<Time>& step, const Vector& y) {
    const auto h = static_cast<Real>(step.size);
    auto& position = balance_.q;
    auto& velocity = balance_.v;
    unstack(y, balance_.from, velocity.base);
    assign(position.base, balance_.from + h * rows(velocity.base));
    assign(balance_.rest, Real(-h) * rows(velocity.base));
    set_zero(balance_.x);
    v = velocity.base;
    mechanics.prescribe(step.at(1), position.base, v, work);
    assign(balance_.a.base, Real(1 / h) * (rows(v) - velocity.base));
    assign(velocity.base, Real(0.5) * (rows(v) + velocity.base));
    position.rate = 1;
    velocity.rate = 1 / h;
    balance_.a.rate = 2 / (h * h);
  }

  ForceBalance<Form, true> balance_;
};

}  // namespace marcher::detail
