#pragma once

#include <Eigen/Geometry>
#include <algorithm>
#include <filesystem>
#include <fstream>
#include <map>
#include <random>
#include <string>
#include <vector>

#include <marcher/io/gmsh.hpp>

namespace gmsh_files {

using marcher::models::TriangleMesh;
using marcher::models::VolumeMesh;

/// A scratch folder, with one mesh file that is written again and again.
struct Scratch {
  Scratch() { std::filesystem::create_directory(folder); }
  Scratch(const Scratch&) = delete;
  ~Scratch() { std::filesystem::remove_all(folder); }

  std::filesystem::path save(const std::string& text, const char* name = "mesh.msh") const {
    std::filesystem::remove(folder / name);  // some file systems flush a file that is truncated
    std::ofstream(folder / name, std::ios::binary) << text;
    return folder / name;
  }

  std::filesystem::path folder = std::filesystem::temp_directory_path() /
                                 ("marcher_gmsh_" + std::to_string(std::random_device{}()));
};

/// A unit cube of "soft iron" under a pyramid of height 1, and the cube's base. Tags have gaps and
/// no order. A point, a line and a node that no cell uses are mixed in.
inline const std::string house_22 = R"($MeshFormat
2.2 0 8
$EndMeshFormat
$PhysicalNames
4
1 7 "a line"
2 7 "floor"
3 7 "soft iron"
3 12 "roof"
$EndPhysicalNames
$Nodes
10
5000000000 0.5 0.5 2
10 0 0 0
20 1 0 0
30 1 1 0
40 0 1 0
45 9 9 9
50 0 0 1
60 1 0 1
70 1 1 1
80 0 1 1
$EndNodes
$Elements
5
3 15 2 0 1 45
9 5 2 7 1 10 20 30 40 50 60 70 80
4 1 2 7 1 10 20
8 3 2 7 1 10 20 30 40
11 7 2 12 2 80 70 60 50 5000000000
$EndElements
)";

inline const std::string house_41 = R"($MeshFormat
4.1 0 8
$EndMeshFormat
$PhysicalNames
4
1 7 "a line"
2 7 "floor"
3 7 "soft iron"
3 12 "roof"
$EndPhysicalNames
$Entities
1 1 1 2
1 9 9 9 0
1 0 0 0 1 0 0 1 7 0
1 0 0 0 1 1 0 1 -7 1 -1
1 0 0 0 1 1 1 1 7 1 1
2 0 0 1 1 1 2 1 12 0
$EndEntities
$Nodes
3 10 10 5000000000
0 1 0 2
5000000000
45
0.5 0.5 2
9 9 9
2 1 1 4
10
20
30
40
0 0 0 0 0
1 0 0 1 0
1 1 0 1 1
0 1 0 0 1
3 1 0 4
50
60
70
80
0 0 1
1 0 1
1 1 1
0 1 1
$EndNodes
$Elements
5 5 3 11
0 1 15 1
3 45
3 1 5 1
9 10 20 30 40 50 60 70 80
1 1 1 1
4 10 20
2 1 3 1
8 10 20 30 40
3 2 7 1
11 80 70 60 50 5000000000
$EndElements
)";

/// An arrowhead of area 1 with its reflex corner at node 2, a triangle of area 1.5, and one edge.
inline const std::string arrow_22 = R"($MeshFormat
2.2 0 8
$EndMeshFormat
$PhysicalNames
2
1 1 "rim"
2 3 "head"
$EndPhysicalNames
$Nodes
5
1 -1 0 4
2 0 1 4
3 1 0 4
4 0 2 4
5 1 3 4
$EndNodes
$Elements
3
1 3 2 3 1 1 2 3 4
2 2 2 0 2 3 4 5
3 1 2 1 1 1 4
$EndElements
)";

inline std::string replaced(std::string text, const std::string& from, const std::string& to) {
  for (auto at = text.find(from); at != std::string::npos; at = text.find(from, at + to.size())) {
    text.replace(at, from.size(), to);
  }
  return text;
}

/// For text whose characters are single bytes, as in Latin-1.
inline std::string as_utf16(const std::string& text, bool is_big_endian) {
  std::string wide = is_big_endian ? "\xFE\xFF" : "\xFF\xFE";
  for (const char byte : text) wide += is_big_endian ? std::string{0, byte} : std::string{byte, 0};
  return wide;
}

/// The same file as Windows, editors and other programs would save it.
inline std::map<std::string, std::string> saved_again(const std::string& text) {
  const std::string windows = replaced(text, "\n", "\r\n");
  return {{"CRLF", windows},
          {"CR", replaced(text, "\n", "\r")},
          {"byte-order mark", "\xEF\xBB\xBF" + windows},
          {"UTF-16 LE", as_utf16(windows, false)},
          {"UTF-16 BE", as_utf16(text, true)},
          {"no last line end", text.substr(0, text.size() - 1)},
          {"end-of-file mark", windows + "\x1A"},
          {"blank lines and outer spaces", replaced(text, "\n", " \t\n\n  ")},
          {"tabs", replaced(text, "0 ", "0\t ")},
          {"decimal commas", replaced(text, ".", ",")},
          {"comments", "$Comments\n$Nodes\n$EndComments\n# mine\n" + text + "// the end\n"},
          {"results", text + "$NodeData\n1\n\"a view\"\n$EndNodeData\n"}};
}

inline bool same(const VolumeMesh& a, const VolumeMesh& b) {
  return a.nodes == b.nodes && a.tetrahedra == b.tetrahedra && a.regions == b.regions &&
         a.faces == b.faces && a.surfaces == b.surfaces && a.region_names == b.region_names &&
         a.surface_names == b.surface_names;
}

/// The total length, area or volume of the simplices in a group.
template <class Point, std::size_t Corners>
double measure(const std::vector<Point>& nodes, const std::vector<std::array<int, Corners>>& cells,
               const std::vector<int>& groups, int group) {
  double sum = 0;
  for (std::size_t k = 0; k < cells.size(); ++k) {
    if (groups.at(k) != group) continue;
    std::array<Eigen::Vector3d, 4> arms;
    for (std::size_t corner = 1; corner < Corners; ++corner) {
      arms[corner].setZero();
      arms[corner].head<Point::RowsAtCompileTime>() =
          nodes.at(cells[k][corner]) - nodes.at(cells[k][0]);
    }
    if (Corners == 2) sum += arms[1].norm();
    if (Corners == 3) sum += arms[1].cross(arms[2]).norm() / 2;
    if (Corners == 4) sum += std::abs(arms[1].cross(arms[2]).dot(arms[3])) / 6;
  }
  return sum;
}

/// The faces that belong to one tetrahedron only, with their nodes in order.
inline std::vector<std::array<int, 3>> skin_of(const VolumeMesh& mesh) {
  std::map<std::array<int, 3>, int> uses;
  for (auto cell : mesh.tetrahedra) {
    std::ranges::sort(cell);
    const auto [a, b, c, d] = cell;
    for (const auto& face : {std::array{a, b, c}, {a, b, d}, {a, c, d}, {b, c, d}}) ++uses[face];
  }
  std::vector<std::array<int, 3>> skin;
  for (const auto& [face, count] : uses) {
    if (count == 1) skin.push_back(face);
  }
  return skin;
}

inline double skin_area(const VolumeMesh& mesh) {
  const auto skin = skin_of(mesh);
  return measure(mesh.nodes, skin, std::vector<int>(skin.size()), 0);
}

}  // namespace gmsh_files
