#pragma once

#include <cstdint>
#include <ostream>
#include <string_view>
#include <utility>

namespace marcher {

/// How many of the accepted steps of `Automatic` each method took.
struct StepsByMethod {
  std::int64_t tsitouras5 = 0;
  std::int64_t dormand_prince8 = 0;
  std::int64_t rosenbrock = 0;
  std::int64_t bdf = 0;
  std::int64_t radau = 0;
  std::int64_t radau9 = 0;
  std::int64_t radau13 = 0;

  friend bool operator==(const StepsByMethod&, const StepsByMethod&) = default;

  /// As in "12 Tsitouras5, 80 Radau".
  friend std::ostream& operator<<(std::ostream& stream, const StepsByMethod& by) {
    const char* separator = "";
    const auto list = [&](std::int64_t steps, const char* name) {
      if (steps > 0) stream << std::exchange(separator, ", ") << steps << ' ' << name;
    };
    list(by.tsitouras5, "Tsitouras5");
    list(by.dormand_prince8, "DormandPrince8");
    list(by.rosenbrock, "Rosenbrock");
    list(by.bdf, "Bdf");
    list(by.radau, "Radau");
    list(by.radau9, "Radau9");
    list(by.radau13, "Radau13");
    return stream;
  }
};

/// The work that a run has done.
struct Stats {
  std::int64_t steps = 0;           ///< accepted steps
  std::int64_t rejected_steps = 0;  ///< trial steps thrown away, for any reason
  std::int64_t evaluations = 0;     ///< calls of the model, but not for derivatives or a first step
  std::int64_t jacobians = 0;       ///< Jacobians formed
  std::int64_t factorisations = 0;  ///< matrices factored, real and complex alike
  std::int64_t linear_solves = 0;   ///< solves with those factors
  std::int64_t newton_iterations = 0;        ///< corrections computed
  std::int64_t newton_failures = 0;          ///< iterations given up
  std::string_view linear_solver = "none";   ///< such as "dense", "banded" or "sparse"
  std::int64_t sweeps = 0;                   ///< over the fields, in staggered methods
  std::int64_t coefficient_evaluations = 0;  ///< in electromechanical methods
  std::int64_t krylov_iterations = 0;
  int lanes = 1;             ///< the members of an ensemble that were stepped together
  StepsByMethod steps_by{};  ///< all zero unless the method is `Automatic`
  std::int64_t method_changes = 0;
  std::int64_t peak_memory = 0;  ///< the bytes of states that `loss_gradient` has stored at most
  std::int64_t recomputed_steps = 0;  ///< that it has taken again, for want of memory

  friend bool operator==(const Stats&, const Stats&) = default;

  friend std::ostream& operator<<(std::ostream& stream, const Stats& stats) {
    stream << stats.steps << " steps (" << stats.rejected_steps << " rejected), "
           << stats.evaluations << " evaluations, " << stats.jacobians << " Jacobians, "
           << stats.factorisations << " factorisations (" << stats.linear_solver << "), "
           << stats.linear_solves << " solves, " << stats.newton_iterations
           << " Newton iterations (" << stats.newton_failures << " failures)";
    if (stats.krylov_iterations > 0)
      stream << ", " << stats.krylov_iterations << " Krylov iterations";
    if (stats.steps_by != StepsByMethod{}) stream << "; steps by " << stats.steps_by;
    return stream;
  }
};

}  // namespace marcher
