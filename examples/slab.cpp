// Magnetic flux enters a superconducting slab. The resistivity goes as the 24th power of the
// current, so the field advances as a sharp front, and the equations are very stiff behind it.
// For one particular ramp of the applied field the answer is known, and we compare with it.
//
//     ./dev demo slab --method bdf --set n=100 --set elements=160

#include <cmath>
#include <iostream>
#include <limits>
#include <vector>

#include <marcher/io/csv.hpp>
#include <marcher/marcher.hpp>
#include <marcher/models/slab.hpp>

#include "support/command_line.hpp"
#include "support/plot.hpp"
#include "support/solve.hpp"

namespace {

using marcher::models::RampedSlab;
using Run = marcher::Solution<Eigen::VectorXd>;

// A solution holds the time and state of every step. The closed form ends when the fronts meet.
std::vector<double> errors(const RampedSlab& slab, const Run& run) {
  std::vector<double> error(run.times().size(), std::numeric_limits<double>::quiet_NaN());
  for (std::size_t i = 0; i < error.size() && run.times()[i] <= slab.meeting_time(); ++i) {
    error[i] = slab.l2_error(run.times()[i], run.states()[i]);
  }
  return error;
}

void write_table(const std::filesystem::path& path, const RampedSlab& slab, const Run& run,
                 const std::vector<double>& error) {
  const marcher::CsvWriter write{path, {"time", "face_field", "face_current_density", "l2_error"}};
  for (std::size_t i = 0; i < error.size(); ++i) {
    const double t = run.times()[i];
    const Eigen::VectorXd& y = run.states()[i];
    write(t, Eigen::Vector3d{slab.field(t, y)[0], slab.current_density(t, y)[0], error[i]});
  }
}

// A solution is also a function of time: run(t) interpolates between the steps.
example::Panel profiles(const RampedSlab& slab, const Run& run) {
  using example::values;
  example::Panel panel{"Computed (circles) and closed form (lines)", "x (mm)", "B (T)"};
  const double a = slab.parameters().half_width;
  const Eigen::VectorXd fine = Eigen::VectorXd::LinSpaced(801, -a, a);
  for (int colour = 0; colour < 4; ++colour) {
    const double t = run.last_time() * (colour + 1) / 4.0;
    panel.curves.push_back({example::time_label(t), values(1e3 * slab.nodes()),
                            values(slab.field(t, run(t))), example::Style::points, colour});
    if (t > slab.meeting_time()) continue;
    panel.curves.push_back(
        {"", values(1e3 * fine), values(slab.exact_field(t, fine)), example::Style::line, colour});
  }
  return panel;
}

void print_comparison(const RampedSlab& slab, double t, const Eigen::VectorXd& y) {
  if (t > slab.meeting_time()) {
    std::cout << "The fronts met at t = " << slab.meeting_time()
              << " s; there is no closed form to compare with after that.\n";
    return;
  }
  const Eigen::VectorXd x = slab.nodes();
  const double depth = slab.front_speed() * t;
  const Eigen::Index node = std::lround(0.5 * depth / (x[1] - x[0]));
  std::cout << "At t = " << t << " s the fronts are " << 1e3 * depth << " mm deep.\n"
            << "B at x = " << 1e3 * x[node] << " mm: " << slab.field(t, y)[node]
            << " T (closed form " << slab.exact_field(t, x)[node] << " T)\n"
            << "Relative L2 error against the closed form: " << slab.l2_error(t, y) << '\n';
}

}  // namespace

int main(int argc, char** argv) {
  marcher::models::SlabParameters parameters;
  double amplitude = 40.0;

  // The mass matrix is singular in the index-1 form, so all of these are implicit.
  const example::Methods<marcher::Radau, marcher::Bdf, marcher::Esdirk> methods{
      {"radau", marcher::Radau{}}, {"bdf", marcher::Bdf{}}, {"esdirk", marcher::Esdirk{}}};

  const example::CommandLine command_line{
      .name = "slab",
      .description = "Flux entering a superconducting slab, against the closed form.",
      .defaults = {.method = "radau", .end_time = 0.0025},
      .methods = example::names(methods),
      .parameters = {
          {"n", &parameters.material.exponent, "", "exponent of the power law"},
          {"jc", &parameters.material.critical_current_density, "A/m^2",
           "critical current density"},
          {"ec", &parameters.material.critical_electric_field, "V/m", "electric field at jc"},
          {"half_width", &parameters.half_width, "m", "half the slab's thickness"},
          {"ba", &amplitude, "T/s^p", "the field on a face is ba t^p, with p = n/(n-1)"},
          {"elements", &parameters.elements, "", "number of linear elements"},
          {"index", &parameters.index, "",
           "1 keeps the faces as algebraic rows; 0 eliminates them"},
      }};

  return example::run(argc, argv, command_line, [&](const example::Settings& settings) {
    // The model is an ordinary problem, with rhs(), mass() and bandwidth(). Its Jacobian is found
    // by automatic differentiation. In your own program, this is the whole of it:
    //     marcher::solve(slab, slab.start(), {0.0, 0.0025});
    const RampedSlab slab{parameters, amplitude};
    const auto table = example::output_file(settings, "slab.csv");
    const Run run = example::solve(slab, slab.start(), methods, settings);

    if (run.ok()) print_comparison(slab, run.final_time(), run.final_state());

    // A run that fails keeps the steps it took, and they are saved all the same.
    example::conclude(run, [&] {
      const std::vector<double> error = errors(slab, run);
      write_table(table, slab, run, error);
      std::cout << "Wrote " << table.string() << '\n';
      if (!settings.plot) return;
      const auto picture = example::output_file(settings, "slab.png");
      std::vector<double> milliseconds = run.times();
      for (double& time : milliseconds) time *= 1e3;
      example::plot(picture, {profiles(slab, run),
                              {.title = "Error against the closed form",
                               .x_label = "t (ms)",
                               .y_label = "relative L2 error",
                               .curves = {{"", milliseconds, error}},
                               .logarithmic_y = true}});
      std::cout << "Wrote " << picture.string() << '\n';
    });
  });
}
