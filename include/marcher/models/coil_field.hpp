#pragma once

#include <Eigen/Core>
#include <array>
#include <cmath>
#include <numbers>
#include <span>

#include <marcher/core/vector.hpp>
#include <marcher/models/coaxial_coils.hpp>

namespace marcher::models {

/// The field of one ampere in coaxial coils below z = 0, from a table of g = A_phi / r. The table
/// is a cubic spline, so the field is smooth and exactly free of divergence. Its knots are about a
/// millimetre apart near the coils. Beyond two metres the field is taken to be zero.
class CoilField {
 public:
  explicit CoilField(std::span<const CoilFlux> coils) : table_(radial.knots, axial.knots) {
    for (int row = 0; row < radial.knots; ++row) {
      const double r = std::abs(radial.place(row));
      for (int column = 0; column < axial.knots; ++column) {
        double flux = 0;
        for (const CoilFlux& coil : coils) flux += coil(r, axial.place(column)).flux;
        table_(row, column) = flux / (2 * std::numbers::pi * r * r);
      }
    }
    // Taking off a sixth of the second difference turns values into the spline's coefficients, to
    // fourth order. The outermost knots, where this fails, are never used.
    for (const Eigen::Index stride : {1, radial.knots}) {
      const auto values = table_;
      for (Eigen::Index knot = stride; knot < table_.size() - stride; ++knot) {
        table_(knot) = (8 * values(knot) - values(knot - stride) - values(knot + stride)) / 6;
      }
    }
  }

  /// Below z = 0, where only a trial step can be, it is the field at z = 0.
  [[nodiscard]] Eigen::Vector3d operator()(const Eigen::Vector3d& point) const {
    const double r = std::sqrt(point.x() * point.x() + point.y() * point.y());
    if (!(r < reach && point.z() < reach)) return {0, 0, 0};
    const Stencil across = radial.stencil(r);
    const Stencil up = axial.stencil(std::max(point.z(), 0.0));
    double axial_field = 0;
    double rise = 0;
    for (std::size_t j = 0; j < 4; ++j) {
      const double* const knots = &table_(across.first, up.first + static_cast<int>(j));
      for (std::size_t i = 0; i < 4; ++i) {
        axial_field += (2 * across.value[i] + r * across.slope[i]) * up.value[j] * knots[i];
        rise += across.value[i] * up.slope[j] * knots[i];
      }
    }
    return {-point.x() * rise, -point.y() * rise, axial_field};
  }

  /// A, as a `VectorPotential` takes it.
  [[nodiscard]] std::array<double, 3> potential(double x, double y, double z) const {
    const double r = std::sqrt(x * x + y * y);
    if (!(r < reach && z < reach)) return {};
    const Stencil across = radial.stencil(r);
    const Stencil up = axial.stencil(std::max(z, 0.0));
    double g = 0;
    for (std::size_t j = 0; j < 4; ++j) {
      const double* const knots = &table_(across.first, up.first + static_cast<int>(j));
      for (std::size_t i = 0; i < 4; ++i) g += across.value[i] * up.value[j] * knots[i];
    }
    return {-y * g, x * g, 0};
  }

 private:
  static constexpr double reach = 2;

  /// The four B-splines that are not zero at a point.
  struct Stencil {
    int first;
    std::array<double, 4> value;
    std::array<double, 4> slope;
  };

  /// Knots evenly spaced in asinh(x / scale), with zero half-way between two of them.
  struct Axis {
    double scale;
    double spacing;
    int knots;

    [[nodiscard]] double place(int knot) const { return scale * std::sinh(spacing * (knot - 2.5)); }

    [[nodiscard]] Stencil stencil(double x) const {
      const double index = std::asinh(x / scale) / spacing + 2.5;
      const double s = index - std::floor(index);
      const double t = 1 - s;
      const double rate = 1 / (2 * spacing * std::sqrt(scale * scale + x * x));
      return {static_cast<int>(index) - 1,
              {t * t * t / 6, (4 + s * s * (3 * s - 6)) / 6, (4 + t * t * (3 * t - 6)) / 6,
               s * s * s / 6},
              {-rate * t * t, rate * s * (3 * s - 4), rate * t * (4 - 3 * t), rate * s * s}};
    }
  };

  static constexpr Axis radial{0.05, 0.02, 226};
  static constexpr Axis axial{0.015, 0.06, 100};

  Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::ColMajor> table_;
};

}  // namespace marcher::models
