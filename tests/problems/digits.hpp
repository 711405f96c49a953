#pragma once

#include <Eigen/Core>
#include <cmath>
#include <limits>

namespace problems {

/// Mixed-error significant correct digits (Mazzia and Magherini 2008), for a run with
/// atol = rho * rtol. A state that is not finite has minus infinity.
inline double mescd(const Eigen::VectorXd& y, const Eigen::VectorXd& reference, double rho) {
  if (!y.allFinite()) return -std::numeric_limits<double>::infinity();
  return -std::log10(((y - reference).array().abs() / (rho + reference.array().abs())).maxCoeff());
}

}  // namespace problems
