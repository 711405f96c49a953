// The cost of a step through `solve`: the time of a run at the default tolerances over its steps.

#include <benchmark/benchmark.h>

#include <string>

#include <marcher/marcher.hpp>

#include "problems/bruss.hpp"
#include "problems/hires.hpp"
#include "problems/plei.hpp"

namespace {

template <class Problem, class Method>
void solve(benchmark::State& state) {
  auto start = Problem::start();
  double steps = 0.0;
  for ([[maybe_unused]] const auto iteration : state) {
    benchmark::DoNotOptimize(start);
    const auto run = marcher::solve(Problem{}, start, {0.0, Problem::end_time}, Method{},
                                    {.output = marcher::final_only});
    if (!run.ok()) {
      state.SkipWithError(std::string{run.message()}.c_str());
      break;
    }
    benchmark::DoNotOptimize(run.final_state()[0]);
    steps += static_cast<double>(run.stats().steps);
  }
  using benchmark::Counter;
  state.counters["steps"] = Counter(steps, Counter::kAvgIterations);
  state.counters["per_step"] = Counter(steps, Counter::kIsRate | Counter::kInvert);
}

BENCHMARK(solve<problems::Plei, marcher::DormandPrince5>);
BENCHMARK(solve<problems::Hires, marcher::Esdirk>);
BENCHMARK(solve<problems::Hires, marcher::Radau>);
BENCHMARK(solve<problems::Hires, marcher::Rosenbrock>);
BENCHMARK(solve<problems::Hires, marcher::Bdf>);
BENCHMARK(solve<problems::Bruss, marcher::Radau>);

}  // namespace
