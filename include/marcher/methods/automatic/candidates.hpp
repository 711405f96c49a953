#pragma once

// The methods that Automatic chooses from: how far a step of each reaches, and what it costs.

#include <algorithm>
#include <array>
#include <cstdint>

#include <marcher/core/costs.hpp>
#include <marcher/core/rough_math.hpp>
#include <marcher/core/stats.hpp>

namespace marcher::detail {

enum Candidate : std::uint8_t {
  tsitouras5,
  dormand_prince8,
  rosenbrock,
  bdf,
  radau5,
  radau9,
  radau13
};
inline constexpr int candidate_count = 7;

/// A set of them, with a bit for each.
using Candidates = unsigned;
inline constexpr Candidates explicit_pairs = 1U << tsitouras5 | 1U << dormand_prince8;
inline constexpr Candidates radau_family = 1U << radau5 | 1U << radau9 | 1U << radau13;
constexpr bool holds(Candidates set, int candidate) { return (set >> candidate & 1U) != 0; }

constexpr bool is_explicit(Candidate candidate) { return holds(explicit_pairs, candidate); }
/// The complex matrices that it factors beside the real one.
constexpr double complex_matrices_of(Candidate candidate) {
  return std::max(1 + candidate - radau5, 0);
}

struct Profile {
  std::int64_t StepsByMethod::*steps;
  /// Where the solution changes by its size in a unit of time, a step is reach * tolerance^(1 /
  /// order). The reaches are fitted to the step counts of the benchmark.
  double reach;
  double order;
  /// What its steps are worth for the same tolerance. A Radau result is a digit or two better.
  double worth = 1;
  /// The share by which its cost is higher early in a run, before its predictor and order settle.
  double start_up = 0;
  /// The least h |lambda| at which it is unstable on the negative axis, or 0.
  double stability = 0;
};

inline constexpr std::array<Profile, candidate_count> profiles{{
    {.steps = &StepsByMethod::tsitouras5, .reach = 4.8, .order = 5, .stability = 3.5},
    {.steps = &StepsByMethod::dormand_prince8,
     .reach = 4,
     .order = 8,
     .worth = 1.1,
     .stability = 6.3},
    {.steps = &StepsByMethod::rosenbrock, .reach = 3.1, .order = 4.5},
    {.steps = &StepsByMethod::bdf, .reach = 0.43, .order = 6, .start_up = 0.4},
    {.steps = &StepsByMethod::radau, .reach = 3, .order = 4, .worth = 1.3},
    {.steps = &StepsByMethod::radau9, .reach = 2.1, .order = 7, .worth = 1.4, .start_up = 0.7},
    {.steps = &StepsByMethod::radau13, .reach = 1.2, .order = 11, .worth = 1.3, .start_up = 0.7},
}};

/// `bits` is the accuracy that is asked for, as -log2 of the tolerance.
inline double reach_of(Candidate candidate, double bits) {
  return profiles[candidate].reach * rough_exp2(-bits / profiles[candidate].order);
}

/// Of an accepted step, with its share of Jacobians and factors.
constexpr double cost_of(Candidate candidate, const Costs& costs, bool interpolates) {
  constexpr double driver = 100;
  const double dense = interpolates ? 1 : 0;
  const double evaluation = costs.evaluation;
  switch (candidate) {
    case tsitouras5:
      return driver + 6 * evaluation + (35 + 15 * dense) * costs.pass;
    case dormand_prince8:
      return driver + (12 + 3 * dense) * evaluation + (90 + 70 * dense) * costs.pass;
    case rosenbrock:
      return 3 * driver + costs.jacobian + costs.factor + (8 + dense) * (evaluation + costs.solve) +
             2 * evaluation + (110 + 30 * dense) * costs.pass;
    case bdf:
      return 6 * driver + 0.05 * costs.jacobian + 0.2 * costs.factor + 1.7 * costs.iteration() +
             (30 + 10 * dense) * costs.pass;
    default: {
      const double pairs = complex_matrices_of(candidate);
      const double stages = 1 + 2 * pairs;
      const double iteration =
          stages * (evaluation + (2 * stages + 6) * costs.pass) + stages * costs.solve;
      return 5 * driver +
             std::min(0.7 * costs.jacobian,
                      0.3 * iteration + (0.05 + 0.1 * pairs) * costs.jacobian) +
             (0.3 + 0.2 * pairs) * (1 + 2.5 * pairs) * costs.factor +
             (1.4 + 0.8 * pairs) * iteration + (1 + dense) * costs.iteration() +
             stages * stages * (2 + dense) * costs.pass;
    }
  }
}

/// What the trials between two readings of the counters have cost.
constexpr double cost_between(const Stats& before, const Stats& after, int trials,
                              Candidate candidate, const Costs& costs, bool interpolates) {
  const double pairs = complex_matrices_of(candidate);
  const double weight = (1 + 2.25 * pairs) / (1 + pairs);  // of a matrix, real or complex
  const auto count = [&](std::int64_t Stats::*counter) {
    return static_cast<double>(after.*counter - before.*counter);
  };
  Costs overhead;
  overhead.pass = costs.pass;
  return trials * cost_of(candidate, overhead, interpolates) +
         count(&Stats::evaluations) * costs.evaluation + count(&Stats::jacobians) * costs.jacobian +
         weight * (count(&Stats::factorisations) * costs.factor +
                   count(&Stats::linear_solves) * costs.solve);
}

}  // namespace marcher::detail
