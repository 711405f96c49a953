#pragma once

// From the elements of a file to the simplices of a mesh.

#include <algorithm>
#include <array>
#include <string>
#include <tuple>
#include <vector>

#include <marcher/io/gmsh/contents.hpp>
#include <marcher/io/gmsh/scanner.hpp>

namespace marcher::detail::gmsh {

inline std::string group_name(const Layer& layer, int group) {
  for (const auto& [name, number] : layer.names) {
    if (number == group) return excerpt(name);
  }
  return text({"group ", group});
}

/// Drops an element that is repeated in its group. With `is_exclusive`, one in two groups is
/// refused.
inline void drop_repeats(Layer& layer, bool is_exclusive, const Scanner& in) {
  struct Entry {
    std::array<int, 8> corners;
    Element* element;
  };
  std::vector<Entry> entries;
  entries.reserve(layer.elements.size());
  for (Element& element : layer.elements) {
    Entry& entry = entries.emplace_back(Entry{element.storage, &element});
    std::fill(entry.corners.begin() + element.size, entry.corners.end(), -1);
    std::ranges::sort(entry.corners);
  }
  std::ranges::sort(entries, {}, [](const Entry& entry) {
    return std::tie(entry.corners, entry.element->group, entry.element->line);
  });
  for (std::size_t k = 1; k < entries.size(); ++k) {
    if (entries[k].corners != entries[k - 1].corners) continue;
    const Element& first = *entries[k - 1].element;
    Element& second = *entries[k].element;
    if (first.group == second.group) {
      second.size = 0;
    } else if (is_exclusive) {
      in.fail_at(std::max(first.line, second.line),
                 {"the cell is in both ", group_name(layer, first.group), " and ",
                  group_name(layer, second.group), ", but can have only one region; ",
                  "take it out of one physical group"});
    }
  }
  std::erase_if(layer.elements, [](const Element& element) { return element.size == 0; });
}

/// Keeps the nodes that are corners, in their order, and scales them.
inline void keep_corners(Contents& contents, double scale, const Scanner& in) {
  std::vector<int> places(contents.nodes.size(), -1);
  const auto for_each_corner = [&](auto visit) {
    for (Layer* layer : {&contents.cells, &contents.sides}) {
      for (Element& element : layer->elements) {
        std::for_each_n(element.storage.begin(), element.size, visit);
      }
    }
  };
  for_each_corner([&](int corner) { places[corner] = 0; });
  int kept = 0;
  for (std::size_t index = 0; index < places.size(); ++index) {
    if (places[index] < 0) continue;
    places[index] = kept;
    Node& node = contents.nodes[kept++] = contents.nodes[index];
    node.place *= scale;
    if (!is_finite_number(node.place.lpNorm<1>())) {
      in.fail_at(node.line, {"node ", node.tag, " is too far out at the scale ", scale});
    }
  }
  contents.nodes.resize(kept);
  for_each_corner([&](int& corner) { corner = places[corner]; });
}

inline void check_cells(const Contents& contents, int dimension, const Scanner& in) {
  const auto& [cells, names] = contents.cells;
  if (cells.empty()) {
    in.fail({"the file has no ", dimension == 3 ? "volume" : "surface", " cells; mesh with gmsh -",
             dimension, ", and if there are physical groups, put the cells in a Physical ",
             dimension == 3 ? "Volume" : "Surface"});
  }
  const bool has_groups =
      !contents.sides.elements.empty() ||
      std::ranges::any_of(cells, [](const Element& cell) { return cell.group != 0; });
  if (!has_groups && !(names.empty() && contents.sides.names.empty())) {
    in.fail_at(cells.front().line,
               {"the file has physical names, but no element is in a group; in version 2.2, ",
                "save it without -save_all (Mesh.SaveAll = 0), or else use -format msh41"});
  }
}

inline void check_plane(const std::vector<Node>& nodes, const Scanner& in) {
  const Node& first = nodes.front();
  double size = 0;
  for (const Node& node : nodes) size = std::max(size, (node.place - first.place).lpNorm<1>());
  // Single precision, which some programs write, stays well within this.
  const double tolerance = 1e-6 * size;
  for (const Node& node : nodes) {
    if (std::abs(node.place.z() - first.place.z()) <= tolerance) continue;
    in.fail_at(node.line, {"the mesh must be parallel to the xy plane, but nodes ", first.tag,
                           " and ", node.tag, " differ in z"});
  }
}

/// Cuts a triangle or a quadrilateral in the plane. The diagonal must start at a reflex corner, if
/// there is one.
void cut_polygon(std::span<const int> corners, const std::vector<Node>& nodes,
                 std::invocable<std::array<int, 3>> auto&& take) {
  const auto triangle = [&](std::size_t first) {
    return std::array{corners[first % 4], corners[(first + 1) % 4], corners[(first + 2) % 4]};
  };
  if (corners.size() == 3) return take(triangle(0));
  const auto area = [&](std::size_t first) {
    const auto [a, b, c] = triangle(first);
    const Eigen::Vector3d u = nodes[b].place - nodes[a].place;
    const Eigen::Vector3d v = nodes[c].place - nodes[a].place;
    return u.x() * v.y() - u.y() * v.x();
  };
  // The product is greatest for equal halves, and negative for a diagonal that lies outside. The
  // margin keeps rounding from deciding in a parallelogram.
  const std::size_t first = area(1) * area(3) > 1.001 * area(0) * area(2) ? 1 : 0;
  take(triangle(first));
  take(triangle(first + 2));
}

/// Fills `simplices` and their `groups` by cut(corners, take), once their memory is granted.
template <class Simplex>
void cut_all(const Layer& layer, auto cut, Scanner& in, std::vector<Simplex>& simplices,
             std::vector<int>& groups) {
  std::int64_t count = 0;
  for (const Element& element : layer.elements) {
    cut(element.corners(), [&](const Simplex&) { ++count; });
  }
  in.spend(count, "simplices", sizeof(Simplex) + sizeof(int));
  simplices.reserve(count);
  groups.reserve(count);
  for (const Element& element : layer.elements) {
    cut(element.corners(), [&](const Simplex& simplex) {
      simplices.push_back(simplex);
      groups.push_back(element.group);
    });
  }
}

}  // namespace marcher::detail::gmsh
