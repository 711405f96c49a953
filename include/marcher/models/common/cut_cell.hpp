#pragma once

// Cuts cells into tetrahedra so that neighbours match: each quadrilateral is cut through its
// lowest-numbered node, and the cell's lowest-numbered node is joined to every triangle of the
// faces that do not hold it (Dompierre, Labbe, Vallet and Camarero 1999).

#include <algorithm>
#include <array>
#include <concepts>
#include <span>

namespace marcher::models::detail {

/// Calls take(triangle) for the one or two triangles of a face, whose 3 or 4 nodes go round it.
void cut_face(std::span<const int> nodes, std::invocable<std::array<int, 3>> auto&& take) {
  const auto first = static_cast<std::size_t>(std::ranges::min_element(nodes) - nodes.begin());
  const auto at = [&](std::size_t offset) { return nodes[(first + offset) % nodes.size()]; };
  for (std::size_t offset = 1; offset + 1 < nodes.size(); ++offset) {
    take(std::array{at(0), at(offset), at(offset + 1)});
  }
}

/// Calls take(tetrahedron) for the parts of a tetrahedron, pyramid, prism or hexahedron. Its 4, 5,
/// 6 or 8 corners go round the base, and then round the top or to the apex.
void cut_cell(std::span<const int> corners, std::invocable<std::array<int, 4>> auto&& take) {
  const int apex = *std::ranges::min_element(corners);
  const auto join = [&](std::span<const int> face) {
    if (std::ranges::find(face, apex) != face.end()) return;
    cut_face(face, [&](const std::array<int, 3>& triangle) {
      take(std::array{apex, triangle[0], triangle[1], triangle[2]});
    });
  };
  const bool has_top = corners.size() > 5;
  const std::size_t sides = has_top ? corners.size() / 2 : corners.size() - 1;
  join(corners.first(sides));
  if (has_top) join(corners.last(sides));
  for (std::size_t side = 0; side < sides; ++side) {
    const std::size_t next = (side + 1) % sides;
    if (has_top) {
      join(std::array{corners[side], corners[next], corners[sides + next], corners[sides + side]});
    } else {
      join(std::array{corners[side], corners[next], corners[sides]});
    }
  }
}

}  // namespace marcher::models::detail
