// The schemes' exact outputs and laws are tested through the examples, in
// examples/mechanics_test.sh.

#include <marcher/models/double_pendulum.hpp>
#include <marcher/models/pendulum.hpp>

#include "mechanics/common.hpp"

namespace {

using namespace mechanics;
using marcher::models::DoublePendulum;
using marcher::models::Pendulum;

/// Whether the leading entries agree with a table, each relative to its own size.
bool agrees(const auto& values, std::initializer_list<double> table, double tolerance) {
  bool all = true;
  for (const double* value = values.data(); const double target : table) {
    all = near(*value++, target, tolerance * std::abs(target)) && all;
  }
  return all;
}

auto generic(const auto& model, double step, double end) {
  return marcher::solve(model, model.start(), {0, end}, marcher::EnergyEntropyMomentum{},
                        {.fixed_step = step});
}

/// Checks angular momentum and the second law, and returns the relative drift of the energy.
double check_laws(const auto& model, const auto& run) {
  REQUIRE_MESSAGE(run.ok(), run.message());
  marcher::Monitor energy{[&](const auto& y) { return model.readings(y).energy; }};
  marcher::Monitor disorder{[&](const auto& y) { return model.readings(y).entropy; }};
  marcher::Monitor momentum{[&](const auto& y) { return model.readings(y).angular_momentum; }};
  for (const auto& y : run.states()) energy(0, y), disorder(0, y), momentum(0, y);
  CHECK(momentum.relative_drift() < 1e-12);
  CHECK(disorder.largest_fall() == 0);
  return energy.relative_drift();
}

void check_continuous(const Pendulum<>& model, const auto& run) {
  const auto at = [&](double t) { return model.readings(run(t)); };
  CHECK(agrees(std::array{at(0).energy, at(0).entropy, at(1).entropy, at(2).entropy},
               {1704.623703, 5.425832690, 5.495217172, 5.539414660}, 1e-9));
  CHECK(agrees(at(1).positions, {2.535608233, 0.9472640493}, 1e-8));
  CHECK(agrees(at(1).momenta, {-0.7765703734, 0.8930333851}, 1e-8));
  CHECK(agrees(at(2).positions, {1.612681213, 1.748990202}, 1e-8));
  CHECK(agrees(at(2).temperatures, {319.2686869}, 1e-8));
  CHECK(agrees(at(20).positions, {0.9947114090, 0.4831367524}, 1e-7));
  CHECK(
      agrees(std::array{at(20).temperatures[0], at(20).entropy}, {300.7565327, 5.668048876}, 1e-8));
}

TEST_CASE("general methods give the pendulum's continuous solution from both of its forms") {
  const Pendulum model;
  const auto run = marcher::solve(model, model.start(), {0, 20}, {.rtol = 1e-11, .atol = 1e-12});
  check_continuous(model, run);
  CHECK(agrees(std::array{run(1)[4], run(20)[4]}, {6.705400592e-4, 0.04025364312}, 1e-7));
  check_continuous(model,
                   marcher::solve(model, model.motion(), {0, 20}, {.rtol = 1e-11, .atol = 1e-11}));
}

TEST_CASE("Simpson's scheme keeps order 4 with thermacy and variables without inertia") {
  const Pendulum model;
  const auto end = [&](double h) {
    return marcher::solve(model, model.motion(), {0, 0.5}, marcher::VariationalSimpson{},
                          {.fixed_step = h})
        .final_state();
  };
  const Eigen::Matrix<double, 10, 1> coarse = end(0.002) - end(0.001);
  const Eigen::Matrix<double, 10, 1> fine = end(0.001) - end(0.0005);
  for (const int row : {0, 2, 4, 8}) CHECK(near(std::log2(coarse[row] / fine[row]), 4, 0.1));
}

/// The pendulum as a user with only the two matrices would state it.
struct WithMatrices {
  Pendulum<> model;

  static auto invariants(const auto& z) { return Pendulum<>::invariants(z); }
  auto energy(const auto& x) const { return model.energy(x); }
  auto entropy(const auto& x) const { return model.entropies(x)[0] + x[4]; }
  static auto thermal() { return Pendulum<>::thermal(); }
  [[nodiscard]] auto start() const { return model.start(); }

