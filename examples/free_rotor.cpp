// The Halbach rotor with all six degrees of freedom, over a meshed plate (Tripodi et al. 2015,
// section 4). It is held at speed until the eddy currents have risen, and then let go.
//
//     ./dev demo free-rotor --set start_tilt=0.02

#include <algorithm>
#include <cmath>
#include <iostream>
#include <numbers>

#include <marcher/models/halbach_rotor.hpp>

#include "network/demo.hpp"

namespace {

using namespace marcher::models;
using Eigen::AngleAxisd;
using Eigen::Vector3d;
using std::numbers::pi;

struct Plate {
  double thickness = 2e-4;
  int sectors = 56;
  int rings = 10;
  int modes = 0;
};

// The polarisation makes a quarter turn from each cube to the next.
NetworkBody rotor(const HalbachParameters& given, double tilt) {
  NetworkBody body{.name = "rotor",
                   .position = {0, 0, given.start_height},
                   .orientation = Eigen::Quaterniond(AngleAxisd(tilt, Vector3d::UnitY())),
                   .motion = BodyMotion{.angular_velocity = {0, 0, given.start_speed}}};
  const double spin = given.inertia;
  body.motion->mass = {given.mass, Vector3d{spin / 2, spin / 2, spin}.asDiagonal()};
  body.motion->release_times.fill(given.release_time);
  const std::vector<double> sides{-given.side / 2, given.side / 2};
  for (int cube = 0; cube < 4 * given.pole_pairs; ++cube) {
    const AngleAxisd place(pi / 2 * cube / given.pole_pairs, Vector3d::UnitZ());
    VolumeMesh mesh = box_mesh(sides, sides, sides);
    for (Vector3d& node : mesh.nodes) node = place * Vector3d(node + Vector3d{given.radius, 0, 0});
    const std::string name = "cube " + std::to_string(cube);
    example::add_region(body.mesh, name, mesh);
    const Vector3d direction{0, std::sin(pi / 2 * cube), std::cos(pi / 2 * cube)};
    body.regions.push_back({.name = name, .remanence = given.polarisation * (place * direction)});
  }
  return body;
}

// A disc whose rings are narrowest under the magnets. Its middle plane is z = 0.
NetworkBody plate(const HalbachParameters& given, const Plate& shape) {
  marcher::check_parameter("thickness", shape.thickness, shape.thickness > 0, "positive");
  std::vector<double> radii =
      example::evenly(-std::asinh(given.radius / given.side),
                      std::asinh(1.5 * given.radius / given.side), shape.rings);
  for (double& radius : radii) radius = given.radius + given.side * std::sinh(radius);
  radii[0] = 0;
  return {.name = "plate",
          .mesh = ring_mesh(radii, shape.sectors, {-shape.thickness / 2, shape.thickness / 2}),
          .regions = {{.conductivity = given.conductance / shape.thickness}},
          .modes = shape.modes};
}

// Beside the level rotor over an endless thin sheet, at the same times.
std::vector<example::Panel> conclude(const HalbachRotor& level, double step,
                                     const example::Table& table) {
  const std::vector<double>& times = table.at("time");
  const auto run =
      marcher::solve(level, level.start(), {0.0, times.back()}, marcher::PredictorCorrector{},
                     {.fixed_step = step, .output = times});
  example::Table sheet{{"time", run.times()}};
  for (const Eigen::VectorXd& y : run.states()) {
    sheet["lift"].push_back(level.lift_and_drag(y)[0]);
    sheet["drag_torque"].push_back(level.lift_and_drag(y)[1]);
    sheet["z"].push_back(y[0]);
    sheet["speed"].push_back(y[3]);
  }
  const auto released =
      std::ranges::upper_bound(run.times(), level.parameters().release_time * (1 + 1e-9));
  if (const auto held = static_cast<std::size_t>(released - run.times().begin()); held > 1) {
    std::cout << "Held at t = " << times[held - 1] << " s: lift " << table.at("lift")[held - 1]
              << " N (thin sheet " << sheet["lift"][held - 1] << "), drag torque "
              << table.at("drag_torque")[held - 1] << " N m (thin sheet "
              << sheet["drag_torque"][held - 1] << ")\n";
  }
  std::cout << "At t = " << times.back() << " s: height " << 1e3 * table.at("z").back()
            << " mm, speed " << table.at("speed").back() << " rad/s, tilt "
            << table.at("tilt").back() << " rad\n";
  std::vector<example::Panel> panels;
  const auto add_panel = [&](const char* column, const char* title, double scale = 1) {
    panels.push_back({title,
                      "t (s)",
                      column,
                      {{"network", times, table.at(column)},
                       {"level, over a thin sheet", run.times(), sheet[column]}}});
    for (example::Curve& curve : panels.back().curves) {
      for (double& value : curve.y) value *= scale;
    }
  };
  add_panel("lift", "Lift (N)");
  add_panel("drag_torque", "Drag torque (N m)");
  add_panel("z", "Height of the centre (mm)", 1e3);
  add_panel("speed", "Speed (rad/s)");
  return panels;
}

}  // namespace

