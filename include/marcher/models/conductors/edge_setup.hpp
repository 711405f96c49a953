#pragma once

#include <Eigen/Core>
#include <functional>
#include <map>
#include <optional>
#include <vector>

#include <marcher/models/material.hpp>
#include <marcher/models/triangle_mesh.hpp>
#include <marcher/models/waveform.hpp>

namespace marcher::models {

/// A vector in the plane at each point of it.
using PlaneField = std::function<Eigen::Vector2d(const Eigen::Vector2d&)>;

/// H = amplitude(t) profile(point) on the boundary, of which the tangential part counts.
struct BoundaryField {
  PlaneField profile;
  Waveform amplitude;
  std::optional<int> curve{};  ///< of the mesh; by default, the whole boundary
};

/// E = amplitude(t) profile(point) along z on the boundary, in V/m.
struct BoundaryElectricField {
  Waveform amplitude;
  std::function<double(const Eigen::Vector2d&)> profile{};  ///< by default, 1
  std::optional<int> curve{};  ///< of the mesh; by default, wherever H is not given
};

/// The total current through a region, in A.
struct CurrentConstraint {
  int region;
  Waveform current;
};

struct EdgeElementsSetup {
  TriangleMesh mesh{};
  std::map<int, Material> materials{};  ///< by region
  /// Dirichlet data, as a sum of terms. E is given on the rest of the boundary.
  std::vector<BoundaryField> boundary{};
  /// Each adds a multiplier, and makes the problem a DAE of index 2.
  std::vector<CurrentConstraint> currents{};
  std::map<int, double> permeabilities{};  ///< relative, by region; 1 where none is given
  /// Neumann data, as a sum of terms. With none, E = 0 wherever H is not given.
  std::vector<BoundaryElectricField> electric_boundary{};
};

}  // namespace marcher::models
