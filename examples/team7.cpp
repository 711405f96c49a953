// TEAM problem 7: an aluminium plate with a hole lies under a coil with an alternating current. The
// steady field between them is compared with the measurement (Fujiwara and Nakata 1990).
//
//     ./dev demo team7 --set layers=3

#include <algorithm>
#include <array>
#include <cmath>
#include <iostream>
#include <numbers>
#include <stdexcept>

#include <marcher/io/gmsh.hpp>

#include "network/demo.hpp"

namespace {

using namespace marcher::models;
using Eigen::Vector3d;
using std::numbers::pi;

constexpr double frequency = 50;
constexpr int rows_in_period = 40;

// B_z in 1e-4 T at y = 72 mm, z = 34 mm and x = 0, 18, ... 288 mm; at 0 and at 90 degrees.
constexpr std::array<std::array<double, 17>, 2> measured{
    {{-4.90, -17.88, -22.13, -20.19, -15.67, 0.36, 43.64, 78.11, 71.55, 60.44, 53.91, 52.62, 53.81,
      56.91, 59.24, 52.78, 27.61},
     {-1.16, 2.84, 4.15, 4.00, 3.07, 2.31, 1.89, 4.97, 12.61, 14.15, 13.04, 12.40, 12.05, 12.27,
      12.66, 9.96, 2.36}}};

VolumeMesh plate(int layers) {
  std::vector<double> planes = example::evenly(0.018, 0.126, 6);
  planes.insert(planes.begin(), 0);
  planes.pop_back();
  for (const double plane : example::evenly(0.126, 0.294, 9)) planes.push_back(plane);
  VolumeMesh mesh = box_mesh(planes, planes, example::evenly(0, 0.019, layers));
  std::erase_if(mesh.tetrahedra, [&](const std::array<int, 4>& cell) {
    Vector3d centre = Vector3d::Zero();
    for (const int node : cell) centre += mesh.nodes.data()[node] / 4;
    return std::abs(centre.x() - 0.072) < 0.054 && std::abs(centre.y() - 0.072) < 0.054;
  });
  return mesh;
}

// A ring, drawn out round a square: eight cells to a corner, and one along each side.
VolumeMesh coil() {
  VolumeMesh mesh = ring_mesh({0.025, 0.05}, 36, {0.049, 0.149});
  for (int index = 0; Vector3d & node : mesh.nodes) {
    const int corner = index % 36 / 9;
    const double angle = pi / 2 * (corner + index++ % 9 / 8.0);
    const double radius = std::hypot(node.x(), node.y());
    node.x() = (corner % 3 == 0 ? 0.244 : 0.144) + radius * std::cos(angle);
    node.y() = (corner < 2 ? 0.15 : 0.05) + radius * std::sin(angle);
  }
  return mesh;
}

Vector3d round_the_square(const Vector3d& x) {
  return {std::clamp(x.y(), 0.05, 0.15) - x.y(), x.x() - std::clamp(x.x(), 0.144, 0.244), 0};
}

struct Comparison {
  std::vector<double> places;
  std::array<std::vector<double>, 2> field{};
  double loss = 0;
  double deviation = 0;  ///< from the measurement, in the 2-norm
};

// The mean loss, and the Fourier coefficients of the field, over the last period.
Comparison compare(const Network& network, const marcher::Solution<>& run) {
  Comparison found{example::evenly(0, 0.288, 16)};
  found.field.fill(std::vector<double>(found.places.size()));
  for (std::size_t row = run.times().size() - rows_in_period; row < run.times().size(); ++row) {
    const double angle = 2 * pi * frequency * run.times()[row];
    const NetworkSnapshot now = network.at(run.times()[row], run.states()[row]);
    found.loss += now.loss() / rows_in_period;
    for (std::size_t point = 0; point < found.places.size(); ++point) {
      const double share =
          2e4 / rows_in_period * now.flux_density({found.places[point], 0.072, 0.034}).z();
      found.field[0][point] += share * std::cos(angle);
      found.field[1][point] += share * std::sin(angle);
    }
  }
  double error = 0;
  double size = 0;
  for (std::size_t phase = 0; phase < 2; ++phase) {
    for (std::size_t point = 0; point < found.places.size(); ++point) {
      error = std::hypot(error, found.field[phase][point] - measured[phase][point]);
      size = std::hypot(size, measured[phase][point]);
    }
  }
  found.deviation = error / size;
  return found;
}

example::Panel report(const Comparison& found, const example::Settings& settings) {
  std::cout << "In the last period the mean loss is " << found.loss << " W, and the field is "
            << 100 * found.deviation << " % from the measurement.\n";
  const marcher::CsvWriter write{example::output_file(settings, "team7-field.csv"),
                                 {"x", "bz_0", "bz_90", "measured_0", "measured_90"}};
  for (std::size_t point = 0; point < found.places.size(); ++point) {
    write(found.places[point],
          std::vector{1e-4 * found.field[0][point], 1e-4 * found.field[1][point],
                      1e-4 * measured[0][point], 1e-4 * measured[1][point]});
  }
  example::Panel panel{"Field at y = 72 mm, z = 34 mm", "x (m)", "Bz (0.1 mT)"};
  for (const int phase : {0, 1}) {
    const std::string angle = phase == 0 ? "0 deg" : "90 deg";
    const auto& points = measured.data()[phase];
    panel.curves.push_back(
        {angle, found.places, found.field.data()[phase], example::Style::line, phase});
    panel.curves.push_back({angle + ", measured",
                            found.places,
                            {points.begin(), points.end()},
                            example::Style::points,
                            phase});
  }
  return panel;
}

}  // namespace

