#include <doctest/doctest.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>

#include <marcher/marcher.hpp>
#include <marcher/models/ac_loss.hpp>
#include <marcher/models/integral_conductors.hpp>

namespace {

using namespace marcher::models;
using doctest::Contains;
using Eigen::Vector2d;
using std::numbers::pi;

constexpr double wire_critical_current = 25 * pi;

doctest::Approx near(double value, double relative) {
  return doctest::Approx(value).epsilon(relative).scale(0);
}

IntegralConductors alone(const CrossSection& section) {
  return IntegralConductors({.conductors = {{section}}});
}

/// The mean of ln |r - r'| over a section, or between it and a second one.
double mean_logarithm(const CrossSection& first, const CrossSection& second = {}) {
  IntegralSetup setup{.conductors = {{first}}, .return_radius = 100};
  if (!second.cells.empty()) setup.conductors.push_back({second});
  const IntegralConductors model(setup);
  const auto& areas = model.areas();
  double sum = 0;
  double weight = 0;
  for (std::size_t k = 0; k < first.cells.size(); ++k) {
    for (std::size_t l = second.cells.empty() ? 0 : first.cells.size(); l < areas.size(); ++l) {
      sum += areas[k] * areas[l] * model.mass()(k, l);
      weight += areas[k] * areas[l];
    }
  }
  return std::log(100) - 2 * pi / vacuum_permeability * sum / weight;
}

double transport_loss(const CrossSection& section, const PowerLaw& law, double amplitude) {
  const IntegralConductors model({.conductors = {{section, law, Waveform::sine(amplitude, 50)}}});
  return ac_loss(model, marcher::solve(model, model.start(), {0, 0.04}, marcher::Bdf{}), 0.02,
                 0.04);
}

}  // namespace

TEST_CASE("Cell integrals give Maxwell's geometric mean distances, however a section is divided") {
  const double square = std::log(2) / 3 + pi / 3 - 25.0 / 12;
  for (const int cells : {1, 2, 9}) {
    CHECK(mean_logarithm(rectangular_section(1, 1, cells, cells).turned(cells).moved({5, 3})) ==
          near(square, 1e-10));
    CHECK(mean_logarithm(strip_section(2, 1e-6, cells * cells).turned(1)) ==
          near(std::log(2) - 1.5, 1e-10));
  }
  CHECK(mean_logarithm(round_section(1, {3, 256, 0.1, true})) == near(-0.25, 1e-6));
  CHECK(mean_logarithm(elliptic_section(3, 1, {2, 128, 0.1, true})) ==
        near(std::log(2) - 0.25, 1e-5));
  // Seen from outside, a disc is a line at its centre.
  const CrossSection disc = round_section(1, {1, 48});
  CHECK(mean_logarithm(disc, disc.moved({2, 1})) == near(std::log(5) / 2, 1e-10));
  const CrossSection line = strip_section(2, 1e-6, 1).moved({3, 0});
  CHECK(mean_logarithm(disc, line) == near(3 * std::log(2) - 1, 1e-10));
  CHECK(mean_logarithm(line, disc) == near(3 * std::log(2) - 1, 1e-10));
}

TEST_CASE("Norris's losses") {
  CHECK(norris_ellipse_loss(wire_critical_current, 0.6) == near(1.31966e-4, 1e-5));
  CHECK(norris_strip_loss(100, 0.6) == near(1.01958e-4, 1e-5));
  CHECK(norris_strip_loss(100, 1) == near(4e-3 * (2 * std::log(2) - 1), 1e-12));
  CHECK(norris_strip_loss(100, 1e-6) == near(4e-3 * 1e-24 / 6, 1e-10));
  CHECK_THROWS_WITH(norris_strip_loss(100, 1.1), Contains("from 0 to 1"));
}

TEST_CASE("Transport losses at n = 25 match independent computations") {
  const CrossSection circle = round_section(0.5e-3, {40, 64, 0.05, true});
  const CrossSection ellipse = elliptic_section(1e-3, 0.25e-3, {18, 20, 0.03, true});
  const CrossSection strip = strip_section(4e-3, 1e-6, 80);
  for (const auto& [ratio, of_circle, of_ellipse, of_strip] :
       {std::array{0.4, 3.973e-5, 1.18, 2.084e-5},
        {0.6, 1.495e-4, 1.12, 1.076e-4},
        {0.8, 4.131e-4, 1.05, 3.708e-4}}) {
    const double amplitude = ratio * wire_critical_current;
    CHECK(transport_loss(circle, {}, amplitude) == near(of_circle, 0.01));
    CHECK(transport_loss(ellipse, {}, amplitude) ==
          near(of_ellipse * norris_ellipse_loss(wire_critical_current, ratio), 0.02));
    CHECK(transport_loss(strip, {25, 2.5e10}, 100 * ratio) == near(of_strip, 0.01));
  }
}

