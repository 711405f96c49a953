// TEAM problem 28: an aluminium plate floats above two coils. Nearly all the work goes into the
// couplings between the plate's rings and the coils, so a good scheme asks for them seldom.
//
//     ./dev demo levitation --method subcycled --step 8e-3 --set substeps=32
//     ./dev demo levitation --method scheme2 --step 2.5e-4 --set substeps=1 --set lazy=0.03
//     ./dev demo levitation --method scheme2.1 --set young=1e8
//     ./dev demo levitation --study

#include <functional>
#include <iostream>
#include <stdexcept>

#include <marcher/models/elastic_plate.hpp>
#include <marcher/models/levitation.hpp>

#include "levitation/study.hpp"
#include "support/electromechanical.hpp"
#include "support/levitation_device.hpp"

namespace {

using marcher::models::ElasticPlate;
using marcher::models::Levitation;
using marcher::models::LevitationParameters;
using marcher::models::PlateElasticity;

// The gap ripples at twice the frequency of the current, so the experiment is met by its mean.
void print_result(bool is_standard, const marcher::Solution<>& run) {
  std::cout << "At t = " << run.final_time() << " s the gap is " << 1e3 * run.final_state()[0]
            << " mm.\n";
  if (run.final_time() < 1.7) return;
  constexpr int samples = 2000;
  double mean = 0;
  for (int sample = 0; sample < samples; ++sample) {
    mean += run(1.5 + 0.2 * (sample + 0.5) / samples)[0] / samples;
  }
  std::cout << "Mean gap from 1.5 to 1.7 s: " << 1e3 * mean << " mm";
  if (is_standard) std::cout << " (reference 11.011 mm, measured 11.3 mm)";
  std::cout << '\n';
}

marcher::VtkMesh shape(const Levitation& plate, const Eigen::VectorXd& y,
                       const std::function<double(double)>& gap_at) {
  marcher::VtkMesh mesh;
  std::vector<double> density;
  for (Eigen::Index cell = 0; cell < plate.cells(); ++cell) {
    example::add_circle(mesh, plate.radius(cell), gap_at(plate.radius(cell)) + plate.height(cell));
    density.push_back(y[y.size() - plate.cells() + cell] / plate.cell_area());
  }
  mesh.point_data = {example::on_circles(mesh, "current_density", density)};
  return mesh;
}

// Scheme 2.1 leaves the stiff bending modes to the model's elastic_solve(), so its step may be far
// longer than their period. Radau takes them from force().
void run_elastic(const Levitation& rings, const PlateElasticity& elasticity,
                 example::Schemes& schemes, const example::Settings& settings) {
  if (settings.method != "scheme2.1" && settings.method != "radau") {
    throw std::invalid_argument(
        "--elastic needs the method scheme2.1 or radau, since the others would be unstable");
  }
  const ElasticPlate plate{rings.parameters(), elasticity};
  const auto& device = rings.parameters().device;
  const auto bending = [&](const Eigen::VectorXd& y) {
    return plate.gap(y, device.radius) - plate.gap(y, 0);
  };
  std::cout << "The plate's slowest vibration has "
            << plate.frequencies()[0] / (2 * std::numbers::pi) << " Hz.\n";
  const auto run = schemes.solve(plate, settings, 1 / device.frequency);
  if (run.ok()) print_result(false, run);
  example::save(settings, "levitation", run,
                {{"gap", [](const auto& y) { return y[0]; }, "Mean gap under the plate (mm)", 1e3},
                 {"velocity", [&](const auto& y) { return y[1 + elasticity.modes]; }},
                 {"bending", bending, "Height of the rim over the centre (µm)", 1e6}},
                [&](const Eigen::VectorXd& y) {
                  return shape(rings, y, [&](double r) { return plate.gap(y, r); });
                });
}

}  // namespace

int main(int argc, char** argv) {
  LevitationParameters parameters;
  int averaged = -1;
  example::Schemes schemes{4, 0.4};
  PlateElasticity elasticity;
  bool is_elastic = false;
  bool wants_study = false;

  const example::CommandLine command_line{
      .name = "levitation",
      .description = "TEAM problem 28: a plate that floats above two coils.",
      .defaults = {.method = "subcycled", .end_time = 1.72},
      .methods = {"weak", "scheme1", "scheme2", "scheme2.1", "subcycled", "radau"},
      .parameters = schemes.with(example::device_parameters(
          parameters.device,
          {{"start_gap", &parameters.start_gap, "m", "under the plate"},
           {"release_time", &parameters.release_time, "s", "the plate is held until then"},
           {"rings", &parameters.rings, "", "cells along the radius"},
           {"layers", &parameters.layers, "", "cells through the thickness"},
           {"averaged", &averaged, "", "1: means over cells; 0: filaments; -1: means above 22"},
           {"young", &elasticity.young, "Pa", "Young's modulus of the elastic plate"},
           {"poisson", &elasticity.poisson, "", "its Poisson's ratio"},
           {"damping_ratio", &elasticity.damping_ratio, "", "of its bending modes"},
           {"modes", &elasticity.modes, "", "their number"}})),
      .switches = {
          {"--elastic", &is_elastic, "Let the plate bend, as scheme2.1 always does"},
          {"--study", &wants_study, "Compare the schemes, and the method's lazy thresholds"}}};

  return example::run(argc, argv, command_line, [&](const example::Settings& settings) {
    // In your own program:
    //     marcher::solve(plate, plate.start(), {0.0, 1.72},
    //                    marcher::PredictorCorrector{marcher::MacroScheme::subcycled, 32},
    //                    {.fixed_step = 8e-3});
    // The model has a clearance(), so a plate that falls onto the coils ends the run by an event.
    if (averaged >= 0) parameters.averaged = averaged != 0;
    const Levitation plate{parameters};
    is_elastic = is_elastic || settings.method == "scheme2.1";
    if (!is_elastic && elasticity != PlateElasticity{}) {
      throw std::invalid_argument(
          "young, poisson, damping_ratio and modes need --method scheme2.1, or --elastic");
    }
    if (wants_study && (is_elastic || settings.method == "radau")) {
      throw std::invalid_argument(
          "--study needs the rigid plate, and a scheme other than radau for its lazy updates");
    }
    if (wants_study) return levitation_study::Study{plate, schemes, settings}.run();
    if (is_elastic) return run_elastic(plate, elasticity, schemes, settings);

    const auto run = schemes.solve(plate, settings, 1 / parameters.device.frequency);

    if (run.ok()) print_result(parameters == LevitationParameters{}, run);
    example::save(
        settings, "levitation", run,
        {{"gap", [](const auto& y) { return y[0]; }, "Gap under the plate (mm)", 1e3},
         {"velocity", [](const auto& y) { return y[1]; }}},
        [&](const Eigen::VectorXd& y) { return shape(plate, y, [&](double) { return y[0]; }); });
  });
}
