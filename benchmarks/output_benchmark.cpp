// What it costs to store every step, and to restart an Integrator for many short solves.

#include <benchmark/benchmark.h>
#include <malloc.h>

#include <marcher/marcher.hpp>

#include "models/motions.hpp"
#include "problems/bruss.hpp"
#include "problems/hires.hpp"
#include "problems/pollu.hpp"

namespace {

using namespace marcher;
using namespace problems;
using benchmark::Counter;

enum Keeping { nothing, on_used_heap, on_fresh_heap };

/// The default method at a run-time size. Steps that are stored are also interpolated and tested.
template <class Problem, Keeping Keeps>
void step(benchmark::State& state) {
  const Eigen::VectorXd start = Problem::start();
  mallopt(M_TRIM_THRESHOLD, 1 << 30);
  mallopt(M_MMAP_THRESHOLD, 1 << 25);
  double steps = 0;
  for ([[maybe_unused]] const auto iteration : state) {
    if (Keeps == on_fresh_heap) {
      state.PauseTiming();
      malloc_trim(0);
      state.ResumeTiming();
    }
    const auto run = solve(Problem{}, start, {0.0, Problem::end_time},
                           {.output = Keeps == nothing ? final_only : every_step});
    steps = static_cast<double>(run.stats().steps);
  }
  state.counters["per_step"] =
      Counter(steps, Counter::kIsIterationInvariantRate | Counter::kInvert);
}

#define THREE_WAYS(Problem)               \
  BENCHMARK(step<Problem, nothing>);      \
  BENCHMARK(step<Problem, on_used_heap>); \
  BENCHMARK(step<Problem, on_fresh_heap>)
THREE_WAYS(Lorenz);
THREE_WAYS(Hires);
THREE_WAYS(Pollu);
THREE_WAYS(Bruss);

// Operator splitting: between short solves, something else moves the state a little.
constexpr int pieces = 100;
void stir(Eigen::VectorXd& y) { y[0] *= 1.01; }

template <class Problem>
void split_by_solve(benchmark::State& state) {
  constexpr double length = Problem::end_time / 1000;
  for ([[maybe_unused]] const auto iteration : state) {
    Eigen::VectorXd y = Problem::start();
    for (int piece = 0; piece < pieces; ++piece) {
      y = solve(Problem{}, y, {piece * length, (piece + 1) * length}, {.output = final_only})
              .final_state();
      stir(y);
    }
    benchmark::DoNotOptimize(y[0]);
  }
}

template <class Problem, Method Type>
void split_by_restart(benchmark::State& state) {
  constexpr double length = Problem::end_time / 1000;
  for ([[maybe_unused]] const auto iteration : state) {
    Integrator run(Problem{}, Eigen::VectorXd(Problem::start()), {0.0, Problem::end_time}, Type{},
                   {.output = final_only});
    for (int piece = 0; piece < pieces; ++piece) {
      run.advance_to((piece + 1) * length);
      run.modify(stir);
    }
    if (!run.ok()) state.SkipWithError(run.message().c_str());
  }
}

#define BESIDE_SOLVE(Problem)                      \
  BENCHMARK(split_by_solve<Problem>);              \
  BENCHMARK(split_by_restart<Problem, Automatic>); \
  BENCHMARK(split_by_restart<Problem, Radau>)
BESIDE_SOLVE(Hires);
BESIDE_SOLVE(Pollu);

}  // namespace
