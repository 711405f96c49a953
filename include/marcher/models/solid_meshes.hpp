#pragma once

// Meshes of simple solids. All their cells are in region 0.

#include <array>
#include <cmath>
#include <functional>
#include <map>
#include <numbers>
#include <vector>

#include <marcher/models/common/cut_cell.hpp>
#include <marcher/models/common/parameter_checks.hpp>
#include <marcher/models/common/triple.hpp>
#include <marcher/models/volume_mesh.hpp>

namespace marcher::models {
namespace detail {

inline void check_rising(const char* name, const std::vector<double>& values) {
  if (values.size() < 2) refuse_input({name, " needs at least two values"});
  for (const double value : values) check_parameter(name, value);
  if (std::ranges::adjacent_find(values, std::greater_equal{}) != values.end()) {
    refuse_input({name, " must rise"});
  }
}

inline void check_tetrahedra(double cells) {
  check_parameter("the number of cells", cells, cells <= 1e7, "at most 1e7");
}

inline void add_cell(VolumeMesh& mesh, std::span<const int> corners) {
  cut_cell(corners, [&](const std::array<int, 4>& tetrahedron) {
    mesh.tetrahedra.push_back(tetrahedron);
    mesh.regions.push_back(0);
  });
}

}  // namespace detail

/// Bricks between these planes, each cut into six. Its sides are the surfaces "x_min", "x_max",
/// "y_min" and so on. Node (i, j, k) is number i + x.size() (j + y.size() k), and cells follow
/// suit.
inline VolumeMesh box_mesh(const std::vector<double>& x, const std::vector<double>& y,
                           const std::vector<double>& z) {
  detail::check_rising("x", x);
  detail::check_rising("y", y);
  detail::check_rising("z", z);
  const auto cells = [](const std::vector<double>& planes) {
    return static_cast<int>(planes.size()) - 1;
  };
  const std::array counts{cells(x), cells(y), cells(z)};
  detail::check_tetrahedra(6.0 * counts[0] * counts[1] * counts[2]);
  const std::array strides{1, counts[0] + 1, (counts[0] + 1) * (counts[1] + 1)};
  VolumeMesh mesh{
      .surface_names = {
          {"x_min", 0}, {"x_max", 1}, {"y_min", 2}, {"y_max", 3}, {"z_min", 4}, {"z_max", 5}}};
  for (int node = 0; node < strides[2] * (counts[2] + 1); ++node) {
    const std::array at{node % strides[1], node % strides[2] / strides[1], node / strides[2]};
    mesh.nodes.emplace_back(x.data()[at[0]], y.data()[at[1]], z.data()[at[2]]);
    if (at[0] == counts[0] || at[1] == counts[1] || at[2] == counts[2]) continue;
    const auto side = [&](std::size_t axis, int end) {
      const int first = node + end * strides[axis];
      const int along = strides[(axis + 1) % 3];
      const int across = strides[(axis + 2) % 3];
      return std::array{first, first + along, first + along + across, first + across};
    };
    const auto [a, b, c, d] = side(2, 0);
    const auto [e, f, g, h] = side(2, 1);
    detail::add_cell(mesh, std::array{a, b, c, d, e, f, g, h});
    for (int surface = 0; surface < 6; ++surface) {
      const auto axis = static_cast<std::size_t>(surface / 2);
      if (at[axis] != (surface % 2) * (counts[axis] - 1)) continue;
      detail::cut_face(side(axis, surface % 2), [&](const std::array<int, 3>& triangle) {
        mesh.faces.push_back(triangle);
        mesh.surfaces.push_back(surface);
      });
    }
  }
  return mesh;
}

/// A ring or tube about the z axis, with its nodes on the circles; a disc or rod if the first
/// radius is zero.
inline VolumeMesh ring_mesh(const std::vector<double>& radii, int sectors,
                            const std::vector<double>& heights) {
  detail::check_rising("radii", radii);
  detail::check_rising("heights", heights);
  check_parameter("the first radius", radii[0], radii[0] >= 0, "zero or positive");
  check_parameter("sectors", sectors, sectors >= 3, "at least 3");
  const auto rings = static_cast<int>(radii.size()) - 1;
  const auto layers = static_cast<int>(heights.size()) - 1;
  detail::check_tetrahedra(6.0 * rings * sectors * layers);
  VolumeMesh mesh;
  const int merged = radii[0] == 0 ? sectors - 1 : 0;  // the nodes on the axis are one
  for (const double z : heights) {
    for (int node = merged; node < (rings + 1) * sectors; ++node) {
      const double r = radii.data()[node / sectors];
      const double angle = 2 * std::numbers::pi * (node % sectors) / sectors;
      mesh.nodes.emplace_back(r * std::cos(angle), r * std::sin(angle), z);
    }
  }
  const int level = (rings + 1) * sectors - merged;
  for (int cell = 0; cell < layers * rings * sectors; ++cell) {
    const int ring = cell / sectors % rings;
    const auto node = [&](int outwards, int round) {
      const int index = (ring + outwards) * sectors + (cell + round) % sectors;
      return std::max(index - merged, 0) + cell / (sectors * rings) * level;
    };
    std::vector<int> corners{node(0, 0), node(1, 0), node(1, 1)};
    if (node(0, 1) != node(0, 0)) corners.push_back(node(0, 1));
    for (const int corner : std::vector(corners)) corners.push_back(corner + level);
    detail::add_cell(mesh, corners);
  }
  return mesh;
}

/// A ball of 20 layers^3 cells, with its nodes on evenly spaced spheres. The cone from the centre
/// to each face of an icosahedron is divided evenly (Freudenthal 1942).
inline VolumeMesh ball_mesh(double radius, int layers) {
  using Point = detail::Triple<double>;
  detail::check_positive("radius", radius);
  detail::check_count("layers", layers);
  detail::check_tetrahedra(20 * std::pow(layers, 3));
  std::vector<Point> tips;
  for (const double a : {-1.0, 1.0}) {
    for (const double b : {-std::numbers::phi, std::numbers::phi})
      tips.insert(tips.end(), {{0, a, b}, {b, 0, a}, {a, b, 0}});
  }
  VolumeMesh mesh;
  std::map<std::array<int, 12>, int> numbers;  // of the nodes, by their steps towards each tip
  const auto add_cone = [&](std::size_t a, std::size_t b, std::size_t c) {
    const auto node = [&](const std::array<int, 3>& at) {
      std::array<int, 12> steps{};
      steps[a] = at[0] - at[1];
      steps[b] = at[1] - at[2];
      steps[c] = at[2];
      const auto [entry, is_new] = numbers.emplace(steps, static_cast<int>(numbers.size()));
      const Point x = steps[a] * tips[a] + steps[b] * tips[b] + steps[c] * tips[c];
      const double scale = at[0] == 0 ? 0 : radius * at[0] / layers / std::sqrt(dot(x, x));
      if (is_new) mesh.nodes.emplace_back(scale * x.x, scale * x.y, scale * x.z);
      return entry->second;
    };
    // A cell is a path along three edges of a unit cube that stays within i >= j >= k.
    for (int cube = 0; cube < layers * layers * layers; ++cube) {
      std::array<std::size_t, 3> order{0, 1, 2};
      do {
        std::array<std::array<int, 3>, 4> path{
            {{cube / layers / layers, cube / layers % layers, cube % layers}}};
        for (std::size_t step = 0; step < 3; ++step) ++(path[step + 1] = path[step])[order[step]];
        if (std::ranges::all_of(path,
                                [](const auto& at) { return at[0] >= at[1] && at[1] >= at[2]; }))
          detail::add_cell(mesh,
                           std::array{node(path[0]), node(path[1]), node(path[2]), node(path[3])});
      } while (std::ranges::next_permutation(order).found);
    }
  };
  const auto touch = [&](std::size_t a, std::size_t b) { return dot(tips[a], tips[b]) > 0; };
  for (std::size_t c = 0; c < tips.size(); ++c) {
    for (std::size_t b = 0; b < c; ++b) {
      for (std::size_t a = 0; a < b; ++a) {
        if (touch(a, b) && touch(b, c) && touch(a, c)) add_cone(a, b, c);
      }
    }
  }
  return mesh;
}

}  // namespace marcher::models
