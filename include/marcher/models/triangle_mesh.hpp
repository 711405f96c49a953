#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <map>
#include <numbers>
#include <string>
#include <vector>

#include <marcher/models/common/parameter_checks.hpp>

namespace marcher::models {

/// Triangles in the plane, each in either orientation, and named parts of their outline. Nodes are
/// counted from zero.
struct TriangleMesh {
  std::vector<Eigen::Vector2d> nodes{};
  std::vector<std::array<int, 3>> triangles{};
  std::vector<int> regions{};  ///< of each triangle; any numbers
  std::vector<std::array<int, 2>> edges{};
  std::vector<int> curves{};  ///< of each edge; any numbers
  std::map<std::string, int> region_names{};
  std::map<std::string, int> curve_names{};
};

/// A disc, or the annulus around the zone before it.
struct DiscZone {
  double radius = 1.0;   ///< outer
  int rings = 5;         ///< of triangles
  double grading = 1.0;  ///< the thickness of the outermost ring over that of the innermost
};

namespace detail {

/// The ends of `count` intervals from `first` to `last`, whose lengths form a geometric series with
/// the last `grading` times the first.
inline std::vector<double> graded_points(double first, double last, int count, double grading) {
  check_positive("the grading", grading);
  std::vector<double> points{0};
  for (int index = 0; index < count; ++index) {
    points.push_back(points.back() + std::pow(grading, index / std::max(count - 1.0, 1.0)));
  }
  const double total = points.back();
  for (double& point : points) point = std::lerp(first, last, point / total);
  return points;
}

/// Consecutive nodes on a circle, counter-clockwise from the x axis.
struct NodeRing {
  int first = 0;
  int count = 1;

  [[nodiscard]] int operator[](int index) const { return first + index % count; }
};

/// Fills the gap between two circles, taking their edges in the order of their angles.
inline void join_rings(TriangleMesh& mesh, NodeRing inner, NodeRing outer) {
  const int inner_edges = inner.count > 1 ? inner.count : 0;
  for (int i = 0, j = 0; i < inner_edges || j < outer.count;) {
    if (i < inner_edges && (i + 0.5) * outer.count < (j + 0.5) * inner.count) {
      mesh.triangles.push_back({inner[i], outer[j], inner[i + 1]});
      ++i;
    } else {
      mesh.triangles.push_back({inner[i], outer[j], outer[j + 1]});
      ++j;
    }
  }
}

}  // namespace detail

/// Rings of triangles around the origin; zone k is region k. Equal rings have 6, 12, 18, ... nodes.
/// Triangles are about as wide as their ring is thick, unless that takes more than `most_sectors`
/// nodes on a circle.
inline TriangleMesh disc_mesh(const std::vector<DiscZone>& zones,
                              int most_sectors = std::numeric_limits<int>::max()) {
  constexpr double most_nodes = 2e7;
  if (zones.empty()) refuse_input({"a disc mesh needs at least one zone"});
  check_parameter("most_sectors", most_sectors, most_sectors >= 6, "at least 6");
  std::vector<double> radii{0};
  std::vector<int> region_inside{0};
  for (int region = 0; const auto& [radius, rings, grading] : zones) {
    check_parameter("the radius of a zone", radius, radius > radii.back(),
                    "positive, and above that of the zone before");
    check_parameter("the number of rings", rings, rings >= 1 && rings <= 1000000,
                    "from 1 to a million");
    const auto points = detail::graded_points(radii.back(), radius, rings, grading);
    radii.insert(radii.end(), points.begin() + 1, points.end());
    region_inside.resize(radii.size(), region++);
  }
  std::vector<detail::NodeRing> circles{{}};
  for (std::size_t k = 1; k < radii.size(); ++k) {
    double thickness = radii[k] - radii[k - 1];
    if (k + 1 < radii.size()) thickness = std::min(thickness, radii[k + 1] - radii[k]);
    const double count = std::min<double>(std::round(6 * radii[k] / thickness), most_sectors);
    const int first = circles.back().first + circles.back().count;
    if (first + count > most_nodes) {
      refuse_input({"the disc mesh would have more than ", most_nodes, " nodes"});
    }
    circles.push_back({first, static_cast<int>(count)});
  }
  TriangleMesh mesh{.nodes = {{0.0, 0.0}}};
  for (std::size_t k = 1; k < radii.size(); ++k) {
    for (int node = 0; node < circles[k].count; ++node) {
      const double angle = 2 * std::numbers::pi * node / circles[k].count;
      mesh.nodes.emplace_back(radii[k] * std::cos(angle), radii[k] * std::sin(angle));
    }
    detail::join_rings(mesh, circles[k - 1], circles[k]);
    mesh.regions.resize(mesh.triangles.size(), region_inside[k]);
  }
  return mesh;
}

}  // namespace marcher::models
