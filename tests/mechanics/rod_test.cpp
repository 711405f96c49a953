#include <numbers>
#include <random>

#include <marcher/models/rod.hpp>

#include "mechanics/common.hpp"

namespace {

using namespace mechanics;
using Eigen::Vector3d;
using Eigen::VectorXd;
using marcher::models::Rod;
using marcher::models::RodShape;

constexpr double helix_height = 0.184848924;

Rod cantilever(int edges = 50) { return Rod(RodShape::cantilever(0.5, edges)); }
Rod helix(int edges = 100) { return Rod(RodShape::helix(0.5, edges), {.young = 1e7}); }

Vector3d settled_tip(Rod rod) {
  rod.settle();
  return rod.tip(rod.start().q);
}

struct Swing {
  std::vector<double> drop;  ///< of the tip, at each step
  Vector3d tip_at_300_ms;
  double energy_error = 0;
  double stretching = 0;
  marcher::Stats stats;

  /// The first return towards the starting height, refined by a parabola.
  [[nodiscard]] double first_minimum() const {
    const double deepest = *std::ranges::max_element(drop);
    auto at = std::ranges::find_if(drop, [&](double value) { return value > 0.9 * deepest; });
    at = std::min_element(at, drop.end() - 1);
    return at[0] - std::pow(at[1] - at[-1], 2) / (8 * (at[1] - 2 * at[0] + at[-1]));
  }
};

Swing swing(Rod rod, const auto& method, double step, double end) {
  Swing result;
  const double height = rod.tip(rod.start().q).z();
  const auto observe = [&](double t, const VectorXd& y) {
    result.drop.push_back(height - rod.tip(y).z());
    result.energy_error = std::max(result.energy_error, std::abs(rod.energies(y).total()));
    result.stretching = std::max(result.stretching, rod.energies(y).stretching);
    if (std::abs(t - 0.3) < 1e-9) result.tip_at_300_ms = rod.tip(y);
  };
  const auto run =
      marcher::solve(std::ref(rod), rod.start(), {0, end}, method,
                     {.fixed_step = step, .output = marcher::final_only, .observer = observe});
  REQUIRE_MESSAGE(run.ok(), run.message());
  result.stats = run.stats();
  return result;
}

TEST_CASE("the rod's statics converge at second order to the continuum") {
  const auto sag = [](int edges) { return -settled_tip(cantilever(edges)).z() / 0.5; };
  const auto extension = [](int edges) {
    return -settled_tip(helix(edges)).z() / helix_height - 1;
  };
  const std::array sags{sag(25), sag(50), sag(100), sag(200)};
  const std::array extensions{extension(50), extension(100), extension(200), extension(400)};
  for (std::size_t i = 0; i < 4; ++i) {
    CHECK(near(sags[i], std::array{0.2909593, 0.2906969, 0.2906326, 0.2906166}[i], 1e-7));
    CHECK(near(extensions[i], std::array{0.0701752, 0.0737613, 0.0746860, 0.0749193}[i], 1e-7));
  }
  CHECK(near(std::log2((sags[1] - 0.2906113) / (sags[2] - 0.2906113)), 2, 0.03));
  CHECK(near(std::log2((extensions[2] - 0.0749974) / (extensions[3] - 0.0749974)), 2, 0.03));
}

TEST_CASE("a held edge makes a clamp of first order, or of second if the wall is at its middle") {
  const auto held = [](const RodShape& shape, double young) {
    Rod rod(RodShape{shape.nodes}, {.young = young});
    rod.clamp(0);
    return -settled_tip(rod).z();
  };
  for (std::size_t i = 0; i < 4; ++i) {
    const int edges = 25 << i;
    CHECK(near(held(RodShape::cantilever(0.5, edges), 1e8) / 0.5,
               std::array{0.2697504, 0.2801483, 0.2853728, 0.2879905}[i], 1e-7));
    CHECK(near(held(RodShape::cantilever(0.5 * edges / (edges - 0.5), edges), 1e8) / 0.5,
               std::array{0.2902587, 0.2905248, 0.2905899, 0.2906060}[i], 1e-7));
    CHECK(near(held(RodShape::helix(0.5, 2 * edges), 1e7) / helix_height - 1,
               std::array{0.0687247, 0.0730338, 0.0743241, 0.0747391}[i], 1e-7));
  }
}

TEST_CASE("loads and natural curvature give the closed forms") {
  const double bending = 1e8 * std::numbers::pi * std::pow(0.005, 4) / 4;
  Rod loaded(RodShape::cantilever(), {.gravity = {0, 0, 0}});
  loaded.add_force(50, [](double t) { return Vector3d{0, 1e-4 * t, 0}; });
  loaded.settle(2);
  CHECK(near(loaded.tip(loaded.start().q).y() / (2e-4 * 0.125 / (3 * bending)), 1, 3e-4));

  Rod twisted(RodShape::cantilever(), {.gravity = {0, 0, 0}});
  twisted.add_torque(49, [](double) { return 0.01; });
  twisted.settle();
  CHECK(near(twisted.start().q[twisted.unknown(49) + 3], 0.01 * 0.495 / (2 * bending / 3), 1e-12));

  // One whole turn brings the tip back to the wall.
  const Rod curled(RodShape::cantilever(0.5, 100),
                   {.gravity = {0, 0, 0}, .natural_curvature = {4 * std::numbers::pi, 0, 0}});
  CHECK(settled_tip(curled).norm() < 3e-4);
  CHECK_THROWS_WITH(settled_tip(Rod(RodShape{RodShape::cantilever(0.5, 1).nodes})),
                    says("no equilibrium"));
}

TEST_CASE(
    "the hinge's hand-written gradient is that of its strains, far from the stored frames too") {
  std::mt19937 engine(7);
  std::uniform_real_distribution<double> uniform(-1, 1);
  const Rod rod = helix(20);
  rod.elements([&]<class Element>(const Element& element) {
    if constexpr (requires { element.frames; }) {
      Eigen::Matrix<double, 11, 1> x = rod.start().q.segment<11>(element.unknowns()[0]);
      for (int i = 0; i < 11; ++i) x[i] += (i % 4 == 3 ? 0.5 : 0.004) * uniform(engine);
      const Vector3d stress{uniform(engine), uniform(engine), uniform(engine)};
      auto by_hand = x;
      auto automatic = x;
      element.strain_gradient(x, stress, by_hand);
      const auto strains = [&](const auto& at) {
        return marcher::detail::as_vector(element.strains(at));
      };
      marcher::detail::pull_back({}, strains, x, stress, automatic);
      CHECK((by_hand - automatic).norm() < 1e-13 * automatic.norm());
    }
  });
}

TEST_CASE("the theta scheme gives its finite-step values") {
  const auto first_minimum = [](double theta, double step) {
    return swing(cantilever(), marcher::Theta{theta}, step, 0.7).first_minimum() / 0.5;
  };
  const std::array steps{0.001, 0.003, 0.005, 0.01};
  for (std::size_t i = 0; i < 4; ++i) {
    CHECK(near(first_minimum(0.5, steps[i]), std::array{-0.00226, -0.00213, -0.00344, -0.00625}[i],
               1e-5));
    CHECK(near(first_minimum(0.75, steps[i]), std::array{0.00259, 0.01183, 0.02135, 0.04421}[i],
               1e-5));
    CHECK(
        near(first_minimum(1, steps[i]), std::array{0.00719, 0.02613, 0.04427, 0.08384}[i], 1e-5));
  }
  const auto tip_error = [](const Swing& run, const Vector3d& tip) {
    return (run.tip_at_300_ms - tip).norm();
  };
  CHECK(tip_error(swing(cantilever(), marcher::Theta{}, 0.005, 0.3), {0.403147, 0, -0.272160}) <
        1e-6);
  CHECK(tip_error(swing(cantilever(), marcher::Theta{1}, 0.005, 0.3), {0.411991, 0, -0.261949}) <
        1e-6);
  const Swing trapezoidal = swing(helix(), marcher::Theta{}, 0.005, 0.3);
  const Swing euler = swing(helix(), marcher::Theta{1}, 0.005, 0.3);
  CHECK(tip_error(trapezoidal, {0.005673, -0.009445, -0.208475}) < 1.5e-6);
  CHECK(tip_error(euler, {0.003393, -0.009888, -0.203964}) < 1.5e-6);
  CHECK(near(trapezoidal.first_minimum() / helix_height, 0.01371, 1e-5));
  CHECK(near(euler.first_minimum() / helix_height, 0.03739, 1e-5));
  CHECK(trapezoidal.stats.linear_solver == "banded");
  const auto helix_minimum = [](double theta, double step) {
    return swing(helix(), marcher::Theta{theta}, step, 0.25).first_minimum() / helix_height;
  };
  CHECK(near(helix_minimum(0.5, 0.001), 0.01285, 1e-5));
  CHECK(near(helix_minimum(0.5, 0.003), 0.01300, 1e-5));
  CHECK(near(helix_minimum(0.5, 0.01), 0.01362, 1e-5));
  CHECK(near(helix_minimum(1, 0.001), 0.01928, 1e-5));
}

TEST_CASE(
    "short trapezoidal steps approach the continuous motion, with an energy error of order 2") {
  const Swing fine = swing(cantilever(), marcher::Theta{}, 1e-4, 0.31);
  CHECK((fine.tip_at_300_ms - Vector3d{0.4031804, 0, -0.2719841}).norm() < 2e-6);
  CHECK(near(*std::ranges::max_element(fine.drop) / 0.5, 0.544440, 4e-6));
  const auto error = [](double step) {
    return swing(cantilever(), marcher::Theta{}, step, 0.6).energy_error;
  };
  CHECK(near(order(error, 0.002), 2, 0.1));
}

TEST_CASE("backward Euler settles on the static shape in steps of a second") {
  CHECK(near(swing(cantilever(), marcher::Theta{1}, 1, 10).drop.back() / 0.5, 0.2906969, 1e-7));
  const Rod damped(RodShape::cantilever(0.5, 25), {.damping = 20});
  CHECK(near(swing(damped, marcher::Theta{0.6}, 0.02, 4).drop.back() / 0.5, 0.2909593, 1e-6));
}

TEST_CASE(
    "the energy-momentum method outlasts the trapezoidal rule, and the motion stays physical") {
  constexpr double peak_kinetic = 1.475e-2;
  const Swing run = swing(cantilever(), marcher::EnergyMomentum{}, 0.01, 6);
  CHECK((run.tip_at_300_ms - Vector3d{0.403793, 0, -0.271777}).norm() < 1e-6);
  CHECK(run.energy_error < 1e-11 * peak_kinetic);
  CHECK(run.stretching < 3e-4 * peak_kinetic);
  const auto [least, most] = std::minmax_element(run.drop.end() - 200, run.drop.end());
  CHECK(near((*most - *least) / 0.5, 0.55, 0.01));
  CHECK(run.stats.jacobians <= 3 * run.stats.steps);

  const Swing coil = swing(helix(), marcher::EnergyMomentum{}, 0.01, 0.6);
  CHECK((coil.tip_at_300_ms - Vector3d{0.005417, -0.009301, -0.207992}).norm() < 1.5e-6);
  CHECK(coil.energy_error < 1e-10 * 2.13e-3);

  Rod rod = cantilever();
  const auto watch = [&](double, const VectorXd& y) {
    return rod.energies(y).total() > 0.1 * peak_kinetic ? marcher::Flow::stop
                                                        : marcher::Flow::proceed;
  };
  const auto trapezoidal =
      marcher::solve(std::ref(rod), rod.start(), {0, 6}, marcher::Theta{},
                     {.fixed_step = 0.01, .output = marcher::final_only, .observer = watch});
  CHECK(trapezoidal.status() == marcher::Status::stopped);
}

TEST_CASE("Radau runs the rod, and agrees with short steps of the theta scheme") {
  const Rod rod(RodShape::helix(0.1, 6), {.young = 1e6});
  const auto run = marcher::solve(rod, rod.start(), {0, 0.02}, {.rtol = 1e-7, .atol = 1e-7});
  const double drop = (rod.tip(rod.start().q) - rod.tip(run.final_state())).z();
  CHECK(near(drop / swing(rod, marcher::Theta{}, 2e-5, 0.02).drop.back(), 1, 1e-5));
}

TEST_CASE("a rod that cannot exist is refused by name") {
  const auto through = [](const Eigen::Matrix3d& nodes) { return Rod(RodShape{nodes}); };
  CHECK_THROWS_WITH(through(Eigen::Matrix3d{{0, 1, 1}, {0, 0, 0}, {0, 0, 0}}),
                    says("edge 1 has zero length"));
  CHECK_THROWS_WITH(through(Eigen::Matrix3d{{0, 1, 0.5}, {0, 0, 0}, {0, 0, 0}}),
                    says("folded back on itself at node 1"));
  CHECK_THROWS_WITH(through(Eigen::Matrix3d{{0, 1, NAN}, {0, 0, 0}, {0, 0, 0}}),
                    says("node 2 is not finite"));
  CHECK_THROWS_WITH(Rod(RodShape::cantilever(), {.radius = 0}), says("radius must be positive"));
  CHECK_THROWS_WITH(Rod(RodShape::cantilever(), {.damping = -1}), says("damping"));
  CHECK_THROWS_WITH(RodShape::cantilever(0.5, 0), says("edges"));
  CHECK_THROWS_WITH(cantilever().pin(51), says("no node 51"));
  CHECK_THROWS_WITH(cantilever(2).bend_to(-RodShape::cantilever(0.5, 2).nodes),
                    says("folded back"));
}

}  // namespace
