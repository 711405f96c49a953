#pragma once

// The field H around the axis of a round wire, at a time and a radius, where it is known.

#include <algorithm>
#include <cmath>
#include <functional>
#include <limits>
#include <numbers>
#include <vector>

#include <marcher/models/wire.hpp>

namespace closed_form {

using Field = std::function<double(double t, double r)>;
using std::numbers::pi;

/// J = (1/r) d(r H)/dr, by a central difference.
inline double current_density(const Field& field, double t, double r) {
  constexpr double share = 1e-6;
  return ((1 + share) * field(t, (1 + share) * r) - (1 - share) * field(t, (1 - share) * r)) /
         (2 * share * r);
}

/// The first zeros of J0 or J1, by Newton's method from their asymptotic places.
inline std::vector<double> bessel_zeros(int order) {
  std::vector<double> zeros;
  for (int index = 1; index <= 100; ++index) {
    double x = (index + order / 2.0 - 0.25) * pi;
    for (int iteration = 0; iteration < 4; ++iteration) {
      const double value = std::cyl_bessel_j(order, x);
      x -= value / (order * value / x - std::cyl_bessel_j(order + 1, x));
    }
    zeros.push_back(x);
  }
  return zeros;
}

/// The rate at which a mode of wave number 1 / radius decays.
inline double diffusion_rate(double radius, double resistivity, double permeability) {
  return resistivity / (permeability * marcher::models::vacuum_permeability * radius * radius);
}

/// An ohmic wire whose current is `peak` t^2 up to t = 1, and then stays. Ampere's steady field
/// drives the modes J1(a r / radius) by its rate, since x = -2 sum of J1(a x) / (a J0(a)).
inline Field ramped_current(double radius, double rate, double peak) {
  return [=, zeros = bessel_zeros(1)](double t, double r) {
    const double ramp = std::min(t, 1.0);
    if (r >= radius) return peak * ramp * ramp / (2 * pi * r);
    double sum = ramp * ramp * r / radius;
    for (const double zero : zeros) {
      const double decay = rate * zero * zero;
      const double lag = 2 * (ramp + std::expm1(-decay * ramp) / decay) / decay;
      sum += 2 * lag * std::exp(-decay * (t - ramp)) * std::cyl_bessel_j(1, zero * r / radius) /
             (zero * std::cyl_bessel_j(0, zero));
    }
    return peak * sum / (2 * pi * radius);
  };
}

/// An ohmic wire after a step of E on its surface, which in the end drives the given density.
inline Field voltage_step(double radius, double rate, double density) {
  return [=, zeros = bessel_zeros(0)](double t, double r) {
    double sum = r / (2 * radius);
    for (const double zero : zeros) {
      sum -= 2 * std::exp(-rate * zero * zero * t) * std::cyl_bessel_j(1, zero * r / radius) /
             (zero * zero * std::cyl_bessel_j(1, zero));
    }
    return density * radius * sum;
  };
}

/// The critical state, for an infinite exponent (Bean 1964), under `ratio` times the critical
/// current and a sine. Each reversal enters from the surface with twice the critical density.
inline Field critical_state(double radius, double critical, double ratio, double frequency) {
  return [=](double t, double r) {
    const double now = std::abs(ratio) * std::sin(2 * pi * frequency * t);
    const double outside = std::max(1 - r * r / (radius * radius), 0.0);
    if (std::abs(ratio) > 1 && outside > 0) return std::numeric_limits<double>::quiet_NaN();
    const auto within = [&](double first_rise) { return std::max(first_rise - outside, 0.0); };
    const double sense = std::cos(2 * pi * frequency * t) < 0 ? 1 : -1;
    const double reversed =
        sense * (within(std::abs(ratio)) - 2 * within((std::abs(ratio) - sense * now) / 2));
    const double enclosed = 4 * frequency * t < 1 ? within(now) : reversed;
    return std::copysign(critical, ratio) * enclosed / (2 * pi * r);
  };
}

inline double bessel_mode(double t, double r) {
  using marcher::models::BesselWire;
  return BesselWire::initial_field({r, 0}).y() *
         std::exp(-std::pow(BesselWire::wave_number, 2) * t);
}

}  // namespace closed_form
