// How a step of mechanics grows with the size of the model, and a linear structure beside a loop
// written by hand. The time reported is that of one step.

#include <benchmark/benchmark.h>

#include <Eigen/SparseCholesky>
#include <cmath>

#include <marcher/marcher.hpp>

#include "problems/thermal_bar.hpp"
#include "problems/wall.hpp"
#include "timing.hpp"

namespace {

using bench::heap_megabytes;
using Eigen::Index, Eigen::VectorXd;
using marcher::Motion;

/// Rigid links of unit length in a zigzag, which float without weight and start to fold and unfold.
/// In a straight line the tension would grow as the square of their number.
struct RigidChain {
  int unknowns;

  static void force(double /*t*/, const auto& /*q*/, auto& /*f*/) {}
  template <class Vector>
  static Vector constraints(const Vector& q) {
    Vector g(q.size() / 2 - 1);
    for (Index link = 0; link < g.size(); ++link) {
      const auto x = q[2 * link + 2] - q[2 * link];
      const auto y = q[2 * link + 3] - q[2 * link + 1];
      g[link] = x * x + y * y - 1;
    }
    return g;
  }
  [[nodiscard]] Motion<VectorXd> start() const {
    Motion<VectorXd> motion{VectorXd::Zero(unknowns), VectorXd::Zero(unknowns)};
    for (Index node = 0; 2 * node < unknowns; ++node) {
      const double side = node % 2 == 0 ? -1 : 1;
      motion.q.segment<2>(2 * node) << 0.8 * static_cast<double>(node), 0.3 * side;
      if (node == 0) continue;
      const Eigen::Vector2d across{-0.6 * side, 0.8};
      const double turning = std::cos(0.7 * static_cast<double>(node));
      motion.v.segment<2>(2 * node) = motion.v.segment<2>(2 * node - 2) + turning * across;
    }
    return motion;
  }
};

/// Pendulums on a torsion wire, whose inertia grows with the twist between them.
struct LagrangianChain {
  struct Link {
    int first;

    [[nodiscard]] std::array<int, 2> unknowns() const { return {first, first + 1}; }
    static auto lagrangian(const auto& x, const auto& v) {
      using std::cos;
      const auto twist = x[1] - x[0];
      return (1 + twist * twist) * (v[0] * v[0] + v[1] * v[1]) / 4 + cos(x[0]) - 50 * twist * twist;
    }
  };

  static constexpr marcher::SumOfElements lagrangian{};
  int unknowns;

