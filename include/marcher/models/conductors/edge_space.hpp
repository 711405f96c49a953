#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <optional>
#include <set>
#include <tuple>
#include <utility>
#include <vector>

#include <marcher/models/triangle_mesh.hpp>

namespace marcher::models::detail {

/// First-order edge elements (Whitney 1957, Nedelec 1980) on a mesh, which is checked here. An
/// edge's value is the integral of the field along it, from its lower node to its higher one.
/// Interior edges are numbered before those on the boundary.
class EdgeSpace {
 public:
  /// Side k joins corners k and k + 1.
  struct Element {
    std::array<int, 3> edges;
    std::array<double, 3> signs;  ///< +1 if the edge runs counter-clockwise
    double area;
  };

  explicit EdgeSpace(TriangleMesh mesh) : mesh_(std::move(mesh)) {
    check_arrays();
    for (int triangle = 0; triangle < std::ssize(mesh_.triangles); ++triangle) {
      elements_.push_back(measure(triangle));
    }
    number_edges();
  }

  [[nodiscard]] const TriangleMesh& mesh() const { return mesh_; }
  [[nodiscard]] const std::vector<Element>& elements() const { return elements_; }
  [[nodiscard]] int edges() const { return static_cast<int>(ends_.size()); }
  [[nodiscard]] int interior_edges() const { return interior_edges_; }

  [[nodiscard]] const Eigen::Vector2d& corner(int triangle, int k) const {
    return mesh_.nodes[mesh_.triangles[triangle][k % 3]];
  }

  /// The edges of one of the mesh's curves, each once, or else those of the whole boundary.
  [[nodiscard]] std::vector<int> boundary_edges(std::optional<int> curve) const {
    std::map<std::pair<int, int>, int> boundary;
    for (int edge = interior_edges_; edge < edges(); ++edge) boundary[ends_[edge]] = edge;
    std::set<int> found;
    if (!curve) {
      for (const auto& entry : boundary) found.insert(entry.second);
    } else if (mesh_.curves.size() != mesh_.edges.size()) {
      refuse_input({"the mesh has ", mesh_.edges.size(), " edges, but ", mesh_.curves.size(),
                    " entries in curves"});
    }
    for (std::size_t k = 0; curve && k < mesh_.edges.size(); ++k) {
      if (mesh_.curves[k] != *curve) continue;
      const auto [from, to] = mesh_.edges[k];
      const auto edge = boundary.find(std::minmax(from, to));
      if (edge == boundary.end()) {
        refuse_input(
            {"curve ", *curve, " is not on the boundary between nodes ", from, " and ", to});
      }
      found.insert(edge->second);
    }
    if (found.empty()) refuse_input({"curve ", *curve, " is empty: no edge belongs to it"});
    return {found.begin(), found.end()};
  }

  /// Moves the marked edges of the boundary to the end, and returns the number of the others.
  int number_last(const std::vector<bool>& is_marked) {
    const auto others = static_cast<int>(std::count(is_marked.begin(), is_marked.end(), false));
    const auto old_ends = ends_;
    std::vector<int> places;
    for (int front = 0, back = others; const auto& ends : old_ends) {
      places.push_back(is_marked[places.size()] ? back++ : front++);
      ends_[places.back()] = ends;
    }
    for (Element& element : elements_) {
      for (int& edge : element.edges) edge = places[edge];
    }
    return others;
  }

  /// The integral of field(point) along an edge.
  [[nodiscard]] double edge_value(int edge, const auto& field) const {
    const Eigen::Vector2d along = mesh_.nodes[ends_[edge].second] - mesh_.nodes[ends_[edge].first];
    return mean(edge, [&](const Eigen::Vector2d& point) {
      return along.dot(Eigen::Vector2d(field(point)));
    });
  }

  /// The mean of function(point) over an edge, by Gauss's rule.
  [[nodiscard]] double mean(int edge, const auto& function) const {
    const Eigen::Vector2d& start = mesh_.nodes[ends_[edge].first];
    const Eigen::Vector2d along = mesh_.nodes[ends_[edge].second] - start;
    const auto at = [&](double s) { return function(Eigen::Vector2d(start + s * along)); };
    const double offset = std::sqrt(0.15);
    const double value = (5 * at(0.5 - offset) + 8 * at(0.5) + 5 * at(0.5 + offset)) / 18;
    if (!is_finite_number(value)) {
      refuse_input({"the given field is not finite between nodes ", ends_[edge].first, " and ",
                    ends_[edge].second});
    }
    return value;
  }

