// 10,000 members: a loop over `solve`, lanes on one thread, and lanes on two.

#include <benchmark/benchmark.h>

#include <vector>

#include <marcher/marcher.hpp>

#include "problems/hires.hpp"
#include "problems/rober.hpp"

namespace {

constexpr int count = 10'000;

struct Lorenz {
  using Vector = Eigen::Vector3d;
  static constexpr double end_time = 10.0;
  static constexpr double rho = 1.0;

  void rhs(const auto& /*t*/, const auto& y, auto& f) const {
    f[0] = 10.0 * (y[1] - y[0]);
    f[1] = y[0] * (28.0 - y[2]) - y[1];
    f[2] = y[0] * y[1] - 8.0 / 3.0 * y[2];
  }
  static Vector start() { return {-8.0, 8.0, 27.0}; }
};

/// The argument is the number of threads; 0 is the plain loop.
template <class Problem, marcher::Method Method>
void ensemble(benchmark::State& state) {
  using Vector = typename Problem::Vector;
  std::vector<Vector> starts;
  for (int member = 0; member < count; ++member) {
    starts.push_back((0.25 + 0.5 * marcher::detail::pseudo_random(member)) * Problem::start());
  }
  const marcher::Span span{0.0, Problem::end_time};
  const marcher::Options<Vector> options{
      .rtol = 1e-6, .atol = 1e-6 * Problem::rho, .output = marcher::final_only};
  const auto threads = static_cast<int>(state.range(0));
  std::vector<marcher::Solution<Vector>> runs;
  for ([[maybe_unused]] const auto iteration : state) {
    runs.clear();
    if (threads > 0) {
      runs = marcher::solve_ensemble(marcher::with_lanes(Problem{}), starts, span, Method{},
                                     options, {.threads = threads});
      continue;
    }
    for (const Vector& start : starts) {
      runs.push_back(marcher::solve(Problem{}, start, span, Method{}, options));
    }
  }
  for (const auto& run : runs) {
    if (!run.ok()) state.SkipWithError(run.message().c_str());
    state.counters["steps"].value += static_cast<double>(run.stats().steps) / count;
    state.counters["lanes"].value += static_cast<double>(run.stats().lanes) / count;
  }
}

void on_threads(benchmark::internal::Benchmark* benchmark) {
  benchmark->ArgName("threads")->DenseRange(0, 2)->UseRealTime()->Unit(benchmark::kMillisecond);
}

BENCHMARK(ensemble<problems::Rober, marcher::Rosenbrock>)->Apply(on_threads);
BENCHMARK(ensemble<problems::Hires, marcher::Rosenbrock>)->Apply(on_threads);
BENCHMARK(ensemble<Lorenz, marcher::Tsitouras5>)->Apply(on_threads);

}  // namespace
