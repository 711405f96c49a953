#pragma once

#include <cstdint>
#include <ostream>
#include <string_view>

namespace marcher {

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
  int lanes = 1;  ///< the members of an ensemble that were stepped together

  friend bool operator==(const Stats&, const Stats&) = default;

  friend std::ostream& operator<<(std::ostream& stream, const Stats& stats) {
    stream << stats.steps << " steps (" << stats.rejected_steps << " rejected), "
           << stats.evaluations << " evaluations, " << stats.jacobians << " Jacobians, "
           << stats.factorisations << " factorisations (" << stats.linear_solver << "), "
           << stats.linear_solves << " solves, " << stats.newton_iterations
           << " Newton iterations (" << stats.newton_failures << " failures)";
    if (stats.krylov_iterations > 0)
      stream << ", " << stats.krylov_iterations << " Krylov iterations";
    return stream;
  }
};

}  // namespace marcher
