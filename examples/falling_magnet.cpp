// A ball magnet is let go inside a copper tube. Its eddy currents brake it to a steady speed.
//
//     ./dev demo falling-magnet --set outer_radius=0.011

#include <algorithm>
#include <cmath>
#include <iostream>
#include <limits>
#include <numbers>

#include "network/demo.hpp"

namespace {

using namespace marcher::models;
using std::numbers::pi;

struct Experiment {
  double magnet_radius = 0.006;
  double remanence = 1.2;
  double density = 7500;
  double inner_radius = 0.008;
  double outer_radius = 0.01;
  double conductivity = 5.8e7;
  double gravity = 9.81;
  int sectors = 20;
  int modes = 0;

  void check() const {
    using marcher::check_parameter;
    check_parameter("magnet_radius", magnet_radius, magnet_radius > 0, "positive");
    check_parameter("inner_radius", inner_radius, inner_radius > magnet_radius,
                    "above magnet_radius");
    check_parameter("outer_radius", outer_radius, outer_radius > inner_radius,
                    "above inner_radius");
    check_parameter("remanence", remanence, remanence != 0, "other than zero");
    check_parameter("density", density, density > 0, "positive");
    check_parameter("conductivity", conductivity, conductivity > 0, "positive");
    check_parameter("gravity", gravity, gravity > 0, "positive");
    check_parameter("sectors", sectors, sectors >= 3, "at least 3");
  }

  [[nodiscard]] double volume() const { return 4 * pi / 3 * std::pow(magnet_radius, 3); }

  /// Mass over the drag of a slow dipole in an endless tube (Levin, da Silveira and Rizzato 2006).
  [[nodiscard]] double braking_time() const {
    return density * volume() /
           (15.0 / 1024 * std::pow(remanence * volume(), 2) * conductivity *
            (std::pow(inner_radius, -3) - std::pow(outer_radius, -3)));
  }
  [[nodiscard]] double speed(double t) const {
    return -gravity * braking_time() * std::expm1(-t / braking_time());
  }
};

// A polyhedron, enlarged to the volume of the ball. It is kept on the axis and upright, as symmetry
// would keep it: a tilt is braked far more quickly than the fall, and would need shorter steps.
NetworkBody magnet(const Experiment& given) {
  VolumeMesh mesh = ball_mesh(1, 2);
  double volume = 0;
  for (const auto& [a, b, c, d] : mesh.tetrahedra) {
    const auto* const x = mesh.nodes.data();
    volume += std::abs((x[b] - x[a]).cross(x[c] - x[a]).dot(x[d] - x[a])) / 6;
  }
  for (Eigen::Vector3d& node : mesh.nodes) node *= std::cbrt(given.volume() / volume);
  constexpr double never = std::numeric_limits<double>::infinity();
  return {.name = "magnet",
          .mesh = mesh,
          .regions = {{.remanence = {0, 0, given.remanence}, .density = given.density}},
          .motion = BodyMotion{.release_times = {never, never, 0, never, never, never}}};
}

// The cells are short along the magnet's path, and grow beyond it. The tube ends three radii away,
// where its currents no longer matter.
NetworkBody tube(const Experiment& given, double end_time) {
  const double path = std::min(given.gravity * end_time / 2, given.speed(end_time)) * end_time;
  const double radius = std::sqrt(given.inner_radius * given.outer_radius);
  const double slice = radius / 5;
  const double slices = std::ceil((path + radius) / slice);
  marcher::check_parameter("the number of cells along the magnet's path", slices, slices <= 1000,
                           "at most 1000");
  std::vector<double> heights =
      example::evenly(-path - radius / 2, radius / 2, static_cast<int>(slices));
  for (double step = 1.5 * slice; heights.back() < 3 * radius; step *= 1.5) {
    heights.insert(heights.begin(), heights.front() - step);
    heights.push_back(heights.back() + step);
  }
  const double ratio = given.outer_radius / given.inner_radius;
  std::vector<double> radii =
      example::evenly(0.0, 1.0, static_cast<int>(std::ceil(std::log(ratio) / 0.25)));
  for (double& each : radii) each = given.inner_radius * std::pow(ratio, each);
  return {.name = "tube",
          .mesh = ring_mesh(radii, given.sectors, heights),
          .regions = {{.conductivity = given.conductivity}},
          .modes = given.modes};
}

std::vector<example::Panel> conclude(const Experiment& given, const example::Table& table) {
  const std::vector<double>& times = table.at("time");
  std::vector<double> expected;
  for (const double t : times) expected.push_back(given.speed(t));
  std::cout << "At t = " << times.back() << " s the speed is " << 1e3 * table.at("speed").back()
            << " mm/s (closed form for a slow dipole " << 1e3 * expected.back()
            << ", and in the end " << 1e3 * given.gravity * given.braking_time() << ")\n";
  return {
      {"Speed of fall (m/s)",
       "t (s)",
       "speed",
       {{"network", times, table.at("speed")}, {"dipole, without inductance", times, expected}}},
      {"Loss in the tube (W)", "t (s)", "loss", {{"", times, table.at("loss")}}}};
}

}  // namespace

int main(int argc, char** argv) {
  Experiment given;
  // Lazy updates spare the second evaluation of each step, which is almost where the first was.
  example::Schemes schemes = example::Schemes{1, 1.0 / 40}.with_lazy(0.01, true);

  const example::CommandLine command_line{
      .name = "falling-magnet",
      .description = "A ball magnet falls through a conducting tube.",
      .defaults = {.method = "scheme2", .end_time = 0.1, .rtol = 1e-3, .atol = 1e-3},
      .methods = example::Schemes::names(),
      .parameters = schemes.with({
          {"magnet_radius", &given.magnet_radius, "m", "of the ball"},
          {"remanence", &given.remanence, "T", "along the axis"},
          {"density", &given.density, "kg/m^3", "of the magnet"},
          {"inner_radius", &given.inner_radius, "m", "of the tube"},
          {"outer_radius", &given.outer_radius, "m", "of the tube"},
          {"conductivity", &given.conductivity, "S/m", "of the tube"},
          {"gravity", &given.gravity, "m/s^2", "acceleration of free fall"},
          {"sectors", &given.sectors, "", "cells round the tube"},
          {"modes", &given.modes, "", "slowest eddy currents to keep; 0 for all"},
      })};

  // The tube's currents may decay within a small part of a step. The trapezoidal rule would let
  // them ring, and the motion would feed that.
  example::assign(command_line.parameters, "theta=1", "--set");

  return example::run(argc, argv, command_line, [&](const example::Settings& settings) {
    given.check();
    const Network network =
        example::build({.bodies = {magnet(given), tube(given, settings.end_time)},
                        .gravity = {0, 0, -given.gravity}});
    // The schemes take forty steps in this time.
    const double period = std::min(8 * given.braking_time(), settings.end_time);
    const auto run = example::march(schemes, network, settings, period, settings.end_time / 100);

    // The state begins with the magnet's centre, quaternion and velocity.
    const auto row = [](const NetworkSnapshot& now, const Eigen::VectorXd& y) {
      return example::Row{{"z", y[2]}, {"speed", -y[9]}, {"loss", now.loss()}};
    };
    example::save(settings, network, run, {"falling-magnet", row, [&](const auto& table) {
                                             return conclude(given, table);
                                           }});
  });
}
