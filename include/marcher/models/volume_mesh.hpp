#pragma once

#include <Eigen/Core>
#include <array>
#include <map>
#include <string>
#include <vector>

namespace marcher::models {

/// Tetrahedra, each in either orientation, and named parts of their surface. Nodes are counted from
/// zero.
struct VolumeMesh {
  std::vector<Eigen::Vector3d> nodes{};
  std::vector<std::array<int, 4>> tetrahedra{};
  std::vector<int> regions{};  ///< of each tetrahedron; any numbers
  std::vector<std::array<int, 3>> faces{};
  std::vector<int> surfaces{};  ///< of each face; any numbers
  std::map<std::string, int> region_names{};
  std::map<std::string, int> surface_names{};
};

}  // namespace marcher::models
