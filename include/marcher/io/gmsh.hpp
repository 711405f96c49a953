#pragma once

// Reads Gmsh's ASCII files, in the versions 2.2 and 4.1. A file that cannot be opened throws
// std::system_error; one that cannot be used throws std::invalid_argument, which names its line.

#include <filesystem>
#include <utility>

#include <marcher/io/gmsh/assembly.hpp>
#include <marcher/io/gmsh/sections.hpp>
#include <marcher/models/common/cut_cell.hpp>
#include <marcher/models/triangle_mesh.hpp>
#include <marcher/models/volume_mesh.hpp>

namespace marcher {

struct GmshOptions {
  double scale = 1.0;         ///< of the coordinates: 1e-3 for a file in millimetres
  double memory_limit = 2e9;  ///< in bytes, for the mesh and the work of reading it
};

namespace detail::gmsh {

inline Scanner open_file(const std::filesystem::path& path, const GmshOptions& options) {
  check_parameter("scale", options.scale, options.scale > 0, "positive");
  check_parameter("memory_limit", options.memory_limit, options.memory_limit > 0, "positive");
  return {path, options.memory_limit};
}

inline Contents read_contents(Scanner& in, int dimension, double scale) {
  Contents contents = Sections{in, dimension}.read();
  check_cells(contents, dimension, in);
  drop_repeats(contents.cells, true, in);
  drop_repeats(contents.sides, false, in);
  keep_corners(contents, scale, in);
  return contents;
}

}  // namespace detail::gmsh

/// Physical volumes become regions, with 0 for cells in none, and physical surfaces become
/// surfaces. Pyramids, prisms and hexahedra are cut into tetrahedra that match.
inline models::VolumeMesh read_gmsh_volume(const std::filesystem::path& path,
                                           const GmshOptions& options = {}) {
  namespace gmsh = detail::gmsh;
  gmsh::Scanner in = gmsh::open_file(path, options);
  gmsh::Contents contents = gmsh::read_contents(in, 3, options.scale);
  models::VolumeMesh mesh{.region_names = std::move(contents.cells.names),
                          .surface_names = std::move(contents.sides.names)};
  mesh.nodes.reserve(contents.nodes.size());
  for (const gmsh::Node& node : contents.nodes) mesh.nodes.push_back(node.place);
  const auto cut_cell = [](auto corners, auto take) { models::detail::cut_cell(corners, take); };
  const auto cut_side = [](auto corners, auto take) { models::detail::cut_face(corners, take); };
  gmsh::cut_all(contents.cells, cut_cell, in, mesh.tetrahedra, mesh.regions);
  gmsh::cut_all(contents.sides, cut_side, in, mesh.faces, mesh.surfaces);
  return mesh;
}

/// Physical surfaces become regions, with 0 for cells in none, and physical curves become curves.
/// Quadrilaterals are cut in two. All nodes must have the same z.
inline models::TriangleMesh read_gmsh_triangles(const std::filesystem::path& path,
                                                const GmshOptions& options = {}) {
  namespace gmsh = detail::gmsh;
  gmsh::Scanner in = gmsh::open_file(path, options);
  gmsh::Contents contents = gmsh::read_contents(in, 2, options.scale);
  gmsh::check_plane(contents.nodes, in);
  models::TriangleMesh mesh{.region_names = std::move(contents.cells.names),
                            .curve_names = std::move(contents.sides.names)};
  mesh.nodes.reserve(contents.nodes.size());
  for (const gmsh::Node& node : contents.nodes) mesh.nodes.emplace_back(node.place.head<2>());
  const auto cut_cell = [&](auto corners, auto take) {
    gmsh::cut_polygon(corners, contents.nodes, take);
  };
  const auto cut_side = [](auto ends, auto take) { take(std::array{ends[0], ends[1]}); };
  gmsh::cut_all(contents.cells, cut_cell, in, mesh.triangles, mesh.regions);
  gmsh::cut_all(contents.sides, cut_side, in, mesh.edges, mesh.curves);
  return mesh;
}

}  // namespace marcher