int main(int argc, char** argv) {
  std::string path;
  double scale = 1;
  int layers = 2;
  example::Schemes schemes{1, 1.0 / 40};

  const example::CommandLine command_line{
      .name = "team7",
      .description = "TEAM problem 7: eddy currents in a plate with a hole.",
      .defaults = {.method = "scheme2", .end_time = 0.08, .rtol = 1e-2, .atol = 1e-1},
      .methods = example::Schemes::names(),
      .parameters = schemes.with({
          {"mesh", &path, "", "a Gmsh file with the volumes 'plate' and 'coil', in place of ours"},
          {"scale", &scale, "m", "the unit of that file"},
          {"layers", &layers, "", "of cells through the plate, in our mesh"},
      })};

  return example::run(argc, argv, command_line, [&](const example::Settings& settings) {
    if (path.empty() ? scale != 1 : layers != 2) {
      throw std::invalid_argument("scale goes with a mesh from a file, and layers with ours");
    }
    const Winding winding{
        2742, 0.025 * 0.1, round_the_square, {.current = example::cosine(1, frequency)}};
    NetworkBody device{.regions = {{.name = "plate", .conductivity = 3.526e7},
                                   {.name = "coil", .winding = winding}}};
    if (path.empty()) {
      example::add_region(device.mesh, "plate", plate(layers));
      example::add_region(device.mesh, "coil", coil());
    } else {
      device.mesh = marcher::read_gmsh_volume(path, {.scale = scale});
    }
    const Network network = example::build({{device}});
    const auto run =
        example::march(schemes, network, settings, 1 / frequency, 1 / (frequency * rows_in_period));

    double deviation = 0;
    const auto row = [](const NetworkSnapshot& now, const Eigen::VectorXd& /*y*/) {
      return example::Row{{"loss", now.loss()}};
    };
    const auto conclusion = [&](const example::Table& table) {
      std::vector<example::Panel> panels{
          {"Loss in the plate (W)", "t (s)", "loss", {{"", table.at("time"), table.at("loss")}}}};
      if (!run.ok() || settings.end_time < 3 / frequency) {
        std::cout << "The field is compared with the measurement only after three periods.\n";
        return panels;
      }
      const Comparison found = compare(network, run);
      deviation = found.deviation;
      panels.insert(panels.begin(), report(found, settings));
      return panels;
    };
    example::save(settings, network, run, {"team7", row, conclusion});
    if (!(deviation <= 0.04))
      throw std::runtime_error("the field misses the measurement by more than 4 %");
  });
}