int main(int argc, char** argv) {
  HalbachParameters given;
  Plate shape;
  double tilt = 0;
  // Lazy updates spare the second evaluation of each step, which is almost where the first was.
  example::Schemes schemes = example::Schemes{1, 1.0 / 40}.with_lazy(0.01, true);

  const example::CommandLine command_line{
      .name = "free-rotor",
      .description = "A spinning ring of magnets, free in space, above a meshed plate.",
      .defaults = {.method = "scheme2", .end_time = 0.02, .rtol = 1e-2, .atol = 1e-2},
      .methods = example::Schemes::names(),
      .parameters = schemes.with({
          {"pole_pairs", &given.pole_pairs, "", "with four cubes each"},
          {"side", &given.side, "m", "of a cube"},
          {"radius", &given.radius, "m", "of the cubes' centres; the plate's is 2.5 times this"},
          {"polarisation", &given.polarisation, "T", "of the magnets"},
          {"mass", &given.mass, "kg", "of the rotor"},
          {"inertia", &given.inertia, "kg m^2", "about its axis; half of it about a diameter"},
          {"conductance", &given.conductance, "S", "conductivity times thickness of the plate"},
          {"thickness", &shape.thickness, "m", "of the plate"},
          {"start_height", &given.start_height, "m", "of the centre, over the plate's middle"},
          {"start_tilt", &tilt, "rad", "about the y axis"},
          {"start_speed", &given.start_speed, "rad/s", "of the spin"},
          {"release_time", &given.release_time, "s", "the rotor is held until then"},
          {"gravity", &given.gravity, "m/s^2", "acceleration of free fall"},
          {"sectors", &shape.sectors, "", "cells round the plate"},
          {"rings", &shape.rings, "", "cells along its radius"},
          {"modes", &shape.modes, "", "slowest eddy currents to keep; 0 for all"},
      })};

  return example::run(argc, argv, command_line, [&](const example::Settings& settings) {
    const HalbachRotor level{given};
    const Network network = example::build(
        {.bodies = {rotor(given, tilt), plate(given, shape)}, .gravity = {0, 0, -given.gravity}});
    // The schemes take twenty steps in a period of the field, since each is costly.
    const double period =
        2 * pi / (given.pole_pairs * std::max(std::abs(given.start_speed), 100.0));
    const auto run = example::march(schemes, network, settings, 2 * period, settings.end_time / 80);

    // The state begins with the rotor's centre, quaternion, velocity and angular velocity.
    const auto row = [](const NetworkSnapshot& now, const Eigen::VectorXd& y) {
      const auto [force, torque] = now.load(0);
      const double lean = 2 * std::atan2(std::hypot(y[4], y[5]), std::hypot(y[3], y[6]));
      return example::Row{{"x", y[0]},
                          {"y", y[1]},
                          {"z", y[2]},
                          {"tilt", lean},
                          {"speed", y[12]},
                          {"lift", force.z()},
                          {"drag_torque", -torque.z()},
                          {"loss", now.loss()}};
    };
    example::save(settings, network, run, {"free-rotor", row, [&](const auto& table) {
                                             return conclude(level, period / 40, table);
                                           }});
  });
}
