// The plate of TEAM problem 28 as a rigid body with six degrees of freedom, let go off the axis and
// tilted. At 24 A it finds its way back. At 20 A the centre is a saddle, and it settles beside it.
//
//     ./dev demo tilted-plate --set current=20 --set start_gap=0.0113
//     ./dev demo tilted-plate --study --t-end 1

#include <cmath>
#include <iostream>
#include <memory>
#include <numbers>

#include <marcher/models/tilted_plate.hpp>

#include "support/electromechanical.hpp"
#include "support/levitation_device.hpp"

namespace {

using marcher::models::TiltedPlate;
using marcher::models::TiltedPlateParameters;

double offset(const Eigen::VectorXd& y) { return std::hypot(y[0], y[1]); }

// Circles drawn on the plate, moved with it, and coloured by the sheet current.
marcher::VtkMesh shape(const TiltedPlate& plate, const Eigen::VectorXd& y) {
  constexpr int circles = 8;
  marcher::VtkMesh mesh;
  for (int circle = 1; circle <= circles; ++circle) {
    example::add_circle(mesh, plate.parameters().device.radius * circle / circles, 0);
  }
  Eigen::MatrixXd current = mesh.points;
  for (Eigen::Index point = 0; point < mesh.points.cols(); ++point) {
    const double along = mesh.points(0, point);
    const double across = mesh.points(1, point);
    const Eigen::Vector3d place = TiltedPlate::to_space(y, {along, across, 0});
    const Eigen::Vector3d flow = TiltedPlate::to_space(y, plate.sheet_current(y, along, across));
    for (int axis = 0; axis < 3; ++axis) {
      mesh.points(axis, point) = y[axis] + place[axis];
      current(axis, point) = flow[axis];
    }
  }
  mesh.point_data = {{"sheet_current", current}};
  return mesh;
}

// Vectors are in the axes of space. The force is the magnetic one, without the weight.
std::vector<example::Quantity> quantities(const TiltedPlate& plate, bool wants_study) {
  std::vector<example::Quantity> all{
      {"x", [](const auto& y) { return y[0]; }, "Lateral position (mm)", 1e3},
      {"y", [](const auto& y) { return y[1]; }, "Lateral position (mm)", 1e3},
      {"z", [](const auto& y) { return y[2]; }},
      {"gap", [&](const auto& y) { return plate.gap(y); }, "Gap under the centre (mm)", 1e3},
      {"offset", offset, "Distance from the axis (mm)", 1e3},
      {"tilt", TiltedPlate::tilt, "Tilt (degrees)", 180 / std::numbers::pi}};
  if (!wants_study) return all;
  const auto add = [&](const std::string& name, const char* lateral, double scale,
                       const char* axial, const auto& vector) {
    for (int axis = 0; axis < 3; ++axis) {
      all.push_back({name + '_' + "xyz"[axis],
                     [=](double t, const Eigen::VectorXd& y) { return vector(t, y)[axis]; },
                     axis < 2 ? lateral : axial, axis < 2 ? scale : 1});
    }
  };
  // Six columns share the load of a row.
  const auto load = [&plate, last = std::make_shared<std::pair<double, Eigen::VectorXd>>(
                                 -1, Eigen::VectorXd{})](double t, const Eigen::VectorXd& y) {
    if (last->first != t) *last = {t, plate.load(t, y)};
    return last->second;
  };
  using Vector = Eigen::Vector3d;
  add("velocity", "Lateral velocity (mm/s)", 1e3, "", [](double, const auto& y) {
    return Vector{y[7], y[8], y[9]};
  });
  add("angular_velocity", "Angular velocity (rad/s)", 1, "", [](double, const auto& y) {
    return TiltedPlate::to_space(y, {y[10], y[11], y[12]});
  });
  add("force", "Lateral force (mN)", 1e3, "Lift (N)", load);
  add("torque", "Torque (mN m)", 1e3, "",
      [=](double t, const auto& y) { return Vector{load(t, y).tail(3)}; });
  return all;
}

}  // namespace

int main(int argc, char** argv) {
  TiltedPlateParameters parameters;
  example::Schemes schemes{16, 0.1};
  bool wants_study = false;

  const example::CommandLine command_line{
      .name = "tilted-plate",
      .description = "A levitated plate in six degrees of freedom, started off the axis.",
      .defaults = {.method = "subcycled", .end_time = 4},
      .methods = example::Schemes::names(),
      .parameters = schemes.with(example::device_parameters(
          parameters.device,
          {{"start_gap", &parameters.start_gap, "m", "under the centre of the plate"},
           {"start_x", &parameters.start_x, "m", "of the centre"},
           {"start_y", &parameters.start_y, "m", "of the centre"},
           {"start_tilt", &parameters.start_tilt, "rad", "about the y axis"},
           {"release_time", &parameters.release_time, "s", "the plate is held until then"},
           {"harmonics", &parameters.harmonics, "", "highest angular order of the current"},
           {"radial_modes", &parameters.radial_modes, "", "for each angular order"}})),
      .switches = {
          {"--study", &wants_study, "Also save and draw the velocities, forces and torques"}}};

  return example::run(argc, argv, command_line, [&](const example::Settings& settings) {
    // The model has rigid_bodies() in place of mass(), so its q is a centre and a quaternion.
    const TiltedPlate plate{parameters};
    const auto run = schemes.solve(plate, settings, 1 / parameters.device.frequency);

    if (run.ok()) {
      const Eigen::VectorXd& y = run.final_state();
      std::cout << "At t = " << run.final_time() << " s: offset " << 1e3 * offset(y) << " mm, tilt "
                << TiltedPlate::tilt(y) * 180 / std::numbers::pi << " degrees, gap "
                << 1e3 * plate.gap(y) << " mm\n";
      if (parameters == TiltedPlateParameters{} && run.final_time() >= 3.5) {
        std::cout << "Reference: offset below 0.05 mm, and a gap that ripples about 13.09 mm\n";
      }
    }
    example::save(settings, "tilted-plate", run, quantities(plate, wants_study),
                  [&](const Eigen::VectorXd& y) { return shape(plate, y); });
  });
}
