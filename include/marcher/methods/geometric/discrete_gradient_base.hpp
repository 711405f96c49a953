#pragma once

#include <marcher/methods/geometric/refinement.hpp>
#include <marcher/methods/second_order/motion_stepper.hpp>

namespace marcher::detail {

/// What all discrete-gradient steppers are to the driver. They carry nothing from step to step.
template <AnySystem System>
class DiscreteGradientBase : public StepperBase<System> {
 public:
  using Vector = typename System::Vector;
  using Real = typename System::Real;
  using Time = typename System::Time;

  DiscreteGradientBase(System& system, GradientRule rule, int points)
      : refinement(rule, points), slope_(zeros<Vector>(system.size())) {}

  [[nodiscard]] StepperTraits traits() const {
    return {.name = "DiscreteGradient",
            .error_order = refinement.averaging().rule == GradientRule::itoh_abe ? 2 : 3,
            .dense_degree = 3,
            .control_law = ControlLaw::predictive,
            .highest_index = 1,
            .meets_constraints = true};
  }

  static void resume(const auto&... /*arguments*/) {}
  void accept(System& /*system*/, const Step<Time>& /*step*/, const Vector& /*next*/) {}
  [[nodiscard]] Vector& slope() { return slope_; }
  Outcome renew_slope(System& /*system*/, const Step<Time>& /*step*/, const Vector& /*y*/) {
    return {};
  }

 protected:
  Refinement<Real> refinement;
  Preallocation preallocate;

 private:
  Vector slope_;
};

}  // namespace marcher::detail
