#pragma once

// What the wire example saves: a table, a VTK series, and profiles beside their closed forms.

#include <algorithm>
#include <cmath>
#include <filesystem>
#include <vector>

#include <marcher/io/csv.hpp>
#include <marcher/io/vtk.hpp>
#include <marcher/marcher.hpp>
#include <marcher/models/edge_elements.hpp>

#include "support/plot.hpp"
#include "wire/closed_forms.hpp"

namespace wire_output {

using marcher::models::EdgeElements, marcher::models::TriangleMesh;
using Run = marcher::Solution<>;

inline void write_table(const std::filesystem::path& path, const EdgeElements& model,
                        const Run& run) {
  const marcher::CsvWriter write{path, {"time", "current", "power"}};
  for (std::size_t i = 0; i < run.times().size(); ++i) {
    const double t = run.times()[i];
    const Eigen::VectorXd& y = run.states()[i];
    write(t, Eigen::Vector2d{model.current(t, y, 0), model.power(t, y, 0)});
  }
}

inline void write_frames(const std::filesystem::path& path, const EdgeElements& model,
                         const Run& run) {
  constexpr int frames = 40;
  const TriangleMesh& mesh = model.mesh();
  marcher::VtkMesh frame{.points = Eigen::MatrixXd(2, mesh.nodes.size()),
                         .triangles = mesh.triangles};
  for (int k = 0; const auto& node : mesh.nodes) frame.points.col(k++) = node;
  Eigen::MatrixXd field(2, mesh.triangles.size());
  marcher::VtkSeries series{path};
  for (int index = 0; index <= frames; ++index) {
    const double t = std::lerp(0.0, run.last_time(), 1.0 * index / frames);
    const Eigen::VectorXd y = run(t);
    for (int k = 0; k < field.cols(); ++k) field.col(k) = model.field(t, y, k);
    frame.cell_data = {{"H", field}, {"J", model.current_density(t, y)}};
    series.add(t, frame);
  }
}

/// The distance from the axis that the mesh reaches, or that its wire does.
inline double extent(const TriangleMesh& mesh, bool with_air) {
  double radius = 0;
  for (std::size_t k = 0; k < mesh.triangles.size(); ++k) {
    if (!with_air && mesh.regions[k] != 0) continue;
    for (const int node : mesh.triangles[k]) radius = std::max(radius, mesh.nodes[node].norm());
  }
  return radius;
}

enum class Shown { field, field_with_air, current_density };

/// The values at the centroids against their radius in mm: H around the axis, or J.
inline example::Curve at_centroids(Shown shown, const EdgeElements& model, const Run& run,
                                   double t) {
  const TriangleMesh& mesh = model.mesh();
  const Eigen::VectorXd y = run(t);
  const Eigen::VectorXd j = model.current_density(t, y);
  example::Curve curve{example::time_label(t), {}, {}, example::Style::points};
  for (int k = 0; k < j.size(); ++k) {
    if (shown != Shown::field_with_air && mesh.regions[k] != 0) continue;
    const auto& [a, b, c] = mesh.triangles[k];
    const Eigen::Vector2d point = (mesh.nodes[a] + mesh.nodes[b] + mesh.nodes[c]) / 3;
    const Eigen::Vector2d h = model.field(t, y, k);
    const double around = (point.x() * h.y() - point.y() * h.x()) / point.norm();
    curve.x.push_back(1e3 * point.norm());
    curve.y.push_back(shown == Shown::current_density ? j[k] : around);
  }
  return curve;
}

/// Those values and the closed form, at some shares of the run's time.
inline example::Panel profiles(Shown shown, const EdgeElements& model, const Run& run,
                               const std::vector<double>& shares, const closed_form::Field& exact) {
  const bool with_air = shown == Shown::field_with_air;
  const bool is_density = shown == Shown::current_density;
  example::Panel panel{with_air     ? "Field in wire and air"
                       : is_density ? "Current density in the wire"
                                    : "Field in the wire",
                       "r (mm)", is_density ? "J (A/m^2)" : "H (A/m)"};
  const double radius = extent(model.mesh(), with_air);
  for (int colour = 0; const double share : shares) {
    const double t = share * run.last_time();
    example::Curve computed = at_centroids(shown, model, run, t);
    computed.colour = colour;
    example::Curve line{"", {}, {}, example::Style::line, colour++};
    constexpr int samples = 200;
    for (int sample = 1; sample <= samples; ++sample) {
      const double r = (1 - 1e-5) * radius * sample / samples;  // just inside, since J jumps
      line.x.push_back(1e3 * r);
      line.y.push_back(is_density ? closed_form::current_density(exact, t, r) : exact(t, r));
    }
    panel.curves.insert(panel.curves.end(), {computed, line});
  }
  return panel;
}

/// The root mean square of H's error at the centroids, over that of the closed form.
inline double deviation(const EdgeElements& model, const Run& run,
                        const closed_form::Field& exact) {
  const example::Curve computed = at_centroids(Shown::field_with_air, model, run, run.last_time());
  double error = 0;
  double size = 0;
  for (std::size_t k = 0; k < computed.x.size(); ++k) {
    const double field = exact(run.last_time(), 1e-3 * computed.x[k]);
    error += (computed.y[k] - field) * (computed.y[k] - field);
    size += field * field;
  }
  return std::sqrt(error / size);
}

inline void draw(const std::filesystem::path& path, const EdgeElements& model, const Run& run,
                 const std::vector<double>& shares, const closed_form::Field& exact) {
  std::vector<example::Panel> panels;
  for (const Shown shown : {Shown::field_with_air, Shown::field, Shown::current_density}) {
    if (shown == Shown::field_with_air && model.mesh().regions.back() == 0) continue;
    panels.push_back(profiles(shown, model, run, shares, exact));
  }
  panels.front().title += ": computed (circles), closed form (lines)";
  if (model.current_density(run.last_time(), run.last_state()).lpNorm<Eigen::Infinity>() > 1e6) {
    panels.back().y_label = "J (A/mm^2)";
    for (example::Curve& curve : panels.back().curves) {
      for (double& density : curve.y) density *= 1e-6;
    }
  }
  example::plot(path, panels);
}

}  // namespace wire_output
