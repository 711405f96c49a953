// The cost of one step of each family of general methods, through `solve`, at several sizes.
// The explicit ones stand beside Odeint's. The other forms have benchmarks of their own.

#include <benchmark/benchmark.h>
#include <malloc.h>

#include <array>
#include <boost/numeric/odeint/stepper/generation/generation_controlled_runge_kutta.hpp>
#include <boost/numeric/odeint/stepper/generation/generation_runge_kutta_dopri5.hpp>
#include <boost/numeric/odeint/stepper/runge_kutta4.hpp>
#include <vector>

#include <marcher/marcher.hpp>

#include "problems/bruss.hpp"
#include "problems/hires.hpp"
#include "problems/orego.hpp"

namespace {

namespace odeint = boost::numeric::odeint;
using namespace marcher;
using benchmark::Counter;

void report(benchmark::State& state, double steps) {
  state.counters["steps"] = steps;
  state.counters["per_step"] =
      Counter(steps, Counter::kIsIterationInvariantRate | Counter::kInvert);
}

/// Lorenz's (1996) ring of any size: a cheap model, so that the stepper's own cost shows.
struct Ring {
  void rhs(auto /*t*/, const auto& y, auto& f) const {
    const auto size = static_cast<int>(y.size());
    const auto rate = [&](int i, int after, int before, int second) {
      f[i] = (y[after] - 0.5 * y[second]) * y[before] * 0.1 - y[i] + 1.0;
    };
    rate(0, 1, size - 1, size - 2);
    rate(1, 2, 0, size - 1);
    for (int i = 2; i < size - 1; ++i) rate(i, i + 1, i - 1, i - 2);
    rate(size - 1, 0, size - 2, size - 3);
  }
  void operator()(const auto& x, auto& dxdt, double t) const { rhs(t, x, dxdt); }
};

template <int Size>
constexpr bool is_fixed = Size < 100;
constexpr int ring_steps = 1000;
constexpr double ring_step = 1e-3;

/// Dormand-Prince runs adaptively, held to the same steps by max_step.
template <int Size, Method Type>
void ring(benchmark::State& state) {
  using Vector = Eigen::Vector<double, is_fixed<Size> ? Size : Eigen::Dynamic>;
  Vector start = Vector::LinSpaced(Size, 0, 1);
  Options<Vector> options{.first_step = ring_step, .max_step = ring_step, .output = final_only};
  if (std::same_as<Type, Rk4>) options.fixed_step = ring_step;
  for ([[maybe_unused]] const auto iteration : state) {
    benchmark::DoNotOptimize(start);
    const auto run = solve(Ring{}, start, {0, ring_steps * ring_step}, Type{}, options);
    benchmark::DoNotOptimize(run.final_state()[0]);
  }
  report(state, ring_steps);
}

template <int Size, Method Type>
void ring_by_odeint(benchmark::State& state) {
  using State = std::conditional_t<is_fixed<Size>, std::array<double, Size>, std::vector<double>>;
  for ([[maybe_unused]] const auto iteration : state) {
    State x{};
    if constexpr (!is_fixed<Size>) x.resize(Size);
    Eigen::VectorXd::Map(x.data(), Size).setLinSpaced(0, 1);
    benchmark::DoNotOptimize(x);
    odeint::runge_kutta4<State> classic;
    auto controlled = odeint::make_controlled<odeint::runge_kutta_dopri5<State>>(1e-9, 1e-6);
    double dt = ring_step;
    for (int step = 0; step < ring_steps; ++step) {
      double t = step * ring_step;
      if constexpr (std::same_as<Type, Rk4>) {
        classic.do_step(Ring{}, x, t, dt);
      } else {
        controlled.try_step(Ring{}, x, t, dt);
        dt = std::min(dt, ring_step);
      }
    }
    benchmark::DoNotOptimize(x);
  }
  report(state, ring_steps);
}

#define BESIDE_ODEINT(size)              \
  BENCHMARK(ring<size, Rk4>);            \
  BENCHMARK(ring_by_odeint<size, Rk4>);  \
  BENCHMARK(ring<size, DormandPrince5>); \
  BENCHMARK(ring_by_odeint<size, DormandPrince5>)
BESIDE_ODEINT(3);
BESIDE_ODEINT(28);
BESIDE_ODEINT(10'000);

double heap_megabytes() {
  const auto heap = mallinfo2();
  return static_cast<double>(heap.uordblks + heap.hblkhd) / 1e6;
}

/// A whole run at the default tolerances, set-up and the search for the pattern included.
template <class Problem, Method Type>
void stiff(benchmark::State& state) {
  auto start = Problem::start();
  if constexpr (std::same_as<Problem, problems::Bruss>) start = Problem::start(state.range(0));
  const double before = heap_megabytes();
  for (bool is_first = true; [[maybe_unused]] const auto iteration : state) {
    benchmark::DoNotOptimize(start);
    Integrator run(Problem{}, start, {0.0, Problem::end_time}, Type{}, {.output = final_only});
    while (run.step()) {
    }
    if (!run.ok()) state.SkipWithError(run.message().c_str());
    if (!std::exchange(is_first, false)) continue;
    state.counters["MB"] = heap_megabytes() - before;
    report(state, static_cast<double>(run.stats().steps));
  }
}

#define AT_THREE_SIZES(Type)               \
  BENCHMARK(stiff<problems::Orego, Type>); \
  BENCHMARK(stiff<problems::Hires, Type>); \
  BENCHMARK(stiff<problems::Bruss, Type>)->Arg(500)->Arg(5'000)->Arg(50'000)
AT_THREE_SIZES(Esdirk);
AT_THREE_SIZES(Radau);
AT_THREE_SIZES(Rosenbrock);
AT_THREE_SIZES(Bdf);

}  // namespace