  /// The shape function of a side at a point: the rotation about the opposite corner that has unit
  /// integral along the side's edge.
  [[nodiscard]] Eigen::Vector2d shape(int triangle, int side, const Eigen::Vector2d& point) const {
    const Element& element = elements_[triangle];
    const Eigen::Vector2d arm = point - corner(triangle, side + 2);
    const double scale = element.signs[side] / (2 * element.area);
    return {-scale * arm.y(), scale * arm.x()};
  }

  /// The integral of the product of two shape functions, for which the sides' midpoints are exact.
  [[nodiscard]] double mass(int triangle, int first, int second) const {
    double sum = 0;
    for (int side = 0; side < 3; ++side) {
      const Eigen::Vector2d middle = (corner(triangle, side) + corner(triangle, side + 1)) / 2;
      sum += shape(triangle, first, middle).dot(shape(triangle, second, middle));
    }
    return sum * elements_[triangle].area / 3;
  }

 private:
  void check_arrays() const {
    if (mesh_.triangles.empty()) refuse_input({"the mesh has no triangles"});
    if (mesh_.regions.size() != mesh_.triangles.size()) {
      refuse_input({"the mesh has ", mesh_.triangles.size(), " triangles, but ",
                    mesh_.regions.size(), " entries in regions"});
    }
    for (std::size_t node = 0; node < mesh_.nodes.size(); ++node) {
      if (!is_finite_number(mesh_.nodes[node].sum()))
        refuse_input({"node ", node, " is not finite"});
    }
  }

  [[nodiscard]] Element measure(int triangle) const {
    const auto& nodes = mesh_.triangles[triangle];
    for (const int node : nodes) {
      if (node >= 0 && node < std::ssize(mesh_.nodes)) continue;
      refuse_input({"triangle ", triangle, " names node ", node,
                    ", which is out of range: the mesh has ", mesh_.nodes.size(),
                    " nodes, counted from 0"});
    }
    const Eigen::Vector2d u = corner(triangle, 1) - corner(triangle, 0);
    const Eigen::Vector2d v = corner(triangle, 2) - corner(triangle, 0);
    const double area = (u.x() * v.y() - u.y() * v.x()) / 2;
    const double length = u.norm() + v.norm();
    if (std::abs(area) <= length * (1e-12 * length + 1e-15 * corner(triangle, 0).norm())) {
      refuse_input({"triangle ", triangle, " is degenerate: nodes ", nodes[0], ", ", nodes[1],
                    " and ", nodes[2], " lie on one line"});
    }
    Element element{{}, {}, std::abs(area)};
    for (int side = 0; side < 3; ++side) {
      element.signs[side] = (nodes[side] < nodes[(side + 1) % 3]) == (area > 0) ? 1 : -1;
    }
    return element;
  }

  void number_edges() {
    using Ends = std::pair<int, int>;
    std::vector<std::tuple<Ends, double, int, int>> sides;  // ends, sign, triangle, side
    for (int triangle = 0; const auto& nodes : mesh_.triangles) {
      for (int side = 0; side < 3; ++side) {
        sides.emplace_back(std::minmax(nodes[side], nodes[(side + 1) % 3]),
                           elements_[triangle].signs[side], triangle, side);
      }
      ++triangle;
    }
    std::sort(sides.begin(), sides.end());
    const auto joins_next = [&](std::size_t k) {
      return k + 1 < sides.size() && std::get<0>(sides[k]) == std::get<0>(sides[k + 1]);
    };
    for (const bool interior : {true, false}) {
      interior_edges_ = edges();
      for (std::size_t k = 0; k < sides.size(); ++k) {
        const auto& [ends, sign, triangle, side] = sides[k];
        if (joins_next(k) && sign == std::get<1>(sides[k + 1])) {
          refuse_input({"triangles ", triangle, " and ", std::get<2>(sides[k + 1]),
                        " overlap: both lie on one side of the edge from node ", ends.first,
                        " to node ", ends.second});
        }
        const bool is_second = k > 0 && joins_next(k - 1);
        if (interior != (is_second || joins_next(k))) continue;
        if (!is_second) ends_.push_back(ends);
        elements_[triangle].edges[side] = edges() - 1;
      }
    }
  }

  TriangleMesh mesh_;
  std::vector<Element> elements_;
  std::vector<std::pair<int, int>> ends_;
  int interior_edges_ = 0;
};

}  // namespace marcher::models::detail
