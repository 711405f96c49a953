// Linear structures under tabulated loads, and massless unknowns.

#include "mechanics/common.hpp"
#include "problems/wall.hpp"
#include "support/heap.hpp"

namespace {

using namespace mechanics;
using Eigen::MatrixXd, Eigen::VectorXd;
using marcher::LinearStructure, marcher::Motion, marcher::TimeSeries;
using std::cos, std::exp, std::sin;

TEST_CASE("a time series is straight between its samples, and refuses bad ones") {
  const TimeSeries series{{1, 2, 2, 4}, {1, 3, 5, 6}};
  CHECK(std::array{series(0.5), series(1), series(1.5), series(3), series(4), series(5)} ==
        std::array{0.0, 1.0, 2.0, 5.5, 6.0, 0.0});
  CHECK_THROWS_WITH(TimeSeries({0, 1}, {1}), says("has 2 and 1"));
  CHECK_THROWS_WITH(TimeSeries({0, 2, 1}, {1, 1, 1}), says("sample 2 is at 1"));
  CHECK_THROWS_WITH(TimeSeries({0, 1}, {1, NAN}), says("sample 1"));
  CHECK_THROWS_WITH(TimeSeries::sampled(0, {1, 2}), says("interval"));
  CHECK_THROWS_WITH(LinearStructure(VectorXd::Ones(2), MatrixXd::Ones(3, 3)),
                    says("stiffness matrix is 3 x 3"));
  CHECK_THROWS_WITH(problems::wall(2, 2).add_load(VectorXd::Ones(3), series), says("has size 3"));
}

TEST_CASE("a pulse brings its own stops, at its kinks and at its jump") {
  LinearStructure oscillator(VectorXd{{1.0, 7.0}}, MatrixXd{{4, -4}, {-4, 4}});
  oscillator.hold(1);
  oscillator.add_ground_motion(VectorXd::Ones(2), TimeSeries{{0.123, 0.456}, {0, -1}});
  const auto ramp = [](double t) { return (t - sin(2 * t) / 2) / (4 * 0.333); };
  const double exact = ramp(2 - 0.123) - ramp(2 - 0.456) - (1 - cos(2 * (2 - 0.456))) / 4;
  const auto error = [&](double h) {
    return std::abs(marcher::solve(oscillator, oscillator.at_rest(), {0, 2}, marcher::Newmark{},
                                   {.fixed_step = h})
                        .final_state()[0] -
                    exact);
  };
  CHECK(near(order(error, 0.004), 2, 0.05));
  const auto run = marcher::solve(oscillator, oscillator.at_rest(), {0, 2});
  CHECK(run.notices().empty());
  CHECK(near(run.final_state()[0], exact, 1e-6));
  CHECK(near(marcher::dynamics_of(oscillator, run).back().reactions[1], -4 * exact, 1e-5));
  CHECK(near(marcher::solve(oscillator, oscillator.at_rest(), {0, 2}, marcher::EnergyMomentum{})
                 .final_state()[0],
             exact, 1e-4));
}

/// The same wall by the members of any second-order problem, with a spring that hardens or touches.
struct ByMembers {
  const LinearStructure* wall;
  double hardening = 0;

  [[nodiscard]] auto mass() const { return wall->mass(); }
  [[nodiscard]] auto damping() const { return wall->damping(); }
  static void pull(double hardening, const auto& q, auto& f) {
    f[700] -= hardening * q[700] * q[700] * q[700];
    if (q[600] < -0.01) f[600] -= hardening / 100 * (q[600] + 0.01);
  }
  void force(double t, const auto& q, auto& f) const {
    f -= wall->stiffness() * q;
    wall->add_loads_to(t, f);
    pull(hardening, q, f);
  }
};

struct Sprung : LinearStructure {
  static void force(double /*t*/, const auto& q, auto& f) { ByMembers::pull(1e6, q, f); }
};

TEST_CASE("a wall is factored once and solved once a step, whatever its stops and with a spring") {
  LinearStructure wall = problems::wall(20, 20);
  wall.add_ground_motion(problems::sideways(wall.size()), problems::tremor(100));
  const auto march = [&](const auto& model, const std::vector<double>& stops = {}) {
    const auto run =
        marcher::solve(model, wall.at_rest(), {0, 1}, marcher::GeneralisedAlpha{},
                       {.fixed_step = 0.01, .stops = stops, .output = marcher::final_only});
    REQUIRE_MESSAGE(run.ok(), run.message());
    CHECK(run.stats().steps == 100);
    return run;
  };
  const auto linear = march(wall);
  CHECK(linear.stats().factorisations == 1);
  CHECK(linear.stats().jacobians == 1);
  CHECK(linear.stats().linear_solves == 100);
  const auto general = march(marcher::with_differences(ByMembers{&wall}), wall.load_times());
  CHECK(general.stats().factorisations == 1);
  CHECK(near((linear.final_state() - general.final_state()).norm(), 0, 1e-11));

  const auto sprung = march(Sprung{wall});
  CHECK(sprung.stats().linear_solves < 110);
  CHECK(sprung.stats().factorisations <= 2);
  CHECK((sprung.final_state() - linear.final_state()).norm() > 0.1);
  CHECK(near(
      (sprung.final_state() - march(marcher::with_differences(ByMembers{&wall, 1e6})).final_state())
          .norm(),
      0, 1e-10));

  marcher::Integrator run(wall, wall.at_rest(), {0, 1}, marcher::GeneralisedAlpha{},
                          {.fixed_step = 0.01, .output = marcher::final_only});
  run.advance_to(0.05);
  const long before = support::heap_allocations();
  run.advance_to(1);
  CHECK(support::heap_allocations() == before);
}

TEST_CASE("an adaptive step sees a smooth pulse that begins at a stop, after a long rest") {
  LinearStructure free(VectorXd::Ones(1), VectorXd::Zero(1));
  free.add_load(VectorXd::Ones(1), [](double t) { return t > 500 ? (t - 500) * exp(500 - t) : 0; });
  CHECK(near(marcher::solve(free, free.at_rest(), {0, 1e4}, marcher::Newmark{}, {.stops = {500}})
                 .final_state()[1],
             1, 1e-3));
}

TEST_CASE("a jump in the load costs no new factors") {
  LinearStructure wall = problems::wall(4, 4);
  wall.add_load(problems::sideways(wall.size()), TimeSeries{{0, 0.25, 0.25, 0.5}, {1, 1, -1, -1}});
  CHECK(marcher::solve(wall, wall.at_rest(), {0, 1}, marcher::GeneralisedAlpha{},
                       {.fixed_step = 0.01})
            .stats()
            .factorisations == 1);
}

/// A unit mass hangs on a massless joint by springs of 2 and 2, and a force cos(3 t) acts on the
/// joint. Beside it, two massless ends of springs of 2 are joined by a damper, and held 1 apart.
struct Jointed {
  static VectorXd mass() { return VectorXd{{1.0, 0, 0, 0}}; }
  static MatrixXd damping() {
    MatrixXd matrix = MatrixXd::Zero(4, 4);
    matrix.bottomRightCorner(2, 2) << 1, -1, -1, 1;
    return matrix;
  }
  static auto potential(const auto& q) {
    return (q[0] - q[1]) * (q[0] - q[1]) + q[1] * q[1] + q[2] * q[2] + (q[3] - 1) * (q[3] - 1);
  }
  static void force(double t, const auto& /*q*/, auto& f) { f[1] = cos(3 * t); }

