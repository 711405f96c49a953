// Holonomic constraints in each family of methods, and the forces that they exert.

#include <numbers>

#include "mechanics/linkages.hpp"

namespace {

using namespace mechanics;
using marcher::Motion;

template <class Minimal, class Redundant>
void check_orders() {
  const auto angles = Minimal::start();
  const auto start = Minimal::cartesian(angles);
  const auto exact = Minimal::cartesian(angles.split(
      marcher::solve(Minimal{}, angles, {0, 1}, marcher::VariationalSimpson{}, {.fixed_step = 5e-4})
          .final_state()));
  const auto order_of = [&](const auto& method, double step) {
    const auto error = [&](double h) {
      const auto run = marcher::solve(Redundant{}, start, {0, 1}, method, {.fixed_step = h});
      REQUIRE_MESSAGE(run.ok(), run.message());
      double largest = 0;
      for (const VectorXd& y : run.states())
        largest = std::max(largest, violation(Redundant{}, start.split(y)));
      CHECK(near(largest, 0, 1e-12));
      return distance(start.split(run.final_state()), exact);
    };
    return order(error, step);
  };
  CHECK(near(order_of(marcher::Newmark{}, 0.002), 2, 0.03));
  CHECK(near(order_of(marcher::Hht{-0.2}, 0.002), 2, 0.03));
  CHECK(near(order_of(marcher::GeneralisedAlpha{0.4}, 0.002), 2, 0.03));
  CHECK(near(order_of(marcher::EnergyMomentum{}, 0.01), 2, 0.03));
  CHECK(near(order_of(marcher::VariationalMidpoint{}, 0.01), 2, 0.03));
  CHECK(near(order_of(marcher::VariationalSimpson{}, 0.025), 4, 0.05));
  const auto follows = [&](const auto& method) {
    const auto run =
        marcher::solve(Redundant{}, start, {0, 1}, method, {.rtol = 1e-8, .atol = 1e-8});
    CHECK(10 * run.stats().rejected_steps < run.stats().steps);
    CHECK(near(distance(start.split(run.final_state()), exact), 0, 2e-4));
  };
  follows(marcher::GeneralisedAlpha{});
  follows(marcher::EnergyMomentum{});
}

TEST_CASE("a Cartesian double pendulum has each method's order") {
  check_orders<AngularPendulums, CartesianPendulums>();
}
TEST_CASE("a heavy top in directors has each method's order") {
  check_orders<AngularTop, DirectorTop>();
}

TEST_CASE("over 1e5 steps, the top keeps what its method should") {
  const auto start = AngularTop::cartesian(AngularTop::start());
  const auto drifts = [&](const auto& method) {
    marcher::Monitor energy{[](const VectorXd& y) {
                              return DirectorTop::mass().dot(y.tail(9).cwiseAbs2()) / 2 + 3 * y[8];
                            },
                            marcher::Keep::extremes};
    marcher::Monitor momentum{DirectorTop::vertical_momentum, marcher::Keep::extremes};
    const auto run = marcher::solve(
        DirectorTop{}, start, {0, 2000}, method,
        {.fixed_step = 0.02,
         .output = marcher::final_only,
         .observer = [&](double t, const VectorXd& y) { energy(t, y), momentum(t, y); }});
    CHECK(run.stats().steps == 100'000);
    CHECK(near(violation(DirectorTop{}, start.split(run.final_state())), 0, 1e-12));
    CHECK(near(momentum.relative_drift(), 0, 1e-11));
    return energy.relative_drift();
  };
  CHECK(near(drifts(marcher::EnergyMomentum{}), 0, 1e-11));
  CHECK(near(drifts(marcher::VariationalMidpoint{}), 0, 1e-3));
  CHECK(near(drifts(marcher::VariationalSimpson{}), 0, 1e-6));
}

/// A bob of mass 2 on a rod of length 1 from a pivot of mass 5, which is prescribed.
struct Hung {
  double shaking = 0;

  static Eigen::Vector4d mass() { return {5, 5, 2, 2}; }
  static auto potential(const auto& q) { return 5 * q[1] + 2 * q[3]; }
  static std::array<int, 2> prescribed() { return {0, 1}; }
  void prescribed_motion(const auto& t, auto& q) const { q[0] = shaking * sin(t) * sin(t); }
  static auto constraints(const auto& q) {
    using std::hypot;
    return hypot(q[2] - q[0], q[3] - q[1]) - 1;
  }
};

/// The same with the pivot's motion in the constraint, as a Lagrangian.
struct Shaken {
  static auto lagrangian(const auto& q, const auto& v) {
    return v[0] * v[0] + v[1] * v[1] - 2 * q[1];
  }
  static auto constraints(const auto& t, const auto& q) {
    const auto x = q[0] - 0.4 * sin(t) * sin(t);
    return x * x + q[1] * q[1] - 1;
  }
};

const Motion level{Eigen::Vector4d{0, 0, 1, 0}, Eigen::Vector4d::Zero()};

TEST_CASE("a pendulum's tension and reaction have their closed forms, and do not ring") {
  const auto check = [](const auto& method) {
    const auto run = marcher::solve(Hung{}, level, {0, 8}, method, {.fixed_step = 0.002});
    const auto all = marcher::dynamics_of(Hung{}, run);
    REQUIRE(all.size() == run.times().size());
    double miss = 0;
    double ringing = 0;
    for (std::size_t row = 2; row < all.size(); ++row) {
      const Eigen::Vector2d bob = run.states()[row].template segment<2>(2);
      const double tension = -6 * bob[1];  // 3 m g cos(angle), from the horizontal
      const Eigen::Vector2d weight{0, 1};
      miss = std::max(
          {miss, std::abs(all[row].multipliers[0] - tension),
           (all[row].reactions.template head<2>() - 5 * weight + tension * bob).norm(),
           (2 * all[row].accelerations.template tail<2>() + 2 * weight + tension * bob).norm()});
      ringing =
          std::max(ringing, std::abs(all[row].multipliers[0] - 2 * all[row - 1].multipliers[0] +
                                     all[row - 2].multipliers[0]));
    }
    CHECK(near(miss, 0, 2e-5));
    CHECK(near(ringing, 0, 13 * 0.002 * 0.002));  // its second derivative is at most 12
  };
  check(marcher::Newmark{});
  check(marcher::EnergyMomentum{});
  check(marcher::VariationalMidpoint{});
  const auto hanging = marcher::dynamics_of(
      Hung{}, Motion{Eigen::Vector4d{0, 0, 0, -1}, Eigen::Vector4d{0, 0, 3, 0}});
  CHECK((hanging.reactions - Eigen::Vector4d{0, 25, 0, 0}).norm() < 1e-13);
  CHECK((hanging.constraint_forces - Eigen::Vector4d{0, -20, 0, 20}).norm() < 1e-13);
}

TEST_CASE("a pivot may move, as a prescribed unknown or in the constraint of a Lagrangian") {
  const Motion bob{Eigen::Vector2d{1, 0}, Eigen::Vector2d{0, 0}};
  const Eigen::Vector4d exact =
      marcher::solve(Shaken{}, bob, {0, 3}, marcher::Radau{}, {.rtol = 1e-11, .atol = 1e-11})
          .final_state();
  const auto check = [&](const auto& method, double step, int expected) {
    const auto driven = [&](double h) {
      const auto [q, v] = level.split(
          marcher::solve(Hung{0.4}, level, {0, 3}, method, {.fixed_step = h}).final_state());
      return (Eigen::Vector4d{q[2], q[3], v[2], v[3]} - exact).norm();
    };
    const auto shaken = [&](double h) {
      return (marcher::solve(Shaken{}, bob, {0, 3}, method, {.fixed_step = h}).final_state() -
              exact)
          .norm();
    };
    CHECK(near(order(driven, step), expected, 0.04));
    CHECK(near(order(shaken, step), expected, 0.04));
  };
  check(marcher::Newmark{}, 0.004, 2);
  check(marcher::EnergyMomentum{}, 0.01, 2);
  check(marcher::VariationalMidpoint{}, 0.01, 2);
  check(marcher::VariationalSimpson{}, 0.05, 4);
}

TEST_CASE("a constraint that is not quadratic keeps the energy, through stops and impacts") {
  marcher::Monitor energy{[](const auto& y) { return marcher::total_energy(Hung{}, y); }};
  using State = Eigen::Vector<double, 8>;
  const auto run = marcher::solve(
      Hung{}, level, {0, 50}, marcher::EnergyMomentum{},
      {.fixed_step = 0.25,
       .stops = {1.1, 7.3},
       .events = {{.action = [](double, State& y) { y.tail<4>() *= -1; }, .period = 3.3}},
       .observer = energy});
  CHECK(run.ok());
  CHECK(near(energy.drift(), 0, 1e-12));
}

/// Links of unit length from the origin. `twice` repeats one of them.
struct Chain {
  int twice = -1;
  double light_mass = 1;

  [[nodiscard]] VectorXd mass() const {
    VectorXd masses = VectorXd::Ones(60);
    masses.head(2).setConstant(light_mass);
    return masses;
  }
  static void force(double /*t*/, const auto& /*q*/, auto& f) {
    for (Eigen::Index row = 1; row < f.size(); row += 2) f[row] = -1;
  }
  template <class Vector>
  Vector constraints(const Vector& q) const {
    Vector g(q.size() / 2 + (twice < 0 ? 0 : 1));
    for (Eigen::Index link = 0; link < q.size() / 2; ++link) {
      const auto x = link == 0 ? q[0] : q[2 * link] - q[2 * link - 2];
      const auto y = link == 0 ? q[1] : q[2 * link + 1] - q[2 * link - 1];
      g[link] = x * x + y * y - 1;
    }
    if (twice >= 0) g[g.size() - 1] = 1e-6 * (g[twice] + 3 * g[twice + 2]);
    return g;
  }
  static Motion<VectorXd> zigzag() {
    Motion<VectorXd> start{VectorXd(60), VectorXd::Zero(60)};
    for (Eigen::Index link = 0; link < 30; ++link)
      start.q.segment<2>(2 * link) << (link % 2 == 0 ? 0.6 : 0),
          -0.8 * static_cast<double>(link + 1);
    return start;
  }
};

TEST_CASE("a long chain has banded matrices, and may have a joint without mass") {
  for (const double light_mass : {1, 0}) {
    const Chain chain{.light_mass = light_mass};
    const auto end = [&](const auto& method) {
      const auto run =
          marcher::solve(chain, Chain::zigzag(), {0, 0.1}, method, {.fixed_step = 5e-4});
      CHECK(run.stats().linear_solver != "dense");
      return run.final_state();
    };
    const VectorXd exact = end(marcher::VariationalSimpson{});
    CHECK(exact.tail(60).norm() > 0.1);
    CHECK(near((end(marcher::GeneralisedAlpha{}) - exact).norm(), 0, 1e-4));
    CHECK(near((end(marcher::EnergyMomentum{}) - exact).norm(), 0, 1e-4));
    CHECK(near((marcher::solve(chain, Chain::zigzag(), {0, 0.1}).final_state() - exact).norm(), 0,
               1e-4));
  }
}

/// A pendulum of length 0.7 in displacements from rest, under a sideways `push`. A driver may
/// instead take its bob out of reach at t = `locking`.
struct Displaced {
  double push = 0;
  double locking = 0;

  void force(double t, const auto& /*q*/, auto& f) const {
    f[0] = push * std::sin(t);
    f[1] = -0.7 * 4;
  }
  template <class Vector>
  Vector constraints(const auto& t, const Vector& q) const {
    Vector g(locking == 0 ? 1 : 2);
    g[0] = q[0] * q[0] + (q[1] - 0.7) * (q[1] - 0.7) - 0.49;
    if (locking != 0) g[1] = q[0] - 0.7 * t / locking;
    return g;
  }
  [[nodiscard]] Motion<VectorXd> start() const {
    return {VectorXd::Zero(2), VectorXd{{locking == 0 ? 0 : 0.7 / locking, 0}}};
  }
};

void for_constrained_methods(auto&& check) {
  check(marcher::GeneralisedAlpha{});
  check(marcher::EnergyMomentum{});
  check(marcher::VariationalSimpson{});
  check(marcher::Rattle{});
}

TEST_CASE("displacements may be far smaller than the lengths in the constraints") {
  for_constrained_methods([](const auto& method) {
    for (const double push : {1e-12, 1e-4}) {
      const Displaced bob{.push = push};
      const auto run = marcher::solve(bob, bob.start(), {0, 1}, method, {.fixed_step = 1e-3});
      CHECK(near(run.final_state()[0] / push, (std::sin(1) - std::sin(2) / 2) / 3, 1e-6));
    }
  });
}

TEST_CASE("no step passes the time at which a mechanism locks") {
  for_constrained_methods([](const auto& method) {
    for (int digits = 3; digits < 16; ++digits) {
      const Displaced bob{.locking = 1 + std::pow(10, -digits)};
      const auto run = marcher::solve(bob, bob.start(), {0, 1.01}, method, {.fixed_step = 0.01});
      CHECK(!run.ok());
      CHECK(run.last_time() <= bob.locking);
    }
  });
}

TEST_CASE("a motion that the constraints determine is followed between adaptive steps") {
  const Displaced bob{.locking = 1};
  const auto run = marcher::solve(bob, bob.start(), {0, 0.9}, marcher::EnergyMomentum{});
  for (const double t : {0.21, 0.53, 0.87})
    CHECK(near(run(t)[1], 0.7 * (1 - std::sqrt(1 - t * t)), 1e-6));
}

TEST_CASE("a kick at the very start is projected, as any later one is") {
  const auto kick = [](double, VectorXd& y) { y.tail(2) += VectorXd{{1e-4, 5}}; };
  const auto run =
      marcher::solve(Displaced{}, Displaced{}.start(), {0, 1}, marcher::EnergyMomentum{},
                     {.fixed_step = 1e-3, .events = {{.action = kick, .times = {0}}}});
  CHECK(near(run.final_state()[0], 1e-4 * std::sin(2) / 2, 1e-9));
}

TEST_CASE("redundant constraints are named, and so is a method that cannot take any") {
  const auto run =
      marcher::solve(Chain{.twice = 7}, Chain::zigzag(), {0, 1}, marcher::GeneralisedAlpha{});
  CHECK(run.status() == marcher::Status::inconsistent);
  CHECK(holds(run.message(), "constraints 7, 9, 30 are redundant"));
  CHECK_THROWS_WITH(marcher::solve(Hung{}, level, {0, 1}, marcher::Newmark{.beta = 0}),
                    says("use Rattle"));
}

}  // namespace
