#include <doctest/doctest.h>

#include <cmath>
#include <numbers>

#include <marcher/driver/solve.hpp>
#include <marcher/methods/electromechanical/predictor_corrector.hpp>
#include <marcher/models/elastic_plate.hpp>

#include "support/checks.hpp"

namespace {

using namespace marcher::models;
using Eigen::VectorXd;
using std::numbers::pi;
using support::near;

constexpr LevitationDevice device{};

double rigidity(const PlateElasticity& elasticity) {
  return elasticity.young * std::pow(device.thickness, 3) /
         (12 * (1 - elasticity.poisson * elasticity.poisson));
}

marcher::Solution<> march(const ElasticPlate& plate, double end, double step) {
  const marcher::PredictorCorrector method{marcher::MacroScheme::scheme2_1, 4};
  return marcher::solve(plate, plate.start(), {0, end}, method, {.fixed_step = step});
}

double bending(const ElasticPlate& plate, const VectorXd& y) {
  return plate.gap(y, device.radius) - plate.gap(y, 0);
}

TEST_CASE("the elastic plate's frequencies are the roots of Kirchhoff's equation for a free rim") {
  for (const double poisson : {0.0, 0.33, 0.5}) {
    const PlateElasticity elasticity{.poisson = poisson, .modes = 12};
    const ElasticPlate plate{{}, elasticity};
    const double unit = std::sqrt(rigidity(elasticity) * pi / device.mass) / device.radius;
    for (int mode = 1; const double frequency : plate.frequencies()) {
      const double x = std::sqrt(frequency / unit);
      CHECK(std::lround(x / pi) == mode++);
      CHECK(std::abs(std::cyl_bessel_j(0, x) / std::cyl_bessel_j(1, x) +
                     std::cyl_bessel_i(0, x) / std::cyl_bessel_i(1, x) - 2 * (1 - poisson) / x) <
            1e-3);
    }
  }
}

TEST_CASE("the modes add up to the sag of a plate that is carried at its centre") {
  const PlateElasticity elasticity{.modes = 12};
  const ElasticPlate plate{{}, elasticity};
  VectorXd q = VectorXd::Zero(13);
  for (int k = 1; k <= 12; ++k) {
    q[k] = plate.gap(VectorXd::Unit(13, k), 0) /
           (device.mass * std::pow(plate.frequencies()[k - 1], 2));
  }
  const double nu = elasticity.poisson;
  const double sag =
      device.radius * device.radius * (7 + 3 * nu) / (64 * pi * rigidity(elasticity) * (1 + nu));
  CHECK(-bending(plate, q) == near(sag, 0.005));
}

TEST_CASE("scheme 2.1 has order 2 on a soft plate, against Radau") {
  const ElasticPlate plate{{.rings = 8}, {.young = 1e8, .modes = 2}};
  const auto exact = marcher::solve(plate, plate.start(), {0, 0.02}, marcher::Radau{},
                                    {.rtol = 1e-8, .atol = 1e-11});
  const auto error = [&](double step) {
    return (march(plate, 0.02, step).final_state() - exact.final_state()).head(3).norm();
  };
  CHECK(std::abs(bending(plate, exact.final_state())) > 1e-4);
  const double fine = error(1e-4);
  CHECK(fine < 1e-6);
  CHECK(error(2e-4) / fine == near(4, 0.1));
}

TEST_CASE("the aluminium plate flies as a rigid one, at a step far beyond its vibration") {
  const ElasticPlate plate;
  CHECK(5e-4 * plate.frequencies()[0] > 5);
  const auto run = march(plate, 0.1, 5e-4);
  CHECK(run.final_state()[0] == near(17.1968e-3, 5e-4));
  CHECK(std::abs(bending(plate, run.final_state())) < 1e-5);
}

TEST_CASE("a held plate bends, and bad elastic constants are refused") {
  const ElasticPlate held{{.release_time = 1, .rings = 8}};
  const VectorXd y = march(held, 0.005, 5e-4).final_state();
  CHECK(y[0] == 0.0038);
  CHECK(std::abs(bending(held, y)) > 1e-8);
  const auto refusal = [](const PlateElasticity& elasticity) {
    return support::refusal_of([&] { ElasticPlate({}, elasticity); });
  };
  CHECK(support::mentions(refusal({.young = 0}), "young must be positive"));
  CHECK(support::mentions(refusal({.poisson = 1}), "poisson must be"));
  CHECK(support::mentions(refusal({.modes = 0}), "modes must be 1 to 12"));
}

}  // namespace
