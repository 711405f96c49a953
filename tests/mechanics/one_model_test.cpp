// Each way to state a model runs under each method, and elements add up in every form.

#include <algorithm>

#include "mechanics/linkages.hpp"

namespace {

using namespace mechanics;
using marcher::Motion;

TEST_CASE("a Lagrangian runs under generalised-alpha, and keeps its energy under EnergyMomentum") {
  const auto start = AngularPendulums::start();
  const VectorXd exact = marcher::solve(AngularPendulums{}, start, {0, 2},
                                        marcher::VariationalSimpson{}, {.fixed_step = 1e-3})
                             .final_state();
  const auto order_of = [&](const auto& method) {
    return order(
        [&](double h) {
          return (marcher::solve(AngularPendulums{}, start, {0, 2}, method, {.fixed_step = h})
                      .final_state() -
                  exact)
              .norm();
        },
        0.004);
  };
  CHECK(near(order_of(marcher::GeneralisedAlpha{0.5}), 2, 0.03));
  CHECK(near(order_of(marcher::EnergyMomentum{}), 2, 0.03));
  CHECK(
      near((marcher::solve(AngularPendulums{}, start, {0, 2}, marcher::Hht{}).final_state() - exact)
               .norm(),
           0, 1e-3));

  CHECK(near(marcher::total_energy(AngularPendulums{}, start),
             0.31 - 0.2 * cos(0.7) - 3 * cos(1.0) - 2 * cos(0.3), 1e-14));
  marcher::Monitor energy{
      [](const VectorXd& y) { return marcher::total_energy(AngularPendulums{}, y); }};
  const auto run = marcher::solve(AngularPendulums{}, start, {0, 200}, marcher::EnergyMomentum{},
                                  {.fixed_step = 0.2, .observer = energy});
  CHECK(run.ok());
  CHECK(near(energy.drift(), 0, 1e-12));
  CHECK_THROWS_WITH(static_cast<void>(start.split(VectorXd::Zero(3))), says("size 3"));
}

/// A relativistic particle on a stiff, turning spring, with a wall at a distance from the centre.
struct Whirling {
  static auto strains(const auto& q) { return q[0] * q[0] + q[1] * q[1]; }
  static auto lagrangian(const auto& /*q*/, const auto& v, const auto& square) {
    using std::max, std::sqrt;
    const auto depth = max(square[0] - 1.05, 0.0);
    return -9 * sqrt(1 - (v[0] * v[0] + v[1] * v[1]) / 9) - 5 * (square[0] - 1) * (square[0] - 1) -
           30 * depth * depth;
  }
};

TEST_CASE("a Lagrangian keeps its energy with strains, a nonlinear momentum and a contact") {
  marcher::Monitor energy{
      [](const Eigen::Vector4d& y) { return marcher::total_energy(Whirling{}, y); }};
  const auto run =
      marcher::solve(Whirling{}, Motion{Eigen::Vector2d{1, 0}, Eigen::Vector2d{0.5, 1}}, {0, 20},
                     marcher::EnergyMomentum{}, {.fixed_step = 0.05, .observer = energy});
  CHECK_MESSAGE(run.ok(), run.message());
  CHECK(near(energy.relative_drift(), 0, 1e-12));
}

constexpr int size = 12;

/// It hardens, and touches a stop beyond a stretch of 0.3. Its one strain is used as a number.
struct Spring {
  int first;
  int second = first + 1;

