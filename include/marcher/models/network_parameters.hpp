#pragma once

// What a three-dimensional network is made of, in SI units. docs/models/network.md has the details.

#include <Eigen/Core>
#include <Eigen/Geometry>
#include <array>
#include <functional>
#include <limits>
#include <optional>
#include <string>
#include <vector>

#include <marcher/forms/electromechanical/form.hpp>
#include <marcher/models/vector_potential.hpp>
#include <marcher/models/volume_mesh.hpp>
#include <marcher/models/waveform.hpp>

namespace marcher::models {

/// A source of voltage or of current, in series with a resistance and an inductance. With neither
/// waveform it is a passive load.
struct Supply {
  std::optional<Waveform> voltage{};
  std::optional<Waveform> current{};
  double resistance = 0;
  double inductance = 0;
};

/// Many thin turns that fill a closed region.
struct Winding {
  double turns = 1;
  double section = 0;  ///< the area through which all turns pass
  /// Of the current at a point, in the axes of the mesh; of any length.
  std::function<Eigen::Vector3d(const Eigen::Vector3d&)> direction{};
  Supply supply{};  ///< its resistance includes that of the wire
};

/// What one region of a mesh is made of. With the defaults, it is air.
struct NetworkRegion {
  std::string name{};  ///< or its number in digits; empty for all that are not listed
  double conductivity = 0;
  double relative_permeability = 1;
  Eigen::Vector3d remanence = Eigen::Vector3d::Zero();  ///< in tesla, in the axes of the mesh
  double density = 0;
  std::optional<Winding> winding{};
};

/// A supply between two surfaces of a mesh, each named like a region. It has no field of its own.
struct Lead {
  std::string plus;  ///< where a positive current enters the body
  std::string minus;
  Supply supply{};
};

struct BodyMotion {
  Eigen::Vector3d velocity = Eigen::Vector3d::Zero();          ///< of the centre of mass, in space
  Eigen::Vector3d angular_velocity = Eigen::Vector3d::Zero();  ///< in the axes of the mesh
  /// Each of those six keeps its value until its time, which may be infinite.
  std::array<double, 6> release_times{from_the_start, from_the_start, from_the_start,
                                      from_the_start, from_the_start, from_the_start};
  std::optional<RigidBody> mass{};  ///< in place of what the densities give

  static constexpr double from_the_start = std::numeric_limits<double>::lowest();
};

struct NetworkBody {
  std::string name{};  ///< for messages
  VolumeMesh mesh{};
  std::vector<NetworkRegion> regions{};
  std::vector<Lead> leads{};
  /// A node x of the mesh starts at position + orientation * x.
  Eigen::Vector3d position = Eigen::Vector3d::Zero();
  Eigen::Quaterniond orientation = Eigen::Quaterniond::Identity();
  std::optional<BodyMotion> motion{};  ///< none for a fixed body
  int modes = 0;                       ///< how many of the slowest eddy currents to keep; 0 for all
};

/// The field of sources that are not meshed: a potential in space, times a strength.
struct ExternalField {
  VectorPotential potential;
  Waveform strength = 1;
};

struct NetworkParameters {
  std::vector<NetworkBody> bodies{};
  std::vector<ExternalField> fields{};
  Eigen::Vector3d gravity = Eigen::Vector3d::Zero();
  /// The distance at which bodies touch. By default, a thousandth of the smaller one's radius.
  std::optional<double> margin{};
  double memory_limit = 8e9;  ///< in bytes, for the model and a run of it
};

}  // namespace marcher::models
