// A Halbach ring of magnets is spun up above a conducting sheet, held for a moment, and let go. It
// floats on the currents that it induces, their drag slows it, and it sinks until it touches down.
//
//     ./dev demo halbach --set start_speed=400

#include <cmath>
#include <iostream>
#include <numbers>

#include <marcher/models/halbach_rotor.hpp>

#include "support/electromechanical.hpp"

namespace {

using marcher::models::HalbachParameters;
using marcher::models::HalbachRotor;

// While the lift equals the weight, the power of the drag is the weight times the recession speed.
void print_result(const HalbachRotor& rotor, const marcher::Solution<>& run) {
  const HalbachParameters& given = rotor.parameters();
  const double power = given.mass * given.gravity * rotor.recession_speed();
  const auto print = [&](double t, const Eigen::VectorXd& y) {
    const double flight = std::max(t - std::max(given.release_time, 0.0), 0.0);
    const double square = std::pow(given.start_speed, 2) - 2 * power * flight / given.inertia;
    std::cout << "At t = " << t << " s: height " << 1e3 * y[0] << " mm, speed " << y[3] << " rad/s";
    if (square > 0) std::cout << " (closed form for a slow descent " << std::sqrt(square) << ")";
    std::cout << '\n';
  };
  for (std::size_t row = 1000; row + 1 < run.times().size(); row += 1000) {
    print(run.times()[row], run.states()[row]);
  }
  print(run.final_time(), run.final_state());
}

// A point for each magnet.
marcher::VtkMesh shape(const HalbachRotor& rotor, const Eigen::VectorXd& y) {
  marcher::VtkMesh mesh{.points = Eigen::MatrixXd(3, rotor.cubes())};
  Eigen::MatrixXd polarisation(3, rotor.cubes());
  for (int cube = 0; cube < rotor.cubes(); ++cube) {
    const double angle = y[1] + 2 * std::numbers::pi * cube / rotor.cubes();
    const double turn = std::numbers::pi / 2 * cube;
    mesh.points(0, cube) = rotor.parameters().radius * std::cos(angle);
    mesh.points(1, cube) = rotor.parameters().radius * std::sin(angle);
    mesh.points(2, cube) = y[0];
    polarisation(0, cube) = -std::sin(turn) * std::sin(angle);
    polarisation(1, cube) = std::sin(turn) * std::cos(angle);
    polarisation(2, cube) = std::cos(turn);
  }
  mesh.point_data = {{"direction", polarisation}};
  return mesh;
}

}  // namespace

int main(int argc, char** argv) {
  HalbachParameters parameters;
  example::Schemes schemes{1, 1.0 / 40};

  const example::CommandLine command_line{
      .name = "halbach",
      .description = "A spinning ring of magnets above a conducting sheet, until touchdown.",
      .defaults = {.method = "scheme2", .end_time = 5, .rtol = 1e-5, .atol = 1e-5},
      .methods = example::Schemes::names(),
      .parameters = schemes.with({
          {"pole_pairs", &parameters.pole_pairs, "", "with four cubes each"},
          {"side", &parameters.side, "m", "of a cube"},
          {"radius", &parameters.radius, "m", "of the cubes' centres"},
          {"polarisation", &parameters.polarisation, "T", "of the magnets"},
          {"mass", &parameters.mass, "kg", "of the rotor"},
          {"inertia", &parameters.inertia, "kg m^2", "about its axis"},
          {"conductance", &parameters.conductance, "S",
           "conductivity times thickness of the sheet"},
          {"start_height", &parameters.start_height, "m", "of the cubes' centres"},
          {"start_speed", &parameters.start_speed, "rad/s", "of the spin"},
          {"release_time", &parameters.release_time, "s", "height and speed are held until then"},
          {"gravity", &parameters.gravity, "m/s^2", "acceleration of free fall"},
          {"harmonics", &parameters.harmonics, "", "angular orders of the sheet's current"},
          {"wavenumbers", &parameters.wavenumbers, "", "for each angular order"},
      })};

  return example::run(argc, argv, command_line, [&](const example::Settings& settings) {
    // The model's release_time() becomes a stop, and its clearance() a terminal event.
    const HalbachRotor rotor{parameters};
    const double frequency =
        parameters.pole_pairs * std::max(std::abs(parameters.start_speed), 100.0);

    // The run takes tens of thousands of steps, so we keep chosen times only.
    constexpr int rows = 5000;
    std::vector<double> times;
    for (int row = 0; row <= rows; ++row) times.push_back(settings.end_time * (row / double{rows}));
    const auto run =
        schemes.solve(rotor, settings, 2 * std::numbers::pi / frequency, {.output = times});

    if (run.ok()) print_result(rotor, run);
    example::save(settings, "halbach", run,
                  {{"z", [](const auto& y) { return y[0]; }, "Height of the magnets' centres (m)"},
                   {"speed", [](const auto& y) { return y[3]; }, "Speed (rad/s)"},
                   {"lift", [&](const auto& y) { return rotor.lift_and_drag(y)[0]; }},
                   {"drag_torque", [&](const auto& y) { return rotor.lift_and_drag(y)[1]; }}},
                  [&](const Eigen::VectorXd& y) { return shape(rotor, y); });
  });
}