  template <class State>
  auto slopes(const State& z) const {
    const marcher::detail::Scratch scratch;
    std::array<State, 2> both;
    marcher::detail::gradient(
        scratch, [&](const auto& at) { return energy(invariants(at)); }, z, both[0]);
    marcher::detail::gradient(
        scratch, [&](const auto& at) { return entropy(invariants(at)); }, z, both[1]);
    return both;
  }
  void poisson(const auto& z, auto& matrix) const {
    const auto s = slopes(z)[1];
    for (int i = 0; i < 2; ++i) {
      matrix(2 + i, i) = -(matrix(i, 2 + i) = 1);
      matrix(5, 2 + i) = -(matrix(2 + i, 5) = s[i] / s[5]);
    }
  }
  void friction(const auto& z, auto& matrix) const {
    const auto [e, s] = slopes(z);
    const auto temperature = e[5] / s[5];
    const auto add = [&](int first, const auto& a, const auto& b, const auto& weight) {
      matrix(first, first) += weight * a * a;
      matrix(first, first + 1) = matrix(first + 1, first) = weight * a * b;
      matrix(first + 1, first + 1) += weight * b * b;
    };
    add(4, 1, -e[4] / e[5], temperature / (100 * exp(10 * (1 / temperature - 1 / 300.0))));
    add(5, 1 / e[5], -1 / e[6], 3000 * temperature);
  }
};

TEST_CASE("from plain matrices the GENERIC stepper keeps the same laws, at order 2") {
  const WithMatrices matrices{Pendulum{}};
  CHECK(check_laws(matrices.model, generic(matrices, 0.2, 20)) < 1e-12);
  const auto error = [&](double h) {
    const auto y = generic(matrices, h, 2).final_state();
    return std::hypot(y[0] - 1.612681213, y[1] - 1.748990202);
  };
  CHECK(near(order(error, 0.005), 2, 0.1));
}

TEST_CASE("a general method gives the double pendulum's continuous solution") {
  const DoublePendulum model;
  const auto run = marcher::solve(model, model.start(), {0, 25}, marcher::DormandPrince5{},
                                  {.rtol = 1e-13, .atol = 1e-13});
  const auto at = [&](double t) { return model.readings(run(t)); };
  CHECK(agrees(at(0).angular_momentum, {-25, 60, 30}, 1e-15));
  CHECK(agrees(std::array{at(0).energy, at(0).entropy, at(1).entropy, at(2).entropy},
               {400819.9334, 1183.024338, 1196.978080, 1205.437382}, 1e-9));
  CHECK(agrees(at(1).positions,
               {4.693639585, 0.9161119429, 0.2766704072, 5.693570925, 1.298478615, 0.7220689921},
               1e-8));
  CHECK(agrees(at(1).momenta, {57.23804781, -15.99408434, -4.032295344, 37.71749412, 36.26586703},
               1e-7));
  CHECK(agrees(at(2).positions, {6.655019874, 1.104522292, 0.7824580671, 7.155252491, 1.917687861},
               1e-7));
  CHECK(agrees(at(1).temperatures, {374.0534592, 308.7554297}, 1e-9));
  CHECK(agrees(at(2).temperatures, {368.9817308, 317.3170084}, 1e-9));
  CHECK(agrees(at(25).temperatures, {356.3814, 354.9130}, 3e-7));
  CHECK(agrees(std::array{at(25).entropy}, {1222.5465}, 1e-7));
}

TEST_CASE("pendulums that cannot exist are refused by name") {
  CHECK_THROWS_WITH(Pendulum({.viscosity = 0}), says("viscosity must be positive"));
  CHECK_THROWS_WITH(Pendulum({.position = {0, 0}}), says("length of the spring"));
  CHECK_THROWS_WITH(DoublePendulum({.conductance = -1}), says("conductance"));
  marcher::models::DoublePendulumParameters frozen;
  frozen.outer.start_temperature = 0;
  CHECK_THROWS_WITH(DoublePendulum{frozen}, says("start_temperature"));
}

}  // namespace