  void elements(auto&& add) const {
    for (int first = 0; first + 1 < unknowns; ++first) add(Link{first});
  }
  [[nodiscard]] Motion<VectorXd> start() const {
    return {VectorXd::Zero(unknowns),
            VectorXd::LinSpaced(unknowns, 0, 0.7 * (unknowns - 1)).array().sin()};
  }
};

/// The first steps of a run, without its set-up. `memory` is what the run holds after them, in MB.
template <class Model, class Method>
void growth(benchmark::State& state) {
  constexpr int steps = 10;
  const auto size = static_cast<int>(state.range());
  const Model model{std::derived_from<Model, problems::ThermalBar> ? size / 3 : size};
  while (state.KeepRunningBatch(steps)) {
    state.PauseTiming();
    {
      const double before = heap_megabytes();
      marcher::Integrator run(model, model.start(), {0, 1}, Method{},
                              {.fixed_step = 0.02, .output = marcher::final_only});
      state.ResumeTiming();
      if (!run.advance_to(0.02 * steps)) return state.SkipWithError(run.message().c_str());
      state.PauseTiming();
      state.counters["memory"] = heap_megabytes() - before;
      state.counters["newton"] = static_cast<double>(run.stats().newton_iterations) / steps;
      state.counters["jacobians"] = static_cast<double>(run.stats().jacobians) / steps;
    }
    state.ResumeTiming();
  }
}

void to_large(benchmark::internal::Benchmark* timing) {
  timing->Arg(300)->Arg(3000)->Arg(30000)->Unit(benchmark::kMillisecond);
}

using marcher::EnergyMomentum, marcher::GeneralisedAlpha, marcher::VariationalMidpoint,
    marcher::VariationalSimpson;
BENCHMARK_TEMPLATE(growth, RigidChain, GeneralisedAlpha)->Apply(to_large);
BENCHMARK_TEMPLATE(growth, RigidChain, EnergyMomentum)->Apply(to_large);
BENCHMARK_TEMPLATE(growth, RigidChain, VariationalMidpoint)->Apply(to_large);
BENCHMARK_TEMPLATE(growth, RigidChain, VariationalSimpson)->Apply(to_large);
BENCHMARK_TEMPLATE(growth, LagrangianChain, GeneralisedAlpha)->Apply(to_large);
BENCHMARK_TEMPLATE(growth, LagrangianChain, EnergyMomentum)->Apply(to_large);
BENCHMARK_TEMPLATE(growth, LagrangianChain, VariationalMidpoint)->Apply(to_large);
BENCHMARK_TEMPLATE(growth, LagrangianChain, VariationalSimpson)->Apply(to_large);
BENCHMARK_TEMPLATE(growth, problems::ElementBar, EnergyMomentum)->Apply(to_large);
BENCHMARK_TEMPLATE(growth, problems::WholeBar, EnergyMomentum)
    ->Arg(30)
    ->Arg(300)
    ->Unit(benchmark::kMillisecond);

constexpr int record_steps = 1000;
constexpr double record_step = 0.01;

marcher::LinearStructure shaken_wall() {
  marcher::LinearStructure wall = problems::wall(30, 50);
  wall.add_ground_motion(problems::sideways(wall.size()), problems::tremor(record_steps));
  return wall;
}

/// The trapezoidal rule, with the acceleration as its unknown.
VectorXd march_by_hand(const marcher::LinearStructure& wall) {
  constexpr double h = record_step;
  const Eigen::SimplicialLDLT<Eigen::SparseMatrix<double>> factors(
      wall.mass() + h / 2 * wall.damping() + h * h / 4 * wall.stiffness());
  VectorXd q = VectorXd::Zero(wall.size());
  VectorXd v = q;
  VectorXd a = q;
  VectorXd force = q;
  for (int step = 1; step <= record_steps; ++step) {
    q += h * v + h * h / 4 * a;
    v += h / 2 * a;
    force.setZero();
    wall.add_loads_to(step * h, force);
    force.noalias() -= wall.stiffness() * q;
    force.noalias() -= wall.damping() * v;
    a = factors.solve(force);
    q += h * h / 4 * a;
    v += h / 2 * a;
  }
  return q;
}

void wall_by_hand(benchmark::State& state) {
  const auto wall = shaken_wall();
  while (state.KeepRunningBatch(record_steps))
    state.counters["sway"] = march_by_hand(wall)[wall.size() - 2];
}

struct WithSpring : marcher::LinearStructure {
  static void force(double /*t*/, const auto& q, auto& f) {
    f[2998] = -1e3 * q[2998] * q[2998] * q[2998];
  }
};

/// Set-up included, as for the loop by hand.
template <class Model>
void wall_by_marcher(benchmark::State& state) {
  const Model wall{shaken_wall()};
  while (state.KeepRunningBatch(record_steps)) {
    const auto run =
        marcher::solve(wall, wall.at_rest(), {0, record_steps * record_step}, marcher::Newmark{},
                       {.fixed_step = record_step, .output = marcher::final_only});
    if (!run.ok()) return state.SkipWithError(run.message().c_str());
    state.counters["sway"] = run.final_state()[wall.size() - 2];
    state.counters["factorisations"] = static_cast<double>(run.stats().factorisations);
  }
}

BENCHMARK(wall_by_hand)->Unit(benchmark::kMicrosecond);
BENCHMARK_TEMPLATE(wall_by_marcher, marcher::LinearStructure)->Unit(benchmark::kMicrosecond);
BENCHMARK_TEMPLATE(wall_by_marcher, WithSpring)->Unit(benchmark::kMicrosecond);

}  // namespace
