#pragma once

#include <Eigen/Core>
#include <array>
#include <cstdint>
#include <functional>
#include <string>
#include <vector>

#include <marcher/core/stats.hpp>

namespace bench {

/// What one run did. `steps` are the accepted ones; a peer leaves at zero what it does not count.
struct Work {
  bool ok = false;
  std::int64_t steps = 0;
  std::int64_t rejected = 0;
  std::int64_t evaluations = 0;
  std::int64_t jacobians = 0;
  std::int64_t factorisations = 0;
  std::int64_t linear_solves = 0;
  marcher::StepsByMethod steps_by{};
};

struct Solver {
  std::string name;
  /// A whole run, set-up included. It leaves the final state in `y`, which has the right size.
  std::function<Work(double rtol, Eigen::VectorXd& y)> run;
  bool is_ours = false;
};

/// Cases of one group share a table and a geometric mean.
struct Group {
  const char* title;
  const char* baseline;  ///< a solver's name, or `best_peer`
};

inline constexpr const char* best_peer = "best peer";

inline constexpr Group run_time{"Run-time sizes", best_peer};
inline constexpr Group unseen{"Run-time sizes, on which nothing was tuned,", best_peer};
inline constexpr Group stiff{"Small stiff problems of fixed size", "radau5"};
inline constexpr Group further{"Further stiff problems of fixed size", "radau5"};
inline constexpr Group non_stiff{"Non-stiff ODEs of fixed size", "odeint-rkf78"};
inline constexpr std::array groups{&run_time, &unseen, &stiff, &further, &non_stiff};

struct Case {
  std::string name;
  const Group* group;
  Eigen::Index size;
  std::function<double(const Eigen::VectorXd&)> digits;
  std::vector<Solver> solvers;
  std::vector<double> targets{4.0, 7.0};
};

/// Each file in cases/ adds itself here, so that any few of them can be linked.
inline std::vector<Case>& cases() {
  static std::vector<Case> all;
  return all;
}

struct Registration {
  explicit Registration(const Case& added) { cases().push_back(added); }
};

}  // namespace bench
