// A superconducting tape carries an alternating current, which enters from its edges. The integral
// formulation meshes the tape alone, and imposing the current makes it a dense DAE of index 2.
// We compare the loss of a cycle with Norris's formula, which is the limit of large n.
//
//     ./dev demo tape --set current_ratio=0.8 --set n=200

#include <algorithm>
#include <cmath>
#include <iostream>
#include <limits>
#include <stdexcept>
#include <vector>

#include <marcher/io/csv.hpp>
#include <marcher/marcher.hpp>
#include <marcher/models/ac_loss.hpp>
#include <marcher/models/integral_conductors.hpp>

#include "support/command_line.hpp"
#include "support/plot.hpp"
#include "support/solve.hpp"

namespace {

using namespace marcher::models;
using Run = marcher::Solution<>;

struct Tape {
  PowerLaw material{.critical_current_density = 2.5e10};
  double width = 4e-3;
  double thickness = 1e-6;
  double current_ratio = 0.6;
  double frequency = 50;
  double field = 0;
  int cells = 100;

  [[nodiscard]] double critical_current() const {
    return material.critical_current_density * width * thickness;
  }

  [[nodiscard]] IntegralSetup setup() const {
    if (current_ratio < 0) throw std::invalid_argument("current_ratio must not be negative");
    return {
        .conductors = {{.section = strip_section(width, thickness, cells),
                        .material = material,
                        .current = Waveform::sine(current_ratio * critical_current(), frequency)}},
        .applied = {{.direction = {0, 1}, .amplitude = Waveform::sine(field, frequency)}},
        .return_radius = std::max(1.0, 2 * width)};
  }
};

// For each step, the loss of the last cycle completed by then; NaN in the first.
std::vector<double> cycle_losses(const IntegralConductors& model, const Run& run,
                                 double frequency) {
  std::vector<double> losses;
  double cycles = 0;
  double loss = std::numeric_limits<double>::quiet_NaN();
  for (const double t : run.times()) {
    if (const double completed = std::floor(t * frequency + 1e-9); completed > cycles) {
      cycles = completed;
      loss = ac_loss(model, run, (cycles - 1) / frequency, std::min(t, cycles / frequency));
    }
    losses.push_back(loss);
  }
  return losses;
}

void write_table(const std::filesystem::path& path, const IntegralConductors& model, const Run& run,
                 const std::vector<double>& losses) {
  const marcher::CsvWriter write{path, {"time", "current", "voltage", "power", "cycle_loss"}};
  for (std::size_t i = 0; i < losses.size(); ++i) {
    const double t = run.times()[i];
    const Eigen::VectorXd& y = run.states()[i];
    write(t, Eigen::Vector4d{model.current(y, 0), model.voltage(t, y, 0), model.power(t, y),
                             losses[i]});
  }
}

example::Panel profiles(const Tape& tape, const IntegralConductors& model, const Run& run) {
  example::Panel panel{"Current density over the last half cycle", "x (mm)", "J / Jc"};
  std::vector<double> x;
  for (const auto& centre : model.centroids()) x.push_back(1e3 * centre.x());
  for (int earlier = 4; earlier >= 0; --earlier) {
    const double t =
        run.last_time() - std::min(run.last_time(), 0.5 / tape.frequency) * earlier / 4;
    panel.curves.push_back(
        {example::time_label(t), x,
         example::values(model.current_density(run(t)) / tape.material.critical_current_density)});
  }
  return panel;
}

example::Panel against_norris(const Tape& tape, double loss) {
  example::Curve strip{"Norris, strip", {}, {}};
  example::Curve ellipse{"Norris, ellipse", {}, {}};
  for (int percent = 10; percent <= 100; ++percent) {
    strip.x.push_back(percent / 100.0);
    strip.y.push_back(norris_strip_loss(tape.critical_current(), strip.x.back()));
    ellipse.y.push_back(norris_ellipse_loss(tape.critical_current(), strip.x.back()));
  }
  ellipse.x = strip.x;
  return {.title = "Loss of a cycle",
          .x_label = "I / Ic",
          .y_label = "J/m",
          .curves = {strip,
                     ellipse,
                     {"computed", {tape.current_ratio}, {loss}, example::Style::points}},
          .logarithmic_y = true};
}

void print_comparison(const Tape& tape, double loss) {
  std::cout << "Critical current: " << tape.critical_current() << " A\n";
  if (std::isnan(loss)) {
    std::cout << "No cycle was completed, so there is no loss to report.\n";
    return;
  }
  std::cout << "Loss of the last full cycle: " << loss << " J/m\n";
  if (tape.field != 0 || tape.current_ratio == 0 || tape.current_ratio > 1) return;
  const double norris = norris_strip_loss(tape.critical_current(), tape.current_ratio);
  std::cout << "Norris's strip, for infinite n and after the first cycle: " << norris
            << " J/m (ratio " << loss / norris << ")\n";
}

}  // namespace

int main(int argc, char** argv) {
  Tape tape;
  const example::Methods<marcher::Bdf, marcher::Radau> methods{{"bdf", marcher::Bdf{}},
                                                               {"radau", marcher::Radau{}}};
  const example::CommandLine command_line{
      .name = "tape",
      .description = "AC loss of a superconducting tape, against Norris's formula.",
      .defaults = {.method = "bdf", .end_time = 0.04},
      .methods = example::names(methods),
      .parameters = {
          {"current_ratio", &tape.current_ratio, "", "amplitude over the critical current"},
          {"frequency", &tape.frequency, "Hz", "of the current and the field"},
          {"field", &tape.field, "T", "amplitude of an applied field, normal to the tape"},
          {"n", &tape.material.exponent, "", "exponent of the power law"},
          {"jc", &tape.material.critical_current_density, "A/m^2", "critical current density"},
          {"ec", &tape.material.critical_electric_field, "V/m", "electric field at jc"},
          {"width", &tape.width, "m", "of the tape"},
          {"thickness", &tape.thickness, "m", "of the tape"},
          {"cells", &tape.cells, "", "across the width"},
      }};

  return example::run(argc, argv, command_line, [&](const example::Settings& settings) {
    // The model has mass(), the inductances, and indices(), which marks the voltage as of index 2.
    const IntegralConductors model{tape.setup()};
    const auto table = example::output_file(settings, "tape.csv");
    const Run run = example::solve(model, model.start(), methods, settings);

    example::conclude(run, [&] {
      const std::vector<double> losses = cycle_losses(model, run, tape.frequency);
      if (run.ok()) print_comparison(tape, losses.back());
      write_table(table, model, run, losses);
      std::cout << "Wrote " << table.string() << '\n';
      if (!settings.plot || losses.empty()) return;
      const auto picture = example::output_file(settings, "tape.png");
      example::plot(picture, {profiles(tape, model, run), against_norris(tape, losses.back())});
      std::cout << "Wrote " << picture.string() << '\n';
    });
  });
}
