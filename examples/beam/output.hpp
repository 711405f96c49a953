#pragma once

// What the beam example saves: the probes as a table and a picture, and the wire as a VTK series.

#include <array>
#include <cmath>
#include <iostream>
#include <numbers>
#include <vector>

#include <marcher/io/csv.hpp>
#include <marcher/io/vtk.hpp>
#include <marcher/marcher.hpp>
#include <marcher/models/beam.hpp>

#include "support/command_line.hpp"
#include "support/plot.hpp"

namespace output {

/// The surface of the wire. The directors span each section, so twist and shear show.
inline marcher::VtkMesh tube(const marcher::models::Beam& beam, const Eigen::VectorXd& state) {
  const marcher::models::BeamNodes nodes = beam.nodes(state);
  const double radius = beam.parameters().radius;
  constexpr int sides = 12;
  const auto count = static_cast<int>(sides * nodes.position.cols());
  marcher::VtkMesh mesh{.points = Eigen::MatrixXd(3, count)};
  Eigen::VectorXd temperature(count);
  Eigen::VectorXd voltage(count);
  for (int point = 0; point < count; ++point) {
    const int node = point / sides;
    const double angle = 2 * std::numbers::pi * point / sides;
    for (int axis = 0; axis < 3; ++axis) {
      const double first = (axis == 1 ? 1 : 0) + nodes.displacement(3 + axis, node);
      const double second = (axis == 2 ? 1 : 0) + nodes.displacement(6 + axis, node);
      mesh.points(axis, point) = nodes.position(axis, node) +
                                 radius * (std::cos(angle) * first + std::sin(angle) * second);
    }
    temperature[point] = nodes.temperature[node];
    voltage[point] = nodes.voltage[node];
    if (node == 0) continue;
    const int beside = sides * node + (point + 1) % sides;
    mesh.triangles.push_back({point - sides, beside - sides, beside});
    mesh.triangles.push_back({point - sides, beside, point});
  }
  mesh.point_data = {{"temperature", temperature}, {"voltage", voltage}};
  // Each element has two triangles on each side.
  const Eigen::VectorXd densities = beam.current_density(state);
  Eigen::VectorXd density(mesh.triangles.size());
  for (Eigen::Index cell = 0; cell < density.size(); ++cell)
    density[cell] = densities[cell / (2 * sides)];
  mesh.cell_data = {{"current_density", density},
                    {"current", std::numbers::pi * radius * radius * density}};
  return mesh;
}

inline void save(const example::Settings& settings, const marcher::models::Beam& beam,
                 const marcher::Solution<>& run) {
  std::vector<double> times = run.times();
  if (!times.empty() && run.last_time() > times.back()) times.push_back(run.last_time());

  std::vector<example::Panel> panels{{"u_z in the middle", "t (ms)", "mm"},
                                     {"u_y at three quarters", "t (ms)", "mm"},
                                     {"Temperature rise there", "t (ms)", "K"},
                                     {"Voltage there", "t (ms)", "V"}};
  for (example::Panel& panel : panels) panel.curves = {{"", times, {}}};

  const auto table = example::output_file(settings, "beam.csv");
  const marcher::CsvWriter write{table, {"time", "uz", "uy", "temperature", "voltage"}};
  for (const double t : times) {
    const Eigen::Vector4d probes = beam.probes(run(t));
    write(t, probes);
    for (int probe = 0; example::Panel & panel : panels)
      panel.curves[0].y.push_back(probes[probe++]);
  }

  constexpr std::size_t rows_per_frame = 10;
  marcher::VtkSeries series(example::output_file(settings, "beam.pvd"));
  for (std::size_t row = 0; row < times.size(); ++row) {
    if (row % rows_per_frame != 0 && row + 1 < times.size()) continue;
    series.add(times[row], tube(beam, run(times[row])));
  }
  std::cout << "Wrote " << table.string() << " and " << series.index().string() << '\n';

  if (!settings.plot || times.size() < 2) return;
  const auto picture = example::output_file(settings, "beam.png");
  example::plot(picture, panels);
  std::cout << "Wrote " << picture.string() << '\n';
}

}  // namespace output
