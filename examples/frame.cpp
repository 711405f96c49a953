// A plane frame of one bay stands on ground that shakes. Each floor has a sway, which carries its
// mass, and a rotation of its joints, which has none. The record is a table, and brings its own
// stops.
//
//     ./dev demo frame --set storeys=8 --set frequency=1

#include <algorithm>
#include <cmath>
#include <iostream>
#include <numbers>
#include <stdexcept>
#include <vector>

#include <marcher/io/csv.hpp>
#include <marcher/marcher.hpp>

#include "support/command_line.hpp"
#include "support/plot.hpp"
#include "support/solve.hpp"

namespace {

using Eigen::Index, Eigen::VectorXd;

struct Parameters {
  int storeys = 5;
  double height = 3.5;
  double width = 6;
  double floor_mass = 4e4;
  double bending = 6e7;  // E I of each column and beam
  double damping = 0.6;
  double peak = 3;
  double frequency = 2;
};

// Three tones that swell and fade, every 0.01 s for 10 s.
marcher::TimeSeries record(const Parameters& p) {
  std::vector<double> values(1001);
  for (int sample = 0; double& value : values) {
    const double t = 0.01 * sample++;
    const double phase = 2 * std::numbers::pi * p.frequency * t;
    const double envelope = t * (10 - t) * std::exp(0.95 - t / 2) / 16;
    value =
        p.peak * envelope * (std::sin(0.43 * phase) + std::sin(phase) + std::sin(2.3 * phase)) / 3;
  }
  return marcher::TimeSeries::sampled(0.01, values);
}

// Unknown 2 i is the sway of floor i, and 2 i + 1 the rotation of its joints. Floor 0 is the
// ground.
marcher::LinearStructure frame(const Parameters& p) {
  const Index size = Index{2} * (p.storeys + 1);
  const double h = p.height;
  const Eigen::Matrix4d column{{12, 6 * h, -12, 6 * h},
                               {6 * h, 4 * h * h, -6 * h, 2 * h * h},
                               {-12, -6 * h, 12, -6 * h},
                               {6 * h, 2 * h * h, -6 * h, 4 * h * h}};
  Eigen::SparseMatrix<double> stiffness(size, size);
  for (Index first = 0; first + 2 < size; first += 2) {
    for (Index entry = 0; entry < 16; ++entry) {
      stiffness.coeffRef(first + entry % 4, first + entry / 4) +=
          2 * p.bending / (h * h * h) * column(entry);
    }
    stiffness.coeffRef(first + 3, first + 3) += 12 * p.bending / p.width;
  }
  const VectorXd sways = Eigen::Vector2d{1, 0}.replicate(size / 2, 1);
  VectorXd mass = p.floor_mass * sways;
  mass[0] = 0;

  marcher::LinearStructure structure(mass, VectorXd(p.damping * mass), stiffness);
  structure.hold(0);
  structure.hold(1);
  structure.add_ground_motion(sways, record(p));
  return structure;
}

void save(const example::Settings& settings, const Parameters& p,
          const marcher::LinearStructure& structure, const marcher::Solution<>& run) {
  const marcher::CsvWriter write{example::output_file(settings, "frame.csv"),
                                 {"time", "ground", "roof", "base_shear"}};
  const marcher::TimeSeries shaking = record(p);
  example::Curve ground{"", run.times(), {}};
  example::Curve roof = ground;
  example::Curve shear = ground;
  for (const auto& forces : marcher::dynamics_of(structure, run)) {
    const std::size_t row = roof.y.size();
    ground.y.push_back(shaking(run.times()[row]));
    roof.y.push_back(run.states()[row][structure.size() - 2]);
    shear.y.push_back(forces.reactions[0] / 1e3);
    write(run.times()[row], Eigen::Vector3d{ground.y.back(), roof.y.back(), forces.reactions[0]});
  }
  if (!roof.y.empty()) {
    const auto [least, most] = std::ranges::minmax(roof.y);
    std::cout << "The roof sways by up to " << std::max(-least, most) << " m.\n";
  }
  if (!settings.plot) return;
  example::plot(example::output_file(settings, "frame.png"),
                {{"Ground", "t (s)", "acceleration (m/s^2)", {ground}},
                 {"Roof", "t (s)", "sway (m)", {roof}},
                 {"Base", "t (s)", "shear (kN)", {shear}}});
}

}  // namespace

int main(int argc, char** argv) {
  Parameters p;
  const example::Methods<marcher::GeneralisedAlpha, marcher::Newmark, marcher::Radau> methods{
      {"generalised-alpha", marcher::GeneralisedAlpha{}},
      {"newmark", marcher::Newmark{}},
      {"radau", marcher::Radau{}}};
  const example::CommandLine command_line{
      .name = "frame",
      .description = "A frame with massless joints under a tabulated ground motion.",
      .defaults = {.method = "generalised-alpha", .end_time = 12, .step = 0.005},
      .methods = example::names(methods),
      .parameters = {{"storeys", &p.storeys, "", "their number"},
                     {"height", &p.height, "m", "of a storey"},
                     {"floor_mass", &p.floor_mass, "kg", "of each floor"},
                     {"bending", &p.bending, "N m^2", "stiffness of each column and beam"},
                     {"damping", &p.damping, "1/s", "times the mass"},
                     {"peak", &p.peak, "m/s^2", "bound of the ground's acceleration"},
                     {"frequency", &p.frequency, "Hz", "of its middle tone"}}};

  return example::run(argc, argv, command_line, [&](const example::Settings& settings) {
    if (!(p.storeys > 0 && p.storeys <= 1000 && p.height > 0 && p.floor_mass > 0 &&
          p.bending > 0)) {
      throw std::invalid_argument(
          "storeys must be from 1 to 1000, and height, floor_mass and bending positive");
    }
    const marcher::LinearStructure structure = frame(p);
    const auto run = example::solve(structure, structure.at_rest(), methods, settings);
    example::conclude(run, [&] { save(settings, p, structure, run); });
  });
}
