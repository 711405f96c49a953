#pragma once

// Inductances of circular conductors on a common axis, in SI units.

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>
#include <vector>

#include <marcher/models/common/quadrature.hpp>
#include <marcher/models/power_law.hpp>

namespace marcher::models {
namespace detail {

/// The mean of ln(distance) between two equal rectangles whose centres are (x, y) apart: a second
/// difference in each direction of the fourth integral of the logarithm.
inline double mean_log_distance(double x, double y, double width, double height) {
  const auto integral = [](double a, double b) {
    if (a == 0 && b == 0) return 0.0;
    const double product = a * a * b * b;
    return ((6 * product - a * a * a * a - b * b * b * b) * std::log(a * a + b * b) -
            25 * product) /
               48 +
           a * b * (a * a * std::atan2(b, a) + b * b * std::atan2(a, b)) / 6;
  };
  double sum = 0;
  for (const int across : {-1, 0, 1}) {
    for (const int up : {-1, 0, 1}) {
      sum += (across == 0 ? -2 : 1) * (up == 0 ? -2 : 1) *
             integral(std::abs(x + across * width), std::abs(y + up * height));
    }
  }
  return sum / (width * width * height * height);
}

}  // namespace detail

/// The mutual inductance of two filaments of radii a and b. It is Maxwell's formula, summed along
/// the arithmetic-geometric mean so that nothing cancels. The distance may be a dual number.
template <class Number>
Number loop_inductance(double a, double b, const Number& distance) {
  using std::sqrt;
  Number arithmetic = sqrt((a + b) * (a + b) + distance * distance);
  Number geometric = sqrt((a - b) * (a - b) + distance * distance);
  Number square = 4 * a * b;  // of half the difference of the last two means
  Number sum = 0;
  for (double weight = 1; weight < 1e6 && square > 1e-17 * sum; weight *= 2) {
    const Number next = (arithmetic + geometric) / 2;
    geometric = sqrt(arithmetic * geometric);
    arithmetic = next;
    square = square * square / (16 * next * next);
    sum += weight * square;
  }
  return geometric > 0 ? vacuum_permeability * std::numbers::pi / 2 * sum / arithmetic
                       : Number(HUGE_VAL);
}

/// A winding of rectangular section with a uniform current density.
struct Coil {
  double inner_radius = 0;
  double outer_radius = 0;
  double bottom = 0;
  double top = 0;
  double turns = 0;  ///< negative for the opposite sense
};

/// The flux that one ampere in a coil sends through a coaxial loop. The integral along the axis is
/// exact, and that across the winding is by Gauss quadrature.
class CoilFlux {
 public:
  struct Value {
    double flux = 0;
    double slope = 0;  ///< with the height of the loop
  };

  CoilFlux(const Coil& coil, int points)
      : coil_(coil), layers_(detail::gauss_mean(points, coil.inner_radius, coil.outer_radius)) {}

  [[nodiscard]] Value operator()(double radius, double height) const {
    Value sum;
    for (const auto& [layer, weight] : layers_) {
      const Value lower = sheet(layer, radius, height - coil_.bottom);
      const Value upper = sheet(layer, radius, height - coil_.top);
      sum.flux += weight * (lower.flux - upper.flux);
      sum.slope += weight * (lower.slope - upper.slope);
    }
    const double density = coil_.turns / (coil_.top - coil_.bottom);
    return {density * sum.flux, density * sum.slope};
  }

 private:
  /// The integral of `loop_inductance` from 0 to the distance, and its integrand. The elliptic
  /// integral of the third kind comes from the same mean as the others (DLMF 19.8.6).
  static Value sheet(double a, double b, double distance) {
    const double outer = std::sqrt((a + b) * (a + b) + distance * distance);
    const double offset = std::max(std::abs(a - b), 1e-12 * (a + b));
    double arithmetic = outer;
    double geometric = std::sqrt(offset * offset + distance * distance);
    double pole = outer * offset / (a + b);
    double square = 4 * a * b;
    double second = 0;
    double third = 0;
    double term = 1;
    for (double weight = 1; weight < 1e20 && (square > 1e-16 * second || std::abs(term) > 1e-15);
         weight *= 2) {
      const double product = arithmetic * geometric;
      third += term;
      term *= (pole * pole - product) / (2 * (pole * pole + product));
      pole = (pole * pole + product) / (2 * pole);
      arithmetic = (arithmetic + geometric) / 2;
      geometric = std::sqrt(product);
      square = square * square / (16 * arithmetic * arithmetic);
      second += weight * square;
    }
    const double scale = vacuum_permeability * std::numbers::pi / (2 * arithmetic);
    return {scale * distance * (second / 2 + a * b * (1 - third)), scale * second};
  }

  Coil coil_;
  std::vector<detail::GaussPoint> layers_;
};

/// The mutual inductance of two rings of equal rectangular section with uniform currents, or the
/// self-inductance of one. Gauss rules that share no point take the mean over both sections, and
/// between neighbours their error in the logarithmic singularity is put right exactly.
inline double section_inductance(double a, double b, double distance, double width, double height) {
  static const std::array rules{detail::gauss_mean(2, -0.5, 0.5), detail::gauss_mean(3, -0.5, 0.5)};
  const bool is_near = std::hypot(a - b, distance) < 4 * std::max(width, height);
  const double strength = is_near ? vacuum_permeability * std::sqrt(a * b) : 0;
  const auto& other = rules[is_near ? 1 : 0];
  double sum = 0;
  for (const auto& first : rules[0]) {
    for (const auto& second : other) {
      const double inner = std::min(a, b) + width * first.place;
      const double outer = std::max(a, b) + width * second.place;
      for (const auto& lower : rules[0]) {
        for (const auto& upper : other) {
          const double rise = distance + height * (upper.place - lower.place);
          const double singular = is_near ? std::log(std::hypot(outer - inner, rise)) : 0;
          sum += first.weight * second.weight * lower.weight * upper.weight *
                 (loop_inductance(inner, outer, rise) + strength * singular);
        }
      }
    }
  }
  return is_near ? sum - strength * detail::mean_log_distance(a - b, distance, width, height) : sum;
}

}  // namespace marcher::models
