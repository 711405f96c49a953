// What a view or a solver must pass on, and what must not reach the result.

#include <doctest/doctest.h>

#include <cmath>
#include <numbers>

#include <marcher/marcher.hpp>
#include <marcher/problem/krylov.hpp>

#include "support/checks.hpp"

namespace {

using namespace marcher;
using Eigen::VectorXd;
using support::near;

/// L i' + R i = -M dI/dt, with L = R = 1 and M = 1/2, beside a mass that nothing moves.
struct Transformer {
  std::function<double(double)> source;

  static VectorXd mass() { return VectorXd::Ones(1); }
  static VectorXd resistance() { return VectorXd::Ones(1); }
  static int imposed_count() { return 1; }
  static void inductance(const VectorXd& /*q*/, Eigen::MatrixXd& matrix) {
    matrix << 1, 0.5, 0.5, 1;
  }
  void imposed_currents(double t, VectorXd& currents) const { currents[0] = source(t); }
};

const MotionAndCurrents rest{VectorXd::Zero(1), VectorXd::Zero(1), VectorXd::Zero(1)};

TEST_CASE("the rate of an imposed current does not depend on the span") {
  const double w = 2000 * std::numbers::pi;
  const double t = 2.5e-4;
  const double exact =
      -0.5 * w / (1 + w * w) * (std::cos(w * t) + w * std::sin(w * t) - std::exp(-t));
  for (const double end : {1e-3, 1e3, 5e4, 1e12}) {
    INFO("end: ", end);
    const auto current = [&](const Transformer& problem) {
      Integrator run(problem, rest, {0, end}, Tsitouras5{}, {.rtol = 1e-9, .atol = 1e-12});
      REQUIRE(run.advance_to(t));
      return run.state()[2];
    };
    CHECK(current({[w](double now) { return std::sin(w * now); }}) == near(exact, 1e-7));
    // A ramp that ends with no stop, and a rise whose values cancel at first.
    CHECK(current({[](double now) { return std::min(1e4 * now, 1.0); }}) ==
          near(-5e3 * std::expm1(1e-4) * std::exp(-t), 1e-6));
    CHECK(current({[](double now) { return 1 - std::exp(-1e4 * now); }}) ==
          near(-5e3 / 9999 * (std::exp(-t) - std::exp(-1e4 * t)), 1e-7));
  }
}

TEST_CASE("a stop is crossed whatever else happens there") {
  const Transformer stepped{[](double t) { return t < 0.5 ? 0.0 : 1.0; }};
  Event<> event{.condition = [](double t, const VectorXd&) { return t - 0.5; }};
  for (const bool is_terminal : {false, true}) {
    event.terminal = is_terminal;
    event.action = is_terminal ? decltype(event.action){} : [](double, VectorXd&) {};
    Integrator run(stepped, rest, {0, 1}, Tsitouras5{}, {.stops = {0.5}, .events = {event}});
    if (!run.advance_to(1)) run.modify([](VectorXd&) {});
    CHECK(run.advance_to(1));
    CHECK(run.state()[2] == near(-0.5 * std::exp(-0.5)));
  }
}

/// x' = z and 0 = x - level t, of index 2.
struct Follower {
  double level = 1;
  int calls = 0;
  void rhs(auto t, const auto& y, auto& f) const {
    f[0] = y[1];
    f[1] = y[0] - level * t;
  }
  static Eigen::Vector2d mass() { return {1, 0}; }
  void on_accepted_step(double /*t*/, const VectorXd& /*y*/) {
    ++calls;
    level += 1;
  }
};

TEST_CASE("reduce_index passes the step hook on") {
  Follower follower;
  const auto run =
      solve(reduce_index(std::ref(follower)), VectorXd::Zero(2), {0, 10}, Rk4{}, {.fixed_step = 1});
  CHECK(follower.calls == 10);
  CHECK(run.final_state()[0] == near(55, 1e-12));
}

/// M y' = -M y, with the mass matrix of bilinear elements, which an incomplete LU does not factor.
struct Plate {
  static constexpr int order = 1;
  static constexpr int side = 12;
  Eigen::SparseMatrix<double> matrix{side * side, side* side};

  Plate() {
    for (int i = 0; i < side * side; ++i) {
      for (int j = 0; j < side * side; ++j) {
        const int across = std::abs(i % side - j % side);
        const int along = std::abs(i / side - j / side);
        if (across < 2 && along < 2) matrix.insert(i, j) = (4 - 3 * across) * (4 - 3 * along);
      }
    }
  }
  void rhs(double /*t*/, const VectorXd& y, VectorXd& f) const { f = -(matrix * y); }
  [[nodiscard]] const auto& mass() const { return matrix; }
  static auto linear_solver() { return krylov(IncompleteLu{.drop_tolerance = 1e-2}); }
};

TEST_CASE("a field's Krylov solver iterates") {
  const VectorXd start = VectorXd::LinSpaced(Plate::side * Plate::side, 0, 50).array().sin();
  const auto run = solve(CoupledFields{Plate{}}, FieldValues{start}, {0, 1},
                         HalfExplicit<tableaus::dormand_prince5>{}, {.rtol = 1e-10, .atol = 1e-10});
  CHECK((run.final_state() - std::exp(-1) * start).lpNorm<Eigen::Infinity>() < 1e-9);
  CHECK(run.stats().krylov_iterations > run.stats().linear_solves);
}

}  // namespace
