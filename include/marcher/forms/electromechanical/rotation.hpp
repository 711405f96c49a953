#pragma once

// The little algebra of rotations that a rigid body needs, on plain arrays: Eigen's would add
// seconds to the compilation of every program.

#include <array>
#include <cmath>

namespace marcher::detail::rotation {

using Triple = std::array<double, 3>;
using Quaternion = std::array<double, 4>;  ///< w, x, y, z

inline Triple triple(const double* x) { return {x[0], x[1], x[2]}; }
inline Quaternion quaternion(const double* x) { return {x[0], x[1], x[2], x[3]}; }

inline double length(const Triple& x) { return std::sqrt(x[0] * x[0] + x[1] * x[1] + x[2] * x[2]); }

inline Triple cross(const Triple& a, const Triple& b) {
  return {a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]};
}

inline Quaternion compose(const Quaternion& a, const Quaternion& b) {
  return {a[0] * b[0] - a[1] * b[1] - a[2] * b[2] - a[3] * b[3],
          a[0] * b[1] + a[1] * b[0] + a[2] * b[3] - a[3] * b[2],
          a[0] * b[2] + a[2] * b[0] + a[3] * b[1] - a[1] * b[3],
          a[0] * b[3] + a[3] * b[0] + a[1] * b[2] - a[2] * b[1]};
}

/// Scales a quaternion to unit length, and returns the length that it had.
inline double normalise(double* q) {
  const double size = std::sqrt(q[0] * q[0] + q[1] * q[1] + q[2] * q[2] + q[3] * q[3]);
  for (int part = 0; part < 4; ++part) q[part] /= size;
  return size;
}

/// The turn about a vector by its length.
inline Quaternion exponential(const Triple& turn) {
  const double angle = length(turn);
  const double scale = angle > 0 ? std::sin(angle / 2) / angle : 0;
  return {std::cos(angle / 2), scale * turn[0], scale * turn[1], scale * turn[2]};
}

/// The shortest turn, in the axes of `from`, that leads to `to`.
inline Triple between(const Quaternion& from, const Quaternion& to) {
  const Quaternion turn = compose({from[0], -from[1], -from[2], -from[3]}, to);
  const double sine = length(triple(&turn[1]));
  const double angle = 2 * std::atan2(sine, std::abs(turn[0]));
  const double scale = sine > 0 ? std::copysign(angle / sine, turn[0]) : 0;
  return {scale * turn[1], scale * turn[2], scale * turn[3]};
}

/// The transposed derivative of the exponential at `turn`, or its inverse: I + a [turn] + b
/// [turn]^2.
class Tangent {
 public:
  Tangent(const Triple& turn, bool inverse) : turn_(turn) {
    const double angle = length(turn);
    const double square = angle * angle;
    const bool is_small = angle < 1e-4;
    if (inverse) {
      first_ = -0.5;
      second_ = is_small ? 1.0 / 12 : (1 - angle / 2 / std::tan(angle / 2)) / square;
    } else {
      first_ = is_small ? 0.5 : (1 - std::cos(angle)) / square;
      second_ = is_small ? 1.0 / 6 : (1 - std::sin(angle) / angle) / square;
    }
  }

  void apply(double& x, double& y, double& z) const {
    const Triple once = cross(turn_, {x, y, z});
    const Triple twice = cross(turn_, once);
    x += first_ * once[0] + second_ * twice[0];
    y += first_ * once[1] + second_ * twice[1];
    z += first_ * once[2] + second_ * twice[2];
  }

 private:
  Triple turn_;
  double first_ = 0;
  double second_ = 0;
};

}  // namespace marcher::detail::rotation
