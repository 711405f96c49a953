// The cost of a step of each structure-preserving method, and the energy over 1e5 Kepler orbits.

#include <benchmark/benchmark.h>

#include <cmath>
#include <numbers>

#include <marcher/marcher.hpp>
#include <marcher/models/double_pendulum.hpp>

namespace {

using std::sqrt;

struct Kepler {
  static auto invariants(const auto& q) { return q[0] * q[0] + q[1] * q[1]; }
  static auto potential(const auto& square) { return -1 / sqrt(square[0]); }
};

struct KeplerLagrangian {
  static auto lagrangian(const auto& q, const auto& v) {
    return Kepler::invariants(v) / 2 + 1 / sqrt(Kepler::invariants(q));
  }
};

struct Bob {
  static auto potential(const auto& q) { return q[1]; }
  static auto constraints(const auto& q) { return Kepler::invariants(q) - 0.49; }
};

const marcher::Motion orbit{Eigen::Vector2d{0.7, 0}, Eigen::Vector2d{0, sqrt(1.3 / 0.7)}};
const marcher::models::DoublePendulum pendulum;
constexpr double orbit_step = 0.1;

/// The time reported is that of one step.
void step(benchmark::State& state, const auto& problem, const auto& start, const auto& method,
          double size) {
  constexpr int steps = 250;
  marcher::Stats stats;
  while (state.KeepRunningBatch(steps)) {
    const auto run = marcher::solve(problem, start, {0, steps * size}, method,
                                    {.fixed_step = size, .output = marcher::final_only});
    if (!run.ok()) return state.SkipWithError(run.message().c_str());
    stats = run.stats();
  }
  state.counters["newton"] = static_cast<double>(stats.newton_iterations) / steps;
  state.counters["jacobians"] = static_cast<double>(stats.jacobians) / steps;
}

using marcher::EnergyMomentum, marcher::GradientRule;
BENCHMARK_CAPTURE(step, verlet, Kepler{}, orbit, marcher::Verlet{}, orbit_step);
BENCHMARK_CAPTURE(step, verlet4, Kepler{}, orbit, marcher::Verlet{4}, orbit_step);
BENCHMARK_CAPTURE(step, verlet6, Kepler{}, orbit, marcher::Verlet{6}, orbit_step);
BENCHMARK_CAPTURE(step, rattle, Bob{}, orbit, marcher::Rattle{}, orbit_step);
BENCHMARK_CAPTURE(step, newmark, Kepler{}, orbit, marcher::Newmark{}, orbit_step);
BENCHMARK_CAPTURE(step, theta, Kepler{}, orbit, marcher::Theta{}, orbit_step);
BENCHMARK_CAPTURE(step, generalised_alpha, Kepler{}, orbit, marcher::GeneralisedAlpha{},
                  orbit_step);
BENCHMARK_CAPTURE(step, mean_value, Kepler{}, orbit, EnergyMomentum{}, orbit_step);
BENCHMARK_CAPTURE(step, gonzalez, Kepler{}, orbit, EnergyMomentum{GradientRule::gonzalez},
                  orbit_step);
BENCHMARK_CAPTURE(step, itoh_abe, Kepler{}, orbit, EnergyMomentum{GradientRule::itoh_abe},
                  orbit_step);
BENCHMARK_CAPTURE(step, midpoint, KeplerLagrangian{}, orbit, marcher::VariationalMidpoint{},
                  orbit_step);
BENCHMARK_CAPTURE(step, simpson, KeplerLagrangian{}, orbit, marcher::VariationalSimpson{},
                  orbit_step);
BENCHMARK_CAPTURE(step, double_pendulum_midpoint, pendulum, pendulum.motion(),
                  marcher::VariationalMidpoint{}, 0.1);
BENCHMARK_CAPTURE(step, double_pendulum_generic, pendulum, pendulum.start(),
                  marcher::EnergyEntropyMomentum{}, 0.1);

/// The largest relative error of the energy, over the first 100 orbits and over all.
void orbits(benchmark::State& state, const auto& problem, const auto& method) {
  constexpr double period = 2 * std::numbers::pi;
  for ([[maybe_unused]] const auto once : state) {
    marcher::Monitor energy{[](const Eigen::Vector4d& y) {
                              return y.tail<2>().squaredNorm() / 2 - 1 / y.head<2>().norm();
                            },
                            marcher::Keep::extremes};
    marcher::Integrator run(
        problem, orbit, {0, 1e5 * period}, method,
        {.fixed_step = orbit_step, .output = marcher::final_only, .observer = energy});
    while (run.time() < 100 * period && run.step()) {
    }
    state.counters["early"] = energy.relative_drift();
    if (!run.advance_to(1e5 * period)) return state.SkipWithError(run.message().c_str());
    state.counters["whole"] = energy.relative_drift();
  }
}
BENCHMARK_CAPTURE(orbits, verlet, Kepler{}, marcher::Verlet{})
    ->Iterations(1)
    ->Unit(benchmark::kSecond);
BENCHMARK_CAPTURE(orbits, midpoint, KeplerLagrangian{}, marcher::VariationalMidpoint{})
    ->Iterations(1)
    ->Unit(benchmark::kSecond);
BENCHMARK_CAPTURE(orbits, simpson, KeplerLagrangian{}, marcher::VariationalSimpson{})
    ->Iterations(1)
    ->Unit(benchmark::kSecond);

}  // namespace
