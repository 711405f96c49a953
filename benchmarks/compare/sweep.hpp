#pragma once

#include <optional>
#include <string>
#include <vector>

#include "compare/case.hpp"

namespace bench {

struct Point {
  double rtol;
  double digits;
  Work work;
  double seconds;  ///< CPU time, the least of the repeats

  /// A run that reports success without one right digit has failed too.
  bool failed() const { return !work.ok || !(digits >= 1.0); }
};

struct Sweep {
  Solver solver;
  std::vector<Point> points;  ///< from loose to tight
};

/// Runs each solver at every quarter decade of rtol until it is past the last target. Then times
/// the runs again, `rounds` times over, with the solvers interleaved: all runs, or only those near
/// or between the targets.
std::vector<Sweep> sweep(const Case& problem, int rounds, bool time_all);

struct Estimate {
  double seconds;
  int failures;     ///< at tolerances among or beyond those fitted
  bool overshoots;  ///< every run beat the target, and the time is that of the least accurate
};

/// Fits log time against digits near the target. Nothing if no run reached it.
std::optional<Estimate> time_at(const std::vector<Point>& points, double target);

}  // namespace bench