TEST_CASE("Transport losses approach Norris's at n = 200") {
  CHECK(transport_loss(round_section(0.5e-3, {40, 64, 0.05, true}), {200},
                       0.6 * wire_critical_current) ==
        near(1.04 * norris_ellipse_loss(wire_critical_current, 0.6), 0.01));
  CHECK(transport_loss(strip_section(4e-3, 1e-6, 80), {200, 2.5e10}, 60) ==
        near(1.03 * norris_strip_loss(100, 0.6), 0.01));
}

TEST_CASE("Two conductors with opposite currents meet both constraints, directly and reduced") {
  const CrossSection bar = rectangular_section(1e-3, 0.5e-3, 4, 3);
  const Waveform current = Waveform::sine(30, 50);
  const IntegralConductors model(
      {.conductors = {{bar, PowerLaw{}, current},
                      {bar.moved({0, 1e-3}), PowerLaw{}, Waveform::sine(-30, 50)}}});
  const auto direct = marcher::solve(model, model.start(), {0, 0.013});
  double error = 0;
  for (std::size_t k = 0; k < direct.times().size(); ++k) {
    const double wanted = current(direct.times()[k]);
    error = std::max({error, std::abs(model.current(direct.states()[k], 0) - wanted),
                      std::abs(model.current(direct.states()[k], 1) + wanted)});
  }
  CHECK(error < 30 * 1e-14);
  const auto reduced = marcher::solve(marcher::reduce_index(model), model.start(), {0, 0.013});
  CHECK((reduced.final_state() - direct.final_state()).norm() < 1e-4);
  CHECK(model.voltage(0.013, reduced.final_state(), 1) ==
        near(model.voltage(0.013, direct.final_state(), 1), 1e-3));
  CHECK(reduced.constraint_drift() < 1e-6);
}

TEST_CASE("A voltage drives one cell as a resistor and an inductor in series") {
  const IntegralConductors model({.conductors = {{.section = round_section(1e-3, {1, 256, 1, true}),
                                                  .material = Ohmic{1.68e-8},
                                                  .voltage = 0.5}},
                                  .return_radius = 0.1});
  const double resistance = 1.68e-8 / (pi * 1e-6);
  const double inductance = 2e-7 * (std::log(100) + 0.25);
  const auto run = marcher::solve(model, model.start(), {0, inductance / resistance});
  CHECK(model.current(run.final_state(), 0) == near(0.5 / resistance * (1 - std::exp(-1)), 1e-6));
}

TEST_CASE("A ramped field drives the eddy currents of Lenz's law") {
  const Waveform ramp = [](auto t) { return 2 * t; };
  const IntegralConductors model(
      {.conductors = {{rectangular_section(2e-3, 1e-3, 4, 3).moved({5e-3, 1e-3}), Ohmic{1e-8}}},
       .applied = {{{0.6, 0.8}, ramp}}});
  const auto density =
      model.current_density(marcher::solve(model, model.start(), {0, 0.01}).final_state());
  for (Eigen::Index k = 0; k < density.size(); ++k) {
    const Vector2d arm = model.centroids()[k] - Vector2d(5e-3, 1e-3);
    CHECK(density[k] == near(2 * (0.8 * arm.x() - 0.6 * arm.y()) / 1e-8, 1e-5));
  }
}

TEST_CASE("Bad conductors are refused by name") {
  const CrossSection bar = rectangular_section(1e-3, 1e-3, 1, 1);
  const CrossSection line = strip_section(1e-3, 1e-6, 1);
  const auto pair = [](const CrossSection& first, const CrossSection& second) {
    return IntegralConductors({.conductors = {{first}, {second}}});
  };
  const Contains overlap("cell 0 of conductor 0 overlaps cell 0 of conductor 1");
  CHECK_THROWS_WITH(pair(bar, bar), overlap);
  CHECK_THROWS_WITH(pair(bar, bar.turned(0.3).moved({1e-3, 0})), overlap);
  CHECK_THROWS_WITH(pair(bar, line), overlap);
  CHECK_THROWS_WITH(pair(line, line.moved({0.9e-3, 0})), overlap);
  CHECK_THROWS_WITH(pair(line, line.turned(1)), overlap);
  CHECK_NOTHROW(pair(bar, line.moved({0, 0.5e-3})));
  CHECK_THROWS_WITH(pair(bar, {}), Contains("conductor 1 has no cells"));
  CHECK_THROWS_WITH(pair(round_section(1e-3, {.use_symmetry = true}), bar), Contains("symmetry"));
  CHECK_THROWS_WITH(pair(bar, bar.moved({2, 0})), Contains("return_radius"));
  CHECK_THROWS_WITH(alone({{{Patch{{{0, 0}, {0.1, 0.1}, {0.2, 0.2}}}}}}), Contains("degenerate"));
  CHECK_THROWS_WITH(IntegralConductors({.conductors = {{bar, Ohmic{}, 1.0, 1.0}}}),
                    Contains("both"));
  CHECK_THROWS_WITH(rectangular_section(1, 1, 2000000000, 2000000000), Contains("limit is 4000"));
  const CrossSection large = strip_section(1e-3, 1e-6, 2001);
  CHECK_THROWS_WITH(pair(large, large.moved({0, 1e-3})), Contains("4002 cells are too many"));
}
