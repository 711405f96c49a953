// Fields that use each other's rates.

#include <doctest/doctest.h>

#include <cmath>
#include <numbers>

#include <marcher/marcher.hpp>

#include "support/checks.hpp"

namespace {

using Eigen::VectorXd;
using marcher::tableaus::lsdirk3;
using std::numbers::pi;
using support::near;

constexpr int cells = 40;

/// A column of soil of unit height and modulus, drained at its top, where a unit load comes on at
/// `loading`. Each unknown is the lift of the top of a cell.
struct Skeleton {
  static constexpr int order = 0;
  double loading = -1;

  static auto strain(const auto& u, int cell) {
    return cells * (cell == 0 ? u[0] : u[cell] - u[cell - 1]);
  }
  void rhs(double t, const auto& u, const auto& p, auto& f) const {
    const auto stress = [&](int cell) { return strain(u, cell) - p[cell]; };
    for (int cell = 0; cell + 1 < cells; ++cell) f[cell] = stress(cell + 1) - stress(cell);
    f[cells - 1] = (t > loading ? -1 : 0) - stress(cells - 1);
  }
};

struct Water {
  static constexpr int order = 1;
  double storage;

  [[nodiscard]] VectorXd mass() const { return VectorXd::Constant(cells, storage); }
  static void rhs(double /*t*/, const auto& /*u*/, const auto& p, const auto& lifting,
                  const auto& /*rising*/, auto& f) {
    for (int cell = 0; cell < cells; ++cell) {
      const auto above = cell + 1 < cells ? p[cell + 1] : -p[cell];
      f[cell] = cells * cells * (p[std::max(cell - 1, 0)] - 2 * p[cell] + above) -
                Skeleton::strain(lifting, cell);
    }
  }
};

/// The largest error of the pressure at t = 0.2, against the series of Terzaghi (1923).
double miss(const VectorXd& state, double storage) {
  double largest = 0;
  for (int cell = 0; cell < cells; ++cell) {
    double pressure = 0;
    for (int term = 0; term < 20; ++term) {
      const double wave = (term + 0.5) * pi;
      pressure += 2 / wave * std::sin(wave * (1 - (cell + 0.5) / cells)) *
                  std::exp(-wave * wave * 0.2 / (1 + storage));
    }
    largest = std::max(largest, std::abs(state[cells + cell] - pressure / (1 + storage)));
  }
  return largest;
}

TEST_CASE("each strategy follows Terzaghi's consolidation, down to a small storage") {
  for (const double storage : {1.0, 0.001}) {
    INFO("storage ", storage);
    const marcher::CoupledFields column{Skeleton{}, Water{storage}};
    const marcher::FieldValues undrained{VectorXd::Zero(cells),
                                         VectorXd::Constant(cells, 1 / (1 + storage))};
    const auto end = [&](const auto& method, double step) {
      const auto run = marcher::solve(column, undrained, {0, 0.2}, method,
                                      {.fixed_step = step, .output = marcher::final_only});
      REQUIRE_MESSAGE(run.ok(), run.message());
      CHECK(miss(run.final_state(), storage) < 2e-4);
      return run.final_state();
    };
    CHECK((end(marcher::Monolithic<lsdirk3>{}, 0.01) - end(marcher::Staggered<lsdirk3>{}, 0.01))
              .norm() < 1e-8);
    end(marcher::HalfExplicit<marcher::tableaus::rk4>{}, 4e-4);
    end(marcher::Staggered<lsdirk3>{}, 0);
    end(marcher::Automatic{}, 0);
  }
}

TEST_CASE("a load that comes on at a stop is first borne by the water") {
  const marcher::CoupledFields column{Skeleton{1}, Water{0.25}};
  const marcher::FieldValues rest{VectorXd::Zero(cells), VectorXd::Zero(cells)};
  const auto check = [&](const auto& method, double step) {
    const auto run =
        marcher::solve(column, rest, {0.9, 1.2}, method, {.fixed_step = step, .stops = {1}});
    CHECK(run(1)[cells] == near(0.8, 1e-9));
    CHECK(miss(run.final_state(), 0.25) < 2e-4);
  };
  check(marcher::Staggered<lsdirk3>{}, 0.01);
  check(marcher::Automatic{}, 0);
}

TEST_CASE("sweeps that diverge name the acceleration, which cures them") {
  const marcher::CoupledFields column{Skeleton{}, Water{0.001}};
  const marcher::FieldValues start{VectorXd::Zero(cells), VectorXd::Ones(cells)};
  const auto run = [&](const marcher::Staggered<lsdirk3>& method) {
    return marcher::solve(column, start, {0, 0.2}, method, {.fixed_step = 0.01});
  };
  CHECK(support::mentions(run({.anderson = false}).message(), "`anderson`"));
  CHECK(run({.anderson = true}).stats().sweeps < 60 * 30);
  CHECK(support::mentions(support::refusal_of([&] { run({.aitken = true, .anderson = true}); }),
                          "choose one"));
}

TEST_CASE("thermo-elastic heating converges at the order that each strategy can have") {
  // The stretch is e = sin(t) + T / 2, and (1 + T) T' = -T e' + s, with s such that T = 2 + cos(t).
  const marcher::CoupledFields rod{
      marcher::field<0>("stretch", [](double t, const auto& e, const auto& heat,
                                      auto& f) { f[0] = e[0] - std::sin(t) - heat[0] / 2; }),
      marcher::field<1>("heat", [](double t, const auto&, const auto& heat, const auto& stretching,
                                   const auto& warming, auto& f) {
        const double exact = 2 + std::cos(t);
        f[0] = exact * std::cos(t) - (1 + 1.5 * exact) * std::sin(t) -
               heat[0] * (stretching[0] + warming[0]);
      })};
  const marcher::FieldValues start{VectorXd::Zero(1), VectorXd::Constant(1, 3)};
  const auto order_of = [&](const auto& method, double step) {
    const auto error = [&](double h) {
      return std::abs(
          marcher::solve(rod, start, {0, 2}, method, {.fixed_step = h}).final_state()[1] - 2 -
          std::cos(2.0));
    };
    return std::log2(error(step) / error(step / 2));
  };
  CHECK(order_of(marcher::HalfExplicit<marcher::tableaus::rk4>{}, 0.1) == near(4, 0.03));
  // The stages know the rate of an algebraic field only to their own order, which is 1 here.
  CHECK(order_of(marcher::Monolithic<lsdirk3>{}, 0.005) == near(2, 0.03));
  CHECK(order_of(marcher::Staggered<lsdirk3>{}, 0.005) == near(2, 0.03));
}

}  // namespace
