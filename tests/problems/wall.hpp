#pragma once

#include <cmath>
#include <vector>

#include <marcher/forms/second_order/linear_structure.hpp>

namespace problems {

/// A wall of square plane-stress elements, fixed along its foot, with a consistent mass and
/// Rayleigh damping. The modulus is 1000, Poisson's ratio 0.3 and the density 1.
inline marcher::LinearStructure wall(int width, int height) {
  Eigen::Matrix<double, 8, 8> stiffness = Eigen::Matrix<double, 8, 8>::Zero();
  Eigen::Matrix<double, 8, 8> mass = stiffness;
  const Eigen::Matrix3d law = Eigen::Matrix3d{{1, 0.3, 0}, {0.3, 1, 0}, {0, 0, 0.35}} * 1000 / 0.91;
  const auto side = [](int bit) { return bit == 0 ? -1.0 : 1.0; };
  for (int point = 0; point < 4; ++point) {
    Eigen::Matrix<double, 3, 8> strain = Eigen::Matrix<double, 3, 8>::Zero();
    Eigen::Matrix<double, 2, 8> shape = Eigen::Matrix<double, 2, 8>::Zero();
    for (Eigen::Index node = 0; node < 4; ++node) {
      const double x = side(static_cast<int>(node % 2));
      const double y = side(static_cast<int>(node / 2));
      const double along = (1 + x * side(point % 2) / std::sqrt(3.0)) / 2;
      const double up = (1 + y * side(point / 2) / std::sqrt(3.0)) / 2;
      shape(0, 2 * node) = shape(1, 2 * node + 1) = along * up;
      strain(0, 2 * node) = strain(2, 2 * node + 1) = x * up;
      strain(1, 2 * node + 1) = strain(2, 2 * node) = y * along;
    }
    stiffness += strain.transpose() * law * strain / 4;
    mass += shape.transpose() * shape / 4;
  }
  const int size = 2 * width * height;
  const auto assembled = [&](const Eigen::Matrix<double, 8, 8>& local) {
    std::vector<Eigen::Triplet<double>> entries;
    for (int corner = -width; corner < width * (height - 1); ++corner) {
      const auto unknown = [&](int row) {
        return 2 * (corner + row / 2 % 2 + row / 4 * width) + row % 2;
      };
      for (int entry = 0; entry < 64 && (corner + 1) % width != 0; ++entry) {
        const int row = unknown(entry / 8);
        const int column = unknown(entry % 8);
        if (row >= 0 && column >= 0) entries.emplace_back(row, column, local(entry / 8, entry % 8));
      }
    }
    Eigen::SparseMatrix<double> matrix(size, size);
    matrix.setFromTriplets(entries.begin(), entries.end());
    return matrix;
  };
  return {assembled(mass), assembled(0.05 * mass + 0.002 * stiffness), assembled(stiffness)};
}

/// A record like that of an earthquake, every 0.01 from and to zero.
inline marcher::TimeSeries tremor(int intervals) {
  std::vector<double> values(static_cast<std::size_t>(intervals) + 1);
  for (int sample = 1; sample < intervals; ++sample)
    values.data()[sample] = std::sin(0.02 * sample) + std::sin(0.37 * sample * sample);
  return marcher::TimeSeries::sampled(0.01, values);
}

inline Eigen::VectorXd sideways(Eigen::Index size) {
  return Eigen::Vector2d{1, 0}.replicate(size / 2, 1);
}

}  // namespace problems