  static VectorXd exact(double t) {
    const double q = (17 * cos(t) - cos(3 * t)) / 16 + sin(t);
    const double v = (3 * sin(3 * t) - 17 * sin(t)) / 16 + cos(t);
    const double half = exp(-t) / 2;
    return VectorXd{
        {q, q / 2 + cos(3 * t) / 4, half, 1 - half, v, v / 2 - 0.75 * sin(3 * t), -half, half}};
  }
};

const Motion loose{VectorXd{{1.0, 9, 0, 0}}, VectorXd{{1.0, 9, 9, 9}}};

TEST_CASE("massless unknowns start consistently, and keep the order") {
  const auto check = [](const auto& method) {
    const auto error = [&](double h) {
      const auto run = marcher::solve(Jointed{}, loose, {0, 2}, method, {.fixed_step = h});
      REQUIRE_MESSAGE(run.ok(), run.message());
      CHECK(near((run.states()[0] - Jointed::exact(0)).norm(), 0, 1e-7));
      return (run.final_state() - Jointed::exact(2)).norm();
    };
    CHECK(near(order(error, 0.005), 2, 0.05));
    const auto adaptive = marcher::solve(Jointed{}, loose, {0, 2}, method,
                                         {.rtol = 1e-7, .atol = 1e-7, .max_steps = 1000});
    for (std::size_t row = 0; row < adaptive.times().size(); row += 5)
      CHECK(near((adaptive.states()[row] - Jointed::exact(adaptive.times()[row])).norm(), 0, 2e-4));

    CHECK(near((adaptive.final_state() - Jointed::exact(2)).norm(), 0, 2e-4));
  };
  check(marcher::Newmark{});
  check(marcher::GeneralisedAlpha{0.3});
  check(marcher::Theta{});
  check(marcher::EnergyMomentum{});
  CHECK(near((marcher::solve(Jointed{}, loose, {0, 2}).final_state() - Jointed::exact(2)).norm(), 0,
             1e-4));
  CHECK(near(
      (marcher::solve(Jointed{}, loose, {0, 2}, marcher::Bdf{}).final_state() - Jointed::exact(2))
          .norm(),
      0, 1e-4));
}

TEST_CASE("what a massless unknown cannot do is said") {
  const auto run = [](const auto& method) {
    return marcher::solve(Jointed{}, loose, {0, 1}, method, {.fixed_step = 0.1});
  };
  CHECK_THROWS_WITH(run(marcher::Verlet{}), says("no massless unknowns"));
  CHECK_THROWS_WITH(run(marcher::Rk4{}), says("no massless unknowns"));
  CHECK_THROWS_WITH(run(marcher::Newmark{.beta = 1.0 / 6}), says("gamma / 2"));
  CHECK(holds(marcher::solve(Jointed{}, loose, {0, 1}, marcher::Newmark{},
                             {.initialisation = marcher::Initialisation::check})
                  .message(),
              "do not balance"));
  const LinearStructure adrift(VectorXd{{1.0, 0}}, VectorXd{{1.0, 0}});
  CHECK(holds(marcher::solve(adrift, adrift.at_rest(), {0, 1}, marcher::Newmark{}).message(),
              "unknown 1"));
}

}  // namespace
