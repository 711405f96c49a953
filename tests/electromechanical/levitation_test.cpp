// The four models against independently computed values.

#include <doctest/doctest.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>

#include <marcher/driver/solve.hpp>
#include <marcher/methods/electromechanical/predictor_corrector.hpp>
#include <marcher/models/halbach_rotor.hpp>
#include <marcher/models/jumping_ring.hpp>
#include <marcher/models/tilted_plate.hpp>

namespace {

using namespace marcher::models;
using Eigen::VectorXd;
using marcher::PredictorCorrector;
using Run = marcher::Solution<>;
using enum marcher::MacroScheme;

constexpr double degree = std::numbers::pi / 180;

doctest::Approx near(double value, double relative) {
  return doctest::Approx(value).epsilon(relative).scale(0);
}

Run march(const auto& model, double end, const PredictorCorrector& method, double step) {
  return marcher::solve(model, model.start(), {0, end}, method, {.fixed_step = step});
}

double mean(double from, double to, auto&& function) {
  constexpr int samples = 3000;
  double sum = 0;
  for (int sample = 0; sample < samples; ++sample) {
    for (const double node : {0.5 - std::sqrt(1.0 / 12), 0.5 + std::sqrt(1.0 / 12)})
      sum += function(from + (to - from) * (sample + node) / samples);
  }
  return sum / (2 * samples);
}

/// In mm, at the steps of `run`.
double largest_error(const Run& run, const Run& exact) {
  double largest = 0;
  for (const double t : run.times()) largest = std::max(largest, std::abs(run(t)[0] - exact(t)[0]));
  return 1e3 * largest;
}

/// The time and the value in mm of the highest point, or of the lowest if `sense` is -1.
std::pair<double, double> extreme(const Run& run, double from, double to, double sense) {
  double best = from;
  for (double t = from; t < to; t += 1e-5)
    best = sense * run(t)[0] > sense * run(best)[0] ? t : best;
  return {best, 1e3 * run(best)[0]};
}

const Run& team28_by_radau() {
  static const Run run =
      marcher::solve(Levitation{}, Levitation{}.start(), {0, 0.2}, {.rtol = 1e-7, .atol = 1e-7});
  return run;
}

const Run& team28() {
  static const Run run = march(Levitation{}, 1.72, {subcycled, 50}, 1e-3);
  return run;
}

TEST_CASE("coaxial inductances agree with elliptic integrals and with quadrature") {
  for (const double distance : {0.0, 1e-3, 0.02, 0.5}) {
    const double k = std::sqrt(4 * 0.04 * 0.03 / (0.07 * 0.07 + distance * distance));
    const double maxwell = vacuum_permeability * std::hypot(0.07, distance) *
                           ((1 - k * k / 2) * std::comp_ellint_1(k) - std::comp_ellint_2(k));
    CHECK(loop_inductance(0.04, 0.03, distance) == near(maxwell, 1e-10));
  }
  const CoilFlux coil({0.027, 0.055, -0.052, 0, 960}, 16);
  double sum = 0;
  for (const auto& [radius, across] : marcher::models::detail::gauss_mean(40, 0.027, 0.055)) {
    for (const auto& [height, up] : marcher::models::detail::gauss_mean(40, -0.052, 0)) {
      sum += 960 * across * up * loop_inductance(radius, 0.045, 0.01 - height);
    }
  }
  CHECK(coil(0.045, 0.01).flux == near(sum, 1e-9));
  CHECK(coil(0.045, 0.01).slope ==
        near((coil(0.045, 0.010001).flux - coil(0.045, 0.009999).flux) / 2e-6, 1e-7));
  // A thin ring of square section, whose geometric mean distance is 0.44705 sides (Maxwell).
  CHECK(section_inductance(1, 1, 0, 1e-3, 1e-3) ==
        near(vacuum_permeability * (std::log(8 / 0.44705e-3) - 2), 1e-6));
}

TEST_CASE("the jumping ring meets its reference values and its energy balance") {
  const JumpingRing ring;
  CHECK(ring.coupling(0.01) == near(2.3008636e-5, 5e-8));
  const Run run = march(ring, 0.3, {subcycled, 100}, 2e-5);
  for (const auto& [t, z, v, i] : {std::array{0.02, 27.267599e-3, 0.7386223, -446.3964},
                                   {0.1, 77.784237e-3, 0.2733270, -74.20423},
                                   {0.3, 31.802782e-3, 0.3430132, -362.3530}}) {
    CHECK(run(t)[0] == near(z, 3e-7));
    CHECK(run(t)[1] == near(v, 3e-7));
    CHECK(run(t)[2] == near(i, 3e-7));
  }
  const auto [apex_time, apex] = extreme(run, 0.1, 0.15, 1);
  CHECK(apex == near(81.82741, 3e-7));
  CHECK(apex_time == near(0.12899, 1e-4));

  constexpr double omega = 100 * std::numbers::pi;
  const double supplied =
      0.3 * mean(0, 0.3, [&](double t) {
        return -run(t)[2] * ring.coupling(run(t)[0]) * 20 * omega * std::cos(omega * t);
      });
  const double heat =
      0.3 * mean(0, 0.3, [&](double t) { return 1.54e-4 * std::pow(run(t)[2], 2); });
  const VectorXd& y = run.final_state();
  CHECK(supplied == near(2.380069, 2e-6));
  CHECK(9.4e-8 * y[2] * y[2] / 2 + heat + 0.0183 * (y[1] * y[1] / 2 + 9.81 * (y[0] - 0.01)) ==
        near(2.380069, 2e-6));
}

TEST_CASE("TEAM 28 meets its computed values, and the measured gap to 3 %") {
  const Run& run = team28();
  for (const auto& [t, gap] :
       {std::pair{0.05, 16.3637}, {0.1, 17.1968}, {0.2, 12.4001}, {0.4, 13.8621}, {1.0, 11.4885}}) {
    CHECK(std::abs(1e3 * run(t)[0] - gap) < 3e-4);
    if (t <= 0.2) CHECK(std::abs(1e3 * team28_by_radau()(t)[0] - gap) < 1e-4);
  }
  const double settled = 1e3 * mean(1.5, 1.7, [&](double t) { return run(t)[0]; });
  CHECK(std::abs(settled - 11.011) < 1e-3);
  CHECK(std::abs(settled / 11.3 - 1) < 0.03);
  const auto [peak_time, peak] = extreme(run, 0.05, 0.1, 1);
  const auto [trough_time, trough] = extreme(run, 0.1, 0.2, -1);
  CHECK(std::abs(peak - 19.232) < 1e-3);
  CHECK(std::abs(peak_time - 0.0774) < 1e-4);
  CHECK(std::abs(trough - 6.111) < 1e-3);
  CHECK(std::abs(trough_time - 0.1539) < 1e-4);
  CHECK(run.stats().factorisations == 2);  // of L, and of the matrix of a substep
}

TEST_CASE("other meshes of TEAM 28 meet theirs, and averaging keeps fine ones definite") {
  const auto peak = [](const LevitationParameters& mesh) {
    return extreme(march(Levitation{mesh}, 0.08, {subcycled, 40}, 2e-3), 0.07, 0.08, 1).second;
  };
  CHECK(std::abs(peak({.rings = 13}) - 19.01) < 0.01);
  CHECK(std::abs(peak({.rings = 44, .layers = 2, .averaged = false}) - 19.28) < 0.01);
  CHECK(std::abs(peak({.rings = 65, .layers = 3, .averaged = false}) - 19.29) < 0.01);
  CHECK(std::abs(peak({.rings = 65, .layers = 3}) - 19.29) < 0.01);
  CHECK(march(Levitation{{.rings = 130, .layers = 6}}, 0, {}, 1e-3).ok());
  CHECK_THROWS_WITH_AS(
      march(Levitation{{.rings = 130, .layers = 6, .averaged = false}}, 0, {}, 1e-3),
      doctest::Contains("inductance matrix is indefinite"), std::invalid_argument);
}

TEST_CASE("the schemes have their expected errors and orders on TEAM 28") {
  struct Row {
    marcher::MacroScheme scheme;
    double order;
    std::array<double, 3> errors;
  };
  for (const Row& row : {Row{weak, 1, {0.373, 0.181, 0.089}},
                         {scheme1, 1, {0.150, 0.072, 0.035}},
                         {scheme2, 2, {4.4e-3, 1.15e-3, 2.9e-4}},
                         {subcycled, 2, {4.4e-3, 1.10e-3, 2.75e-4}}}) {
    CAPTURE(row.scheme);
    std::array<double, 3> errors{};
    for (std::size_t level = 0; level < 3; ++level) {
      const Run run = march(Levitation{}, 0.2, {row.scheme, 4}, 5e-4 / (1 << level));
      errors[level] = largest_error(run, team28_by_radau());
      CHECK(errors[level] == near(row.errors[level], 0.02));
    }
    CHECK(std::abs(std::log2(errors[1] / errors[2]) - row.order) < 0.05);
  }
}

TEST_CASE("at long macro steps the force aliases, unless the motion is subcycled") {
  for (const auto scheme : {weak, scheme1, scheme2}) {
    const Run run = march(Levitation{}, 1.72, {scheme, 8}, 8e-3);
    CHECK(run.status() == marcher::Status::terminal_event);
    CHECK(std::abs(run.final_state()[0]) < 1e-12);
  }
  const auto error = [](const PredictorCorrector& method, double step) {
    return largest_error(march(Levitation{}, 1.72, method, step), team28());
  };
  CHECK(error({scheme1, 4}, 4e-3) == near(2.6, 0.03));
  CHECK(error({scheme2, 4}, 4e-3) == near(0.40, 0.03));
  CHECK(error({subcycled, 8}, 8e-3) == near(0.30, 0.03));
  CHECK(error({subcycled, 32}, 8e-3) == near(0.036, 0.03));
}

TEST_CASE("extrapolated lazy updates save most evaluations on TEAM 28") {
  const Run full = march(Levitation{}, 1.72, {}, 2.5e-4);
  const Run lazy = march(Levitation{}, 1.72, {.lazy = marcher::LazyUpdates{}}, 2.5e-4);
  const Run frozen =
      march(Levitation{}, 1.72, {.lazy = marcher::LazyUpdates{.extrapolate = false}}, 2.5e-4);
  CHECK(full.stats().coefficient_evaluations <= 44 * (2 * 6880 + 1));
  CHECK(80 * lazy.stats().coefficient_evaluations < full.stats().coefficient_evaluations);
  CHECK(largest_error(lazy, full) < 0.02);
  CHECK(largest_error(frozen, full) > 0.5);
}

TEST_CASE("a plate that falls on the coils ends the run with an event") {
  const Levitation plate{{.device = {.current = 0}}};
  const double fall = std::sqrt(2 * 0.0038 / 9.81);
  for (const Run& run : {march(plate, 1, {}, 0.02), march(plate, 1, {subcycled, 8}, 0.02),
                         marcher::solve(plate, plate.start(), {0, 1})}) {
    CHECK(run.status() == marcher::Status::terminal_event);
    CHECK(run.final_time() == near(fall, 1e-9));
  }
  CHECK_THROWS_WITH(Levitation({.start_gap = -1e-3}), doctest::Contains("overlap"));
  CHECK_THROWS_WITH(Levitation({.device = {.mass = 0}}),
                    doctest::Contains("mass must be positive"));
  CHECK_THROWS_WITH(march(JumpingRing({.ring_radius = 0.04, .start_gap = 0}), 1, {}, 0.1),
                    doctest::Contains("conductors overlap"));
}

TEST_CASE("the tilted plate returns to the axis at 24 A, and settles beside it at 20 A") {
  const auto offset = [](const VectorXd& y) { return 1e3 * std::hypot(y[0], y[1]); };
  const TiltedPlate plate;
  const Run back = march(plate, 4, {subcycled, 8}, 2e-3);
  double largest = 0;
  for (double t = 3.5; t < 4; t += 0.01) largest = std::max(largest, offset(back(t)));
  CHECK(largest < 0.05);
  CHECK(1e3 * mean(3.5, 4, [&](double t) { return plate.gap(back(t)); }) == near(13.09, 1e-3));

  const Run aside =
      march(TiltedPlate{{.device = {}, .start_gap = 0.0113}}, 4, {subcycled, 8}, 2e-3);
  CHECK(offset(aside.final_state()) == near(4.4, 0.03));
  CHECK(TiltedPlate::tilt(aside.final_state()) == near(3.8 * degree, 0.03));
  CHECK(1e3 * mean(3.5, 4, [&](double t) { return plate.gap(aside(t)); }) == near(10.87, 1e-3));

  const Run crash =
      march(TiltedPlate{{.device = {}, .start_gap = 0.0038}}, 0.3, {subcycled, 4}, 1e-3);
  CHECK(crash.status() == marcher::Status::terminal_event);
  CHECK(crash.final_time() == near(0.098, 0.01));
  CHECK(std::abs(plate.clearance(crash.final_state())) < 1e-12);
  CHECK_THROWS_WITH(march(TiltedPlate{{.start_tilt = 0.3}}, 1, {}, 0.1),
                    doctest::Contains("conductors overlap"));
}

TEST_CASE("the rotor meets its lift, drag and spin-down, and stops at touchdown") {
  const HalbachRotor rotor;
  const Run run = marcher::solve(rotor, rotor.start(), {0, 5}, PredictorCorrector{},
                                 {.fixed_step = 6.25e-5, .output = {0.01, 1, 2, 3, 4.1}});
  const Eigen::Vector2d held = rotor.lift_and_drag(run(0.01));
  CHECK(run(0.01)[0] == 0.0115);
  CHECK(held[0] == near(29.45, 0.005));
  CHECK(held[1] == near(0.6436, 0.005));
  CHECK(held[1] * 628 == near(rotor.recession_speed() * held[0], 0.005));
  for (const auto& [t, height, speed] :
       {std::array{1.0, 11.15, 552.8}, {2, 10.60, 464.6}, {3, 9.55, 355.2}}) {
    CHECK(1e3 * run(t)[0] == near(height, 0.003));
    CHECK(run(t)[3] == near(speed, 0.003));
  }
  CHECK(1e3 * run(4.1)[0] == near(6, 0.02));
  CHECK(run.status() == marcher::Status::terminal_event);
  CHECK(run.final_state()[0] == near(0.005, 1e-9));
  CHECK_THROWS_WITH(HalbachRotor({.radius = 0.02}), doctest::Contains("magnets do not overlap"));
}

TEST_CASE("over a very good conductor, the rotor is repelled by its mirror image") {
  // The cubes as 27 dipoles each, with moments in T m^3.
  const marcher::models::HalbachParameters given{.conductance = 3e6, .release_time = 1};
  std::vector<std::pair<Eigen::Vector3d, Eigen::Vector3d>> dipoles;
  for (int part = 0; part < 16 * 27; ++part) {
    const int cube = part / 27;
    const double angle = cube * std::numbers::pi / 8;
    const Eigen::Matrix3d axes{
        {std::cos(angle), -std::sin(angle), 0}, {std::sin(angle), std::cos(angle), 0}, {0, 0, 1}};
    const Eigen::Vector3d within =
        Eigen::Vector3i(part % 3 - 1, part / 3 % 3 - 1, part / 9 % 3 - 1).cast<double>() *
        given.side / 3;
    dipoles.emplace_back(axes * (Eigen::Vector3d(given.radius, 0, given.start_height) + within),
                         axes * Eigen::Vector3d(0, std::sin(4 * angle), std::cos(4 * angle)) *
                             given.polarisation * std::pow(given.side / 3, 3));
  }
  double repulsion = 0;
  const Eigen::Array3d flip{1, 1, -1};
  for (const auto& [place, moment] : dipoles) {
    for (const auto& [other_place, other] : dipoles) {
      const Eigen::Vector3d way = place.array() - flip * other_place.array();
      const Eigen::Vector3d image = flip * other.array();
      const Eigen::Vector3d along = way.normalized();
      repulsion += (moment.dot(along) * image + image.dot(along) * moment +
                    (moment.dot(image) - 5 * moment.dot(along) * image.dot(along)) * along)
                       .z() /
                   std::pow(way.norm(), 4);
    }
  }
  repulsion *= 3 / (16e-7 * std::numbers::pi * std::numbers::pi);
  const HalbachRotor rotor{given};
  const Run run = marcher::solve(rotor, rotor.start(), {0, 0.3}, PredictorCorrector{},
                                 {.fixed_step = 5e-5, .output = marcher::final_only});
  CHECK(rotor.lift_and_drag(run.final_state())[0] == near(repulsion, 0.01));
}

}  // namespace
