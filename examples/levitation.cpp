// TEAM problem 28: an aluminium plate floats above two coils. Nearly all the work goes into the
// couplings between the plate's rings and the coils, so a good scheme asks for them seldom.
//
//     ./dev demo levitation --method subcycled --step 8e-3 --set substeps=32
//     ./dev demo levitation --method scheme2 --step 2.5e-4 --set substeps=1 --set lazy=0.03

#include <iostream>

#include <marcher/models/levitation.hpp>

#include "support/electromechanical.hpp"
#include "support/levitation_device.hpp"

namespace {

using marcher::models::Levitation;
using marcher::models::LevitationParameters;

// The gap ripples at twice the frequency of the current, so the experiment is met by its mean.
void print_result(const LevitationParameters& parameters, const marcher::Solution<>& run) {
  std::cout << "At t = " << run.final_time() << " s the gap is " << 1e3 * run.final_state()[0]
            << " mm.\n";
  if (run.final_time() < 1.7) return;
  constexpr int samples = 2000;
  double mean = 0;
  for (int sample = 0; sample < samples; ++sample) {
    mean += run(1.5 + 0.2 * (sample + 0.5) / samples)[0] / samples;
  }
  std::cout << "Mean gap from 1.5 to 1.7 s: " << 1e3 * mean << " mm";
  if (parameters == LevitationParameters{}) std::cout << " (reference 11.011 mm, measured 11.3 mm)";
  std::cout << '\n';
}

marcher::VtkMesh shape(const Levitation& plate, const Eigen::VectorXd& y) {
  marcher::VtkMesh mesh;
  std::vector<double> density;
  for (Eigen::Index cell = 0; cell < plate.cells(); ++cell) {
    example::add_circle(mesh, plate.radius(cell), y[0] + plate.height(cell));
    density.push_back(y[2 + cell] / plate.cell_area());
  }
  mesh.point_data = {example::on_circles(mesh, "current_density", density)};
  return mesh;
}

}  // namespace

int main(int argc, char** argv) {
  LevitationParameters parameters;
  int averaged = -1;
  example::Schemes schemes{4, 0.4};

  const example::CommandLine command_line{
      .name = "levitation",
      .description = "TEAM problem 28: a plate that floats above two coils.",
      .defaults = {.method = "subcycled", .end_time = 1.72},
      .methods = example::Schemes::names(),
      .parameters = schemes.with(example::device_parameters(
          parameters.device,
          {{"start_gap", &parameters.start_gap, "m", "under the plate"},
           {"release_time", &parameters.release_time, "s", "the plate is held until then"},
           {"rings", &parameters.rings, "", "cells along the radius"},
           {"layers", &parameters.layers, "", "cells through the thickness"},
           {"averaged", &averaged, "", "1: means over cells; 0: filaments; -1: means above 22"}}))};

  return example::run(argc, argv, command_line, [&](const example::Settings& settings) {
    // In your own program:
    //     marcher::solve(plate, plate.start(), {0.0, 1.72},
    //                    marcher::PredictorCorrector{marcher::MacroScheme::subcycled, 32},
    //                    {.fixed_step = 8e-3});
    // The model has a clearance(), so a plate that falls onto the coils ends the run by an event.
    if (averaged >= 0) parameters.averaged = averaged != 0;
    const Levitation plate{parameters};
    const auto run = schemes.solve(plate, settings, 1 / parameters.device.frequency);

    if (run.ok()) print_result(parameters, run);
    example::save(settings, "levitation", run,
                  {{"gap", [](const auto& y) { return y[0]; }, "Gap under the plate (m)"},
                   {"velocity", [](const auto& y) { return y[1]; }}},
                  [&](const Eigen::VectorXd& y) { return shape(plate, y); });
  });
}
