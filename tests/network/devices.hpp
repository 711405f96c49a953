#pragma once

// Parts of networks, and their steady state under alternating sources.

#include <Eigen/LU>
#include <cmath>
#include <complex>
#include <limits>
#include <numbers>
#include <vector>

#include <marcher/models/network.hpp>
#include <marcher/models/solid_meshes.hpp>

namespace devices {

using namespace marcher::models;
using Eigen::Vector3d;
using std::numbers::pi;
using Complex = std::complex<double>;

inline constexpr double copper = 5.8e7;
inline constexpr double mu0 = vacuum_permeability;
inline constexpr double never = std::numeric_limits<double>::infinity();

inline std::vector<double> evenly(double from, double to, int cells) {
  std::vector<double> planes;
  for (int plane = 0; plane <= cells; ++plane) planes.push_back(from + (to - from) * plane / cells);
  return planes;
}

inline VolumeMesh block(const Vector3d& sides, int x = 1, int y = 1, int z = 1) {
  const auto across = [&](int axis, int cells) {
    return evenly(-sides[axis] / 2, sides[axis] / 2, cells);
  };
  return box_mesh(across(0, x), across(1, y), across(2, z));
}

inline double volume_of(const VolumeMesh& mesh, std::size_t cell) {
  const auto edge = [&](std::size_t corner) -> Vector3d {
    return mesh.nodes.data()[mesh.tetrahedra[cell][corner]] -
           mesh.nodes.data()[mesh.tetrahedra[cell][0]];
  };
  return std::abs(edge(1).cross(edge(2)).dot(edge(3))) / 6;
}

inline double volume_of(const VolumeMesh& mesh) {
  double sum = 0;
  for (std::size_t cell = 0; cell < mesh.tetrahedra.size(); ++cell) sum += volume_of(mesh, cell);
  return sum;
}

inline Vector3d centre_of(const VolumeMesh& mesh, std::size_t cell) {
  Vector3d sum = Vector3d::Zero();
  for (const int node : mesh.tetrahedra[cell]) sum += mesh.nodes.data()[node] / 4;
  return sum;
}

/// Of the sphere of the same volume.
inline double radius_of(const VolumeMesh& mesh) { return std::cbrt(0.75 * volume_of(mesh) / pi); }

/// The magnetic moment of a first body that is not turned.
inline Vector3d moment_of(const VolumeMesh& mesh, const NetworkSnapshot& snapshot) {
  const Eigen::Matrix3Xd current = snapshot.current_density(0);
  const Eigen::Matrix3Xd magnetisation = snapshot.magnetisation(0);
  Vector3d sum = Vector3d::Zero();
  for (std::size_t cell = 0; cell < mesh.tetrahedra.size(); ++cell) {
    const auto column = static_cast<Eigen::Index>(cell);
    sum += volume_of(mesh, cell) *
           (centre_of(mesh, cell).cross(current.col(column)) / 2 + magnetisation.col(column));
  }
  return sum;
}

/// The moment of a conducting, permeable sphere over its volume and the applied H (Wait 1951).
inline Complex polarisability(double radius, double permeability, double conductivity,
                              double frequency) {
  const Complex x =
      radius * std::sqrt(Complex{0, -2 * pi * frequency * permeability * mu0 * conductivity});
  const Complex j0 = std::sin(x) / x;
  const Complex j2 = (3.0 / (x * x) - 1.0) * j0 - 3.0 * std::cos(x) / (x * x);
  return 1.5 * (2 * (permeability - 1) * j0 + (2 * permeability + 1) * j2) /
         ((permeability + 2) * j0 + (permeability - 1) * j2);
}

inline Waveform cosine(double amplitude, double frequency) {
  return [=](auto t) {
    using std::cos;
    return amplitude * cos(2 * pi * frequency * t);
  };
}

/// One tesla along z.
inline VectorPotential uniform_field() {
  return [](auto x, auto y, auto z) { return std::array{-y / 2, x / 2, 0 * z}; };
}

inline Vector3d round_z(const Vector3d& x) { return {-x.y(), x.x(), 0}; }

inline Eigen::VectorXd state_of(const marcher::MotionAndCurrents& parts) {
  Eigen::VectorXd state(parts.q.size() + parts.v.size() + parts.currents.size());
  state << parts.q, parts.v, parts.currents;
  return state;
}

/// Phasors, for sources that all go as cos(omega t). Only couplings with them may move.
class SteadyState {
 public:
  SteadyState(const Network& network, double frequency) : network_(network), frequency_(frequency) {
    const Eigen::Index free = network.resistance().rows();
    const Eigen::Index iron = network.magnetisation().rows();
    Eigen::MatrixXcd matrix = network.inductance().topLeftCorner(free + iron, free + iron);
    matrix.bottomRightCorner(iron, iron) -= network.magnetisation();
    matrix.topLeftCorner(free, free) += network.resistance() / i_omega();
    factors_.compute(matrix);
  }

  /// At omega t = 0 and at 90 degrees, where a quantity is minus its phasor's imaginary part.
  [[nodiscard]] std::array<NetworkSnapshot, 2> snapshots(const Eigen::VectorXd& q = {}) const {
    const Eigen::Index imposed = network_.imposed_count();
    Eigen::VectorXd currents(imposed);
    Eigen::VectorXd rates(imposed);
    network_.imposed_currents(0, currents, rates);
    Eigen::VectorXd flux = network_.inductance().rightCols(imposed) * currents;
    marcher::MotionAndCurrents parts = network_.start();
    for (Eigen::Index index = 0; const auto& [row, column, rows, columns] : network_.pairs()) {
      Eigen::MatrixXd value(rows, columns);
      std::vector<Eigen::MatrixXd> gradient(static_cast<std::size_t>(parts.v.size()), value);
      network_.mutual(index++, q, value, gradient);
      flux.segment(column, columns) +=
          value.transpose() * currents.segment(row - factors_.rows(), rows);
    }
    Eigen::VectorXd voltages = Eigen::VectorXd::Zero(factors_.rows());
    network_.voltages(0, voltages);
    const Eigen::VectorXcd side = voltages / i_omega() - flux.head(factors_.rows());
    const Eigen::VectorXcd phasors = factors_.solve(side);
    const auto at = [&](double t, const Eigen::VectorXd& all) {
      return network_.at(t, state_of({q, parts.v, all.head(parts.currents.size())}));
    };
    return {at(0, phasors.real()), at(0.25 / frequency_, -phasors.imag())};
  }

 private:
  [[nodiscard]] Complex i_omega() const { return {0, 2 * pi * frequency_}; }

  Network network_;
  double frequency_;
  Eigen::PartialPivLU<Eigen::MatrixXcd> factors_;
};

}  // namespace devices