  [[nodiscard]] std::array<int, 2> unknowns() const { return {first, second}; }
  static auto strains(const auto& x) { return x[1] - x[0]; }
  static auto energy(const auto& s) {
    using std::max, std::pow;
    return 2 * s * s + pow(s, 4) + 5 * pow(max(s - 0.3, 0.0), 4);
  }
};

/// Its mass is shared between its ends, as in a finite element.
struct HeavySpring : Spring {
  static auto lagrangian(const auto& /*x*/, const auto& v) {
    return (v[0] * v[0] + v[0] * v[1] + v[1] * v[1]) / 6;
  }
};

struct Supported {
  static std::array<int, 1> prescribed() { return {0}; }
  static void prescribed_motion(const auto& t, auto& q) { q[0] = sin(t) * sin(t) / 2; }
  static VectorXd damping() { return VectorXd::Constant(size, 0.1); }
};

struct Bar : Supported {
  static Eigen::MatrixXd mass() {
    Eigen::MatrixXd matrix = Eigen::MatrixXd::Zero(size, size);
    for (int i = 0; i + 1 < size; ++i)
      matrix.block<2, 2>(i, i) += Eigen::Matrix2d{{2, 1}, {1, 2}} / 6;
    return matrix;
  }
  static void elements(auto&& add) {
    for (int i = 0; i + 1 < size; ++i) add(Spring{i});
  }
};

struct LagrangianBar : Supported {
  static constexpr marcher::SumOfElements lagrangian{};
  static void elements(auto&& add) {
    for (int i = 0; i + 1 < size; ++i) add(HeavySpring{{i}});
  }
};

TEST_CASE("elements give the same steps in the second-order and the Lagrangian form") {
  const Motion rest{VectorXd::Zero(size), VectorXd::Zero(size)};
  const VectorXd exact =
      marcher::solve(Bar{}, rest, {0, 3}, marcher::Radau{}, {.rtol = 1e-12, .atol = 1e-12})
          .final_state();
  const auto check = [&](const auto& method, double step, int expected) {
    const auto error = [&](double h) {
      const auto run = marcher::solve(LagrangianBar{}, rest, {0, 3}, method, {.fixed_step = h});
      CHECK(run.notices().empty());
      const VectorXd same =
          marcher::solve(Bar{}, rest, {0, 3}, method, {.fixed_step = h}).final_state();
      CHECK(near((run.final_state() - same).norm(), 0, 1e-11));
      return (same - exact).norm();
    };
    CHECK(near(order(error, step), expected, 0.05));
  };
  check(marcher::GeneralisedAlpha{}, 0.01, 2);
  check(marcher::EnergyMomentum{}, 0.01, 2);
  check(marcher::VariationalMidpoint{}, 0.01, 2);
  check(marcher::VariationalSimpson{}, 0.05, 4);
  CHECK(near(marcher::total_energy(LagrangianBar{}, exact), marcher::total_energy(Bar{}, exact),
             1e-13));
  CHECK(near(
      (marcher::solve(LagrangianBar{}, rest, {0, 3}, marcher::Bdf{}).final_state() - exact).norm(),
      0, 1e-4));
}

struct Helped {
  static void elements(auto&& add) { add(Spring{0}); }
  static auto lagrangian(const auto& q, const auto& v) {
    return v.squaredNorm() - Spring::energy(Spring::strains(q));
  }
};

TEST_CASE("elements beside a whole Lagrangian are left out, and the notice says how to use them") {
  const auto notices = marcher::detail::unused_members<Helped, Motion<VectorXd>>();
  REQUIRE(notices.size() == 1);
  CHECK(holds(notices[0], "SumOfElements lagrangian{}"));
}

/// A ball of unit mass and weight on a floor, with the contact law as the manual writes it.
struct Ball {
  static auto potential(const auto& q) {
    using std::max;
    const auto depth = max(-q[0], 0.0);
    return q[0] + 50 * depth * depth;
  }
};

TEST_CASE("a contact law by an unqualified max runs, and gives the closed form") {
  const Motion drop{One{0.5}, One{0.0}};
  const double deepest = -(1 + std::sqrt(101.0)) / 100;
  const auto lowest = [&](const auto& method) {
    double least = 0;
    marcher::solve(Ball{}, drop, {0, 2}, method,
                   {.fixed_step = 5e-4,
                    .observer = [&](double, const auto& y) { least = std::min(least, y[0]); }});
    return least;
  };
  CHECK(near(lowest(marcher::Newmark{}), deepest, 2e-6));
  CHECK(near(lowest(marcher::EnergyMomentum{}), deepest, 2e-6));
  CHECK(near(lowest(marcher::VariationalMidpoint{}), deepest, 2e-6));
}

TEST_CASE("a single strain is still a vector of one entry") {
  using marcher::detail::SingleStrain;
  const SingleStrain<double> plain(0.5);
  CHECK((2 * plain - One{0.25}).squaredNorm() == 0.5625);
  CHECK(static_cast<double>(plain > 0 ? plain : 0) == 0.5);
  const SingleStrain<marcher::Dual<double>> dual(marcher::Dual<double>::variable(0.5));
  const marcher::Dual<double> energy = dual > 0 ? -dual[0] * dual / 2 + exp(dual) : 0.0;
  CHECK(energy.derivative() == std::exp(0.5) - 0.5);
}

}  // namespace
