#pragma once

#include <marcher/forms/model_parts.hpp>
#include <marcher/methods/stepper.hpp>
#include <marcher/nonlinear/tangent.hpp>

namespace marcher::detail {

/// Tries one step and throws it away, so that the storage of a run is made before it begins.
class Preallocation {
 public:
  template <AnySystem System, StateVector Vector>
  void operator()(auto& stepper, System& system, const Step<typename System::Time>& step,
                  const Vector& y) {
    if (is_small_vector<Vector> || std::exchange(is_done_, true)) return;
    Stats work = system.stats();
    Vector next = y;
    system.evaluate(step.at(0), y, y, next);  // as the driver does at a stop
    static_cast<void>(stepper.attempt(system, step, y, next));
    // The first step goes on with these.
    work.jacobians = system.stats().jacobians;
    work.factorisations = system.stats().factorisations;
    work.linear_solver = system.stats().linear_solver;
    system.stats() = work;
  }

 private:
  bool is_done_ = false;
};

inline void require_fixed_steps(Stepping stepping, std::string_view name) {
  if (stepping == Stepping::fixed) return;
  refuse({name, " needs a fixed_step: steps of varying size would spoil its long-time behaviour"});
}

/// Words for a start at which a mechanical model has no acceleration.
[[gnu::cold]] inline std::string diagnose_acceleration(const Outcome& outcome, const Names& names) {
  if (outcome.fault == Fault::singular_matrix)
    return "the accelerations are not determined: the Lagrangian is not regular in the velocities";
  return "the model is non-finite (NaN or infinite)" +
         (outcome.component < 0
              ? std::string()
              : text({" in the force on unknown ", unknown_label(names, outcome.component)}));
}

/// The dense output of a motion y = (q, v).
template <StateVector Half>
class MotionInterpolation {
 public:
  using Vector = Stacked<Half>;
  using Real = RealOf<ScalarOf<Half>>;

  explicit MotionInterpolation(Index size) : slopes_(zero_vectors<Vector, 2>(2 * size)) {}

  /// Hermite's cubics, where acceleration(end, row) gives q'' at end 0 or 1.
  void set(const Vector& y, const Vector& next, const Real& step, auto&& acceleration,
           Interpolant<Vector>& interpolant) {
    const Index size = y.size() / 2;
    for (Index row = 0; row < size; ++row) {
      slopes_[0][row] = y[size + row];
      slopes_[1][row] = next[size + row];
      slopes_[0][size + row] = acceleration(0, row);
      slopes_[1][size + row] = acceleration(1, row);
    }
    interpolant.set_hermite(y, slopes_[0], next, slopes_[1], step);
  }

  /// With straight lines for v, which modes that the step does not resolve cannot bend.
  void set(const Vector& y, const Vector& next, const Real& step,
           Interpolant<Vector>& interpolant) {
    const Index size = y.size() / 2;
    const auto mean = [&](int /*end*/, Index row) -> ScalarOf<Half> {
      return (next[size + row] - y[size + row]) / step;
    };
    set(y, next, step, mean, interpolant);
  }

 private:
  std::array<Vector, 2> slopes_;
};

}  // namespace marcher::detail
