#pragma once

#include <cmath>
#include <numbers>
#include <numeric>
#include <vector>

namespace marcher::models::detail {

struct GaussPoint {
  double place;
  double weight;
};

/// The Gauss-Legendre rule for the mean over an interval.
inline std::vector<GaussPoint> gauss_mean(int count, double from, double to) {
  const auto order = static_cast<unsigned>(count);
  std::vector<GaussPoint> points;
  for (int index = 0; index < count; ++index) {
    double x = -std::cos(std::numbers::pi * (index + 0.75) / (count + 0.5));
    double slope = 1;
    for (int iteration = 0; iteration < 6; ++iteration) {
      const double value = std::legendre(order, x);
      slope = count * (x * value - std::legendre(order - 1, x)) / (x * x - 1);
      x -= value / slope;
    }
    points.push_back({from + (to - from) * (1 + x) / 2, 1 / ((1 - x * x) * slope * slope)});
  }
  return points;
}

/// The Gauss rule with `count` points for a measure given by many more, in rising order. Stieltjes'
/// procedure gives the orthonormal polynomials, and bisection on their signs the zeros of the last.
inline std::vector<GaussPoint> condensed_rule(const std::vector<GaussPoint>& measure, int count) {
  std::vector<double> centres;
  std::vector<double> norms;
  std::vector<double> values;  // of the polynomials so far, the last one not yet normalised
  const auto evaluate = [&](double x) {
    values.assign(1, 1.0);
    for (std::size_t n = 0; n < centres.size(); ++n) {
      values[n] /= norms[n];
      values.push_back((x - centres[n]) * values[n] - (n > 0 ? norms[n] * values[n - 1] : 0));
    }
    return values.back();
  };
  for (int degree = 0; degree < count; ++degree) {
    double square = 0;
    double moment = 0;
    for (const auto& [place, weight] : measure) {
      const double value = evaluate(place);
      square += weight * value * value;
      moment += weight * value * value * place;
    }
    centres.push_back(moment / square);
    norms.push_back(std::sqrt(square));
  }
  std::vector<GaussPoint> rule;
  for (int zero = 0; zero < count; ++zero) {
    double low = measure.front().place;
    double high = measure.back().place;
    for (int halving = 0; halving < 60; ++halving) {
      const double middle = (low + high) / 2;
      evaluate(middle);
      int below = 0;  // zeros, one for each pair of neighbours that agree in sign
      for (std::size_t n = 1; n < values.size(); ++n)
        below += (values[n] < 0) == (values[n - 1] < 0);
      (below > zero ? high : low) = middle;
    }
    rule.push_back(
        {low, 1 / std::inner_product(values.begin(), values.end() - 1, values.begin(), 0.0)});
  }
  return rule;
}

}  // namespace marcher::models::detail
