#pragma once

#include <Eigen/Core>
#include <cmath>
#include <numbers>
#include <vector>

#include <marcher/models/common/parameter_checks.hpp>
#include <marcher/models/triangle_mesh.hpp>

namespace marcher::models {

/// The integral formulation is dense, so its cells are limited. At this size a run with Radau takes
/// about 2 GB.
inline constexpr int most_integral_cells = 4000;

/// A convex polygon in either orientation, or with two corners a thin strip of some thickness.
struct Patch {
  std::vector<Eigen::Vector2d> corners{};
  double thickness = 0;  ///< of a strip; it gives the area, and the field is that of a line
};

/// A conductor's section, as cells of uniform current density. A cell is one patch or several.
struct CrossSection {
  std::vector<std::vector<Patch>> cells{};
  /// Says that a cell's patches are images of its first under symmetries of the whole section.
  /// Such a section must be alone, with no applied field.
  bool is_symmetric = false;

  [[nodiscard]] CrossSection moved(const Eigen::Vector2d& shift) const {
    return mapped([&](const Eigen::Vector2d& point) -> Eigen::Vector2d { return point + shift; });
  }

  /// Turned counter-clockwise about the origin, by an angle in radians.
  [[nodiscard]] CrossSection turned(double angle) const {
    return mapped([c = std::cos(angle), s = std::sin(angle)](const Eigen::Vector2d& point) {
      return Eigen::Vector2d(c * point.x() - s * point.y(), s * point.x() + c * point.y());
    });
  }

 private:
  template <class Map>
  [[nodiscard]] CrossSection mapped(const Map& map) const {
    CrossSection result = *this;
    for (auto& cell : result.cells) {
      for (Patch& patch : cell) {
        for (Eigen::Vector2d& corner : patch.corners) corner = map(corner);
      }
    }
    return result;
  }
};

/// How a round or elliptic section is divided.
struct PolarCells {
  int rings = 12;
  int sectors = 24;
  double grading = 0.1;  ///< the thickness of the outermost ring over that of the innermost
  /// Joins the cells that carry the same current when the conductor is alone: whole rings of a
  /// circle, and the four mirror images in an ellipse.
  bool use_symmetry = false;
};

namespace detail {

inline void check_cell_count(double count) {
  if (count <= most_integral_cells) return;
  refuse_input({count, " cells are too many for the dense integral formulation, whose limit is ",
                most_integral_cells, "; use fewer cells, or edge elements"});
}

/// `count` intervals across a width, which crowd towards both ends as the current's fronts do.
inline double chebyshev_point(double width, int index, int count) {
  return width / 2 * std::sin(std::numbers::pi * (index - count / 2.0) / count);
}

/// Rings of trapezia, widened so that the area is that of the ellipse. Sector k belongs to cell
/// cell_of(k) of the `per_ring` in its ring.
inline CrossSection polar_section(double a, double b, const PolarCells& cells, int per_ring,
                                  auto&& cell_of) {
  constexpr int most_sectors = 4096;
  check_count("the number of rings", cells.rings);
  check_parameter("the number of sectors", cells.sectors,
                  cells.sectors >= 3 && cells.sectors <= most_sectors, "from 3 to 4096");
  check_cell_count(static_cast<double>(cells.rings) * per_ring);
  const double angle = 2 * std::numbers::pi / cells.sectors;
  const auto radii =
      graded_points(0, std::sqrt(angle / std::sin(angle)), cells.rings, cells.grading);
  const auto point = [&](int ring, int sector) {
    const double turn = angle * (sector % cells.sectors);
    return Eigen::Vector2d(a * radii[ring] * std::cos(turn), b * radii[ring] * std::sin(turn));
  };
  CrossSection section{.is_symmetric = cells.use_symmetry};
  section.cells.resize(static_cast<std::size_t>(cells.rings) * per_ring);
  for (int ring = 0; ring < cells.rings; ++ring) {
    for (int k = 0; k < cells.sectors; ++k) {
      Patch patch{{point(ring, k), point(ring + 1, k), point(ring + 1, k + 1)}};
      if (ring > 0) patch.corners.push_back(point(ring, k + 1));
      section.cells[ring * per_ring + (cells.use_symmetry ? cell_of(k) : k)].push_back(patch);
    }
  }
  return section;
}

}  // namespace detail

// Each of these sections is centred on the origin, with its width along x.

inline CrossSection round_section(double radius, const PolarCells& cells = {}) {
  detail::check_positive("the radius", radius);
  return detail::polar_section(radius, radius, cells, cells.use_symmetry ? 1 : cells.sectors,
                               [](int) { return 0; });
}

inline CrossSection elliptic_section(double semi_axis_x, double semi_axis_y,
                                     const PolarCells& cells = {}) {
  detail::check_positive("the semi-axis along x", semi_axis_x);
  detail::check_positive("the semi-axis along y", semi_axis_y);
  check_parameter("the number of sectors", cells.sectors,
                  !cells.use_symmetry || cells.sectors % 4 == 0,
                  "a multiple of 4 with use_symmetry");
  const int half = cells.sectors / 2;
  return detail::polar_section(semi_axis_x, semi_axis_y, cells,
                               cells.use_symmetry ? half / 2 : cells.sectors,
                               [half](int k) { return std::min(k % half, half - 1 - k % half); });
}

/// Cells row by row from the lower left corner, finer towards the sides.
inline CrossSection rectangular_section(double width, double height, int columns, int rows) {
  detail::check_positive("the width", width);
  detail::check_positive("the height", height);
  detail::check_count("the number of columns", columns);
  detail::check_count("the number of rows", rows);
  detail::check_cell_count(static_cast<double>(columns) * rows);
  const auto point = [&](int column, int row) {
    return Eigen::Vector2d(detail::chebyshev_point(width, column, columns),
                           detail::chebyshev_point(height, row, rows));
  };
  CrossSection section;
  for (int j = 0; j < rows; ++j) {
    for (int i = 0; i < columns; ++i) {
      const Patch patch{{point(i, j), point(i + 1, j), point(i + 1, j + 1), point(i, j + 1)}};
      section.cells.push_back({patch});
    }
  }
  return section;
}

/// A strip so thin that it counts as a line. Cells run from left to right, finer towards the edges.
inline CrossSection strip_section(double width, double thickness, int cells = 100) {
  detail::check_positive("the width", width);
  detail::check_positive("the thickness", thickness);
  detail::check_count("the number of cells", cells);
  detail::check_cell_count(cells);
  const auto point = [&](int index) {
    return Eigen::Vector2d(detail::chebyshev_point(width, index, cells), 0);
  };
  CrossSection section;
  for (int index = 0; index < cells; ++index) {
    section.cells.push_back({Patch{{point(index), point(index + 1)}, thickness}});
  }
  return section;
}

}  // namespace marcher::models
