#pragma once

// A mesh, checked, with the faces between its cells.

#include <algorithm>
#include <array>
#include <charconv>
#include <map>
#include <string>
#include <vector>

#include <marcher/core/checks.hpp>
#include <marcher/models/network/simplex.hpp>
#include <marcher/models/volume_mesh.hpp>

namespace marcher::models::detail::network {

/// The name of a region or surface; its number, if it has none.
inline std::string name_of(const std::map<std::string, int>& names, int number) {
  for (const auto& [name, named] : names) {
    if (named == number) return name;
  }
  return std::to_string(number);
}

/// The number that a name or its digits stand for, among those in use.
inline int number_of(const std::map<std::string, int>& names, std::vector<int> used,
                     const std::string& name, const char* kind) {
  std::ranges::sort(used);
  used.erase(std::unique(used.begin(), used.end()), used.end());
  const auto named = names.find(name);
  std::string choices;
  for (const int number : used) {
    if (named != names.end() ? named->second == number : name == std::to_string(number))
      return number;
    choices += " '" + name_of(names, number) + "'";
  }
  refuse_input(
      {"the mesh has no ", kind, " '", name, "'; it has", used.empty() ? " none" : choices});
}

class Cells {
 public:
  static constexpr std::size_t outside = static_cast<std::size_t>(-1);

  struct Face {
    std::array<int, 3> nodes;          ///< in rising order
    std::array<std::size_t, 2> cells;  ///< the second may be `outside`
    std::array<int, 2> opposite;       ///< the fourth node of each cell
  };

  /// The labels of its simplices are those from `first_label` on.
  Cells(const VolumeMesh& mesh, std::int64_t first_label)
      : first_label_(first_label), corners_(mesh.tetrahedra) {
    check_arrays(mesh);
    for (const Eigen::Vector3d& node : mesh.nodes) nodes_.push_back(to_point(node));
    std::vector<Face> sides;
    for (std::size_t cell = 0; std::array<int, 4> corners : mesh.tetrahedra) {
      const auto [a, b, c, d] = corners;
      const Simplex& made = cells_.emplace_back(std::array{node(a), node(b), node(c), node(d)},
                                                first_label + std::ssize(cells_));
      if (!(made.measure() > 1e-12 * std::pow(made.radius(), 3))) {
        refuse_input({"cell ", cell, " is flat, near ", place(made.centre())});
      }
      // VTK wants the fourth corner on the side from which the others go anticlockwise.
      if (height({{a, b, c}, {}, {}}, d) < 0) std::swap(corners_[cell][0], corners_[cell][1]);
      std::ranges::sort(corners);
      for (std::size_t skipped = 0; skipped < 4; ++skipped) {
        Face side{{}, {cell, outside}, {corners[skipped], 0}};
        std::ranges::remove_copy(corners, side.nodes.begin(), corners[skipped]);
        sides.push_back(side);
      }
      ++cell;
    }
    std::ranges::stable_sort(sides, {}, &Face::nodes);
    for (const Face& side : sides) join(side);
  }

  [[nodiscard]] std::size_t size() const { return cells_.size(); }
  [[nodiscard]] const Simplex& operator[](std::size_t cell) const { return cells_[cell]; }
  [[nodiscard]] const std::vector<Face>& faces() const { return faces_; }
  [[nodiscard]] const std::vector<std::array<int, 4>>& corners() const { return corners_; }
  [[nodiscard]] const std::vector<Point>& nodes() const { return nodes_; }
  [[nodiscard]] const Point& node(int index) const { return nodes_.data()[index]; }

  /// Null if no cell has this face.
  [[nodiscard]] const Face* find(std::array<int, 3> nodes) const {
    std::ranges::sort(nodes);
    const auto face = std::ranges::lower_bound(faces_, nodes, {}, &Face::nodes);
    return face != faces_.end() && face->nodes == nodes ? &*face : nullptr;
  }

  /// One of `faces()`, with its normal pointing out of the cell on one side.
  [[nodiscard]] Simplex triangle(const Face& face, std::size_t side = 0) const {
    std::array corners{node(face.nodes[0]), node(face.nodes[1]), node(face.nodes[2])};
    if (height(face, face.opposite[side]) > 0) std::swap(corners[1], corners[2]);
    return {corners, first_label_ + std::ssize(cells_) + (&face - faces_.data())};
  }

  /// A cell's share of the uniform current density, for a unit current out through this face.
  [[nodiscard]] Point outflow(const Face& face, std::size_t side) const {
    const Simplex& cell = cells_[face.cells[side]];
    return 1 / (3 * cell.measure()) * (cell.centre() - node(face.opposite[side]));
  }

  void shift(const Point& offset) {
    for (Point& each : nodes_) each = each + offset;
    for (Simplex& cell : cells_) cell = cell.placed({offset});
  }

 private:
  static std::string place(const Point& x) {
    std::string words;
    for (const double part : {x.x, x.y, x.z}) {
      std::array<char, 32> digits{};
      char* const end = std::to_chars(digits.data(), digits.data() + digits.size(), part,
                                      std::chars_format::general, 4)
                            .ptr;
      words.append(words.empty() ? "(" : ", ").append(digits.data(), end);
    }
    return words + ")";
  }

  static void check_arrays(const VolumeMesh& mesh) {
    if (mesh.tetrahedra.empty()) refuse_input({"the mesh has no cells"});
    if (mesh.regions.size() != mesh.tetrahedra.size() ||
        mesh.surfaces.size() != mesh.faces.size()) {
      refuse_input({"the mesh has ", mesh.regions.size(), " regions for ", mesh.tetrahedra.size(),
                    " cells, and ", mesh.surfaces.size(), " surfaces for ", mesh.faces.size(),
                    " faces, but needs one for each"});
    }
    for (std::size_t cell = 0; cell < mesh.tetrahedra.size(); ++cell) {
      for (const int index : mesh.tetrahedra[cell]) {
        if (index < 0 || index >= std::ssize(mesh.nodes)) {
          refuse_input(
              {"cell ", cell, " names node ", index, ", but there are ", mesh.nodes.size()});
        }
        const auto [x, y, z] = to_point(mesh.nodes.data()[index]);
        if (!is_finite_number(x + y + z)) refuse_input({"node ", index, " is not finite"});
      }
    }
  }

  /// Its sign tells on which side of a face a node lies.
  [[nodiscard]] double height(const Face& face, int apex) const {
    const Point& base = node(face.nodes[0]);
    return dot(cross(node(face.nodes[1]) - base, node(face.nodes[2]) - base), node(apex) - base);
  }

  void join(const Face& side) {
    if (faces_.empty() || faces_.back().nodes != side.nodes) return faces_.push_back(side);
    Face& face = faces_.back();
    const auto where = [&] { return place(triangle(face).centre()); };
    if (face.cells[1] != outside) {
      refuse_input({"the face near ", where(), " belongs to three cells: ", face.cells[0], ", ",
                    face.cells[1], " and ", side.cells[0]});
    }
    if ((height(face, face.opposite[0]) > 0) == (height(face, side.opposite[0]) > 0)) {
      refuse_input({"cells ", face.cells[0], " and ", side.cells[0],
                    " are folded over each other, ", "near ", where()});
    }
    face.cells[1] = side.cells[0];
    face.opposite[1] = side.opposite[0];
  }

  std::int64_t first_label_;
  std::vector<std::array<int, 4>> corners_;
  std::vector<Point> nodes_;
  std::vector<Simplex> cells_;
  std::vector<Face> faces_;
};

}  // namespace marcher::models::detail::network
