// The rod: how a step scales, what the element tangents and the band are worth, and the long runs.

#include <benchmark/benchmark.h>
#include <malloc.h>

#include <algorithm>
#include <cmath>
#include <vector>

#include <marcher/marcher.hpp>
#include <marcher/models/rod.hpp>

namespace {

using marcher::models::Rod;
using marcher::models::RodShape;

double heap_in_use() {
  const auto heap = mallinfo2();
  return static_cast<double>(heap.uordblks + heap.hblkhd);
}

/// Times the first steps of a fall, with the set-up left out.
void time_steps(benchmark::State& state, const auto& problem, const Rod& rod, const auto& method,
                int steps) {
  constexpr double step = 0.005;
  const double before = heap_in_use();
  const marcher::Integrator start(problem, rod.start(), {0, steps * step}, method,
                                  {.fixed_step = step, .output = marcher::final_only});
  state.counters["bytes"] = heap_in_use() - before;
  marcher::Stats stats;
  while (state.KeepRunningBatch(steps)) {
    state.PauseTiming();
    auto run = start;
    state.ResumeTiming();
    if (!run.advance_to(steps * step)) return state.SkipWithError(run.message().c_str());
    stats = run.stats();
  }
  const double iterations = static_cast<double>(stats.newton_iterations) / steps;
  state.counters["newton"] = iterations;
  state.counters["jacobians"] = static_cast<double>(stats.jacobians) / steps;
  state.counters["per_newton"] = {
      iterations, benchmark::Counter::kIsIterationInvariantRate | benchmark::Counter::kInvert};
}

template <class Method>
void cantilever(benchmark::State& state) {
  const auto nodes = static_cast<int>(state.range(0));
  const Rod rod(RodShape::cantilever(0.5, nodes - 1));
  time_steps(state, rod, rod, Method{}, nodes <= 100 ? 60 : 4);
}
BENCHMARK(cantilever<marcher::Newmark>)
    ->Arg(100)
    ->Arg(1000)
    ->Arg(10000)
    ->Unit(benchmark::kMillisecond);
BENCHMARK(cantilever<marcher::EnergyMomentum>)
    ->Arg(100)
    ->Arg(1000)
    ->Arg(10000)
    ->Unit(benchmark::kMillisecond);

struct SparseRod : Rod {
  static marcher::SparseLu linear_solver() { return {}; }
};

/// The same steps with a coloured difference Jacobian and a general sparse LU.
template <class Method>
void cantilever_by_differences(benchmark::State& state) {
  const Rod rod(RodShape::cantilever(0.5, 99));
  time_steps(state, marcher::with_differences(SparseRod{rod}), rod, Method{}, 60);
}
BENCHMARK(cantilever_by_differences<marcher::Newmark>)->Unit(benchmark::kMillisecond);
BENCHMARK(cantilever_by_differences<marcher::EnergyMomentum>)->Unit(benchmark::kMillisecond);

/// 60 s in steps of 10 ms. Energies are over the peak kinetic energy; the tip's drop is over
/// `height`.
void long_run(benchmark::State& state, const Rod& given, double height) {
  constexpr double step = 0.01;
  Rod settled = given;
  settled.settle();
  const auto drop = [&](const Eigen::VectorXd& y) {
    return (given.tip(given.start().q) - given.tip(y)).z() / height;
  };
  const double level = drop(settled.start().q);
  for ([[maybe_unused]] const auto once : state) {
    std::vector<double> drops{0};
    std::vector<double> rises;
    double error = 0;
    double peak = 0;
    double stretching = 0;
    marcher::Integrator run(given, given.start(), {0, 60}, marcher::EnergyMomentum{},
                            {.fixed_step = step, .output = marcher::final_only});
    while (run.step()) {
      const Rod::Energies energies = run.problem().energies(run.state());
      error = std::max(error, std::abs(energies.total()));
      if (rises.size() < 2) peak = std::max(peak, energies.kinetic);
      if (run.stats().steps > 5000) stretching += energies.stretching / 1000;
      const double last = drops.back();
      const double now = drops.emplace_back(drop(run.state()));
      if (last < level && now >= level)
        rises.push_back(run.time() - step * (now - level) / (now - last));
    }
    if (!run.ok()) return state.SkipWithError(run.message().c_str());
    const auto [least, most] = std::minmax_element(drops.end() - 501, drops.end());
    state.counters["energy_error"] = error / peak;
    state.counters["stretching"] = stretching / peak;
    state.counters["swing"] = *most - *least;
    state.counters["period"] =
        (rises.back() - rises.front()) / static_cast<double>(rises.size() - 1);
    state.counters["newton"] = static_cast<double>(run.stats().newton_iterations) / 6000;
    state.counters["jacobians"] = static_cast<double>(run.stats().jacobians) / 6000;
  }
}
BENCHMARK_CAPTURE(long_run, cantilever, Rod(RodShape::cantilever()), 0.5)
    ->Iterations(1)
    ->Unit(benchmark::kSecond);
BENCHMARK_CAPTURE(long_run, helix, Rod(RodShape::helix(), {.young = 1e7}),
                  -RodShape::helix().nodes(2, 100))
    ->Iterations(1)
    ->Unit(benchmark::kSecond);

}  // namespace
