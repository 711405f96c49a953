#pragma once

#include <marcher/driver/solution.hpp>

#include "compare/case.hpp"

namespace bench {

/// What one of our runs did. Leaves its last state in y.
template <marcher::StateVector Vector>
Work work_of(const marcher::Solution<Vector>& run, Eigen::VectorXd& y) {
  y = run.last_state();
  const marcher::Stats& stats = run.stats();
  return {run.ok(),        stats.steps,          stats.rejected_steps, stats.evaluations,
          stats.jacobians, stats.factorisations, stats.linear_solves,  stats.steps_by};
}

}  // namespace bench
