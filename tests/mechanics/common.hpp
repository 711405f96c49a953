#pragma once

#include <doctest/doctest.h>

#include <cmath>
#include <string>

#include <marcher/marcher.hpp>

namespace mechanics {

using One = Eigen::Matrix<double, 1, 1>;

inline bool near(double value, double target, double tolerance) {
  const bool is_near = std::abs(value - target) <= tolerance;
  if (!is_near)
    MESSAGE(marcher::detail::text({value, " is not within ", tolerance, " of ", target}));
  return is_near;
}

/// The order that error(h) shows from h to h / 2.
double order(auto&& error, double step) { return std::log2(error(step) / error(step / 2)); }

inline doctest::Contains says(const char* words) { return doctest::Contains(words); }
inline bool holds(const std::string& message, const char* words) {
  if (message.find(words) == std::string::npos) MESSAGE(message);
  return message.find(words) != std::string::npos;
}

/// A Kepler orbit of period 2 pi, from its pericentre.
inline marcher::Motion<Eigen::Vector2d> orbit(double eccentricity) {
  return {{1 - eccentricity, 0}, {0, std::sqrt((1 + eccentricity) / (1 - eccentricity))}};
}
inline double kepler_energy(const Eigen::Vector4d& y) {
  return (y[2] * y[2] + y[3] * y[3]) / 2 - 1 / std::sqrt(y[0] * y[0] + y[1] * y[1]);
}
inline double angular_momentum(const Eigen::Vector4d& y) { return y[0] * y[3] - y[1] * y[2]; }

}  // namespace mechanics
