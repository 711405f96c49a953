#pragma once

// A discrete gradient DF of F between x0 and x1 has DF . (x1 - x0) = F(x1) - F(x0). The textbook
// formulas divide a difference of F by the increment, which gives noise near rest and 0 / 0 at
// rest. Here every such difference is an integral of the gradient instead.

#include <array>
#include <cmath>
#include <cstdint>
#include <numbers>
#include <utility>

#include <marcher/autodiff/gradient.hpp>

namespace marcher {

enum class GradientRule : std::uint8_t {
  mean_value,  ///< the mean along the step (Harten, Lax and van Leer 1983); order 2
  gonzalez,    ///< the midpoint value, corrected along the step (Gonzalez 1996); order 2
  itoh_abe,    ///< one coordinate after another (Itoh and Abe 1988); order 1
};

}  // namespace marcher

namespace marcher::detail {

/// Gauss-Legendre quadrature on [0, 1], or Gauss-Lobatto, which includes the ends.
template <RealNumber Real>
class GaussRule {
 public:
  static constexpr int most_points = 64;
  struct Point {
    Real node;
    Real weight;
  };

  explicit GaussRule(int count, bool with_ends = false) : count_(count) {
    constexpr int most_iterations = 20;
    const int degree = with_ends ? count - 1 : count;
    for (int index = 0; 2 * index < count; ++index) {
      const double angle = with_ends ? 1.0 * index / degree : (index + 0.75) / (degree + 0.5);
      Real x = static_cast<Real>(std::cos(std::numbers::pi * angle));
      for (int iteration = 0; iteration < most_iterations; ++iteration) {
        const auto [value, slope] = legendre(degree, x);
        const Real change =
            with_ends ? Real(-slope / (degree * count * value)) : Real(value * (1 - x * x) / slope);
        x -= change;
        if (magnitude(change) <= epsilon<Real>()) break;
      }
      const auto [value, slope] = legendre(degree, x);
      const Real weight = with_ends ? Real(1 / (degree * count * value * value))
                                    : Real((1 - x * x) / (slope * slope));
      points_.data()[index] = {(1 - x) / 2, weight};
      points_.data()[count - 1 - index] = {(1 + x) / 2, weight};
    }
  }

  [[nodiscard]] int size() const { return count_; }
  [[nodiscard]] const Point* begin() const { return points_.data(); }
  [[nodiscard]] const Point* end() const { return points_.data() + count_; }

 private:
  /// P(x) and (1 - x^2) P'(x).
  static std::pair<Real, Real> legendre(int degree, const Real& x) {
    Real lower = 1;
    Real value = x;
    for (int k = 2; k <= degree; ++k) {
      lower = std::exchange(value, Real(((2 * k - 1) * x * value - (k - 1) * lower) / k));
    }
    return {value, degree * (lower - x * value)};
  }

  std::array<Point, most_points> points_{};
  int count_;
};

/// A rule with its quadrature.
template <RealNumber Real>
struct Averaging {
  GradientRule rule;
  GaussRule<Real> points;
  /// For the Jacobian of invariants. Those are mostly quadratic, and then one point is exact.
  GaussRule<Real> invariant_points{std::max(points.size() / 4, 1)};
  /// Whether a difference quotient makes up what the quadrature misses, as it must at a kink.
  bool closes_gap = false;
};

/// The mean of the vector field(x, value) along a straight line.
template <StateVector Vector, RealNumber Real>
void mean_along(const Scratch& scratch, const GaussRule<Real>& points, auto&& field,
                const Vector& from, const Vector& to, Vector& mean) {
  auto&& x = borrow<Vector>(scratch, from.size());
  auto&& value = borrow<Vector>(scratch, from.size());
  set_zero(mean);
  for (const auto& [node, weight] : points) {
    assign(x, from + node * (rows(to) - from));
    field(std::as_const(x), value);
    add_to(mean, weight * rows(value));
  }
}

/// Adds the multiple of `increment` that raises result . increment by `gap`, unless that is noise.
template <StateVector Vector, RealNumber Real>
void close_gap(const ScalarOf<Vector>& gap, Real scale, const Vector& increment, Vector& result) {
  for (Index row = 0; row < result.size(); ++row) {
    scale += magnitude(result[row]) * magnitude(increment[row]);
  }
  const ScalarOf<Vector> square = dot(increment, increment);
  if (magnitude(gap) <= 8 * epsilon<Real>() * scale) return;
  if (magnitude(square) * magnitude(square) < std::numeric_limits<Real>::min()) return;
  const ScalarOf<Vector> factor = gap / square;
  for (Index row = 0; row < result.size(); ++row) result[row] += factor * increment[row];
}

/// The discrete gradient of value(x), whose gradient is slope(x, result).
template <StateVector Vector, RealNumber Real>
void discrete_gradient(const Scratch& scratch, const Averaging<Real>& averaging, auto&& value,
                       auto&& slope, const Vector& from, const Vector& to, Vector& result) {
  using Number = ScalarOf<Vector>;
  auto&& increment = borrow<Vector>(scratch, from.size());
  auto&& corner = borrow<Vector>(scratch, from.size());
  auto&& mean = borrow<Vector>(scratch, from.size());
  assign(increment, rows(to) - from);
  if (averaging.rule == GradientRule::itoh_abe) {
    auto&& next = borrow<Vector>(scratch, from.size());
    assign(corner, from);
    assign(next, from);
    for (Index row = 0; row < from.size(); ++row) {
      next[row] = to[row];
      mean_along(scratch, averaging.points, slope, corner, next, mean);
      result[row] = mean[row];
      corner[row] = to[row];
    }
  } else {
    mean_along(scratch, averaging.points, slope, from, to, result);
  }
  if (averaging.rule == GradientRule::gonzalez) {
    assign(mean, result);
    assign(corner, from + Real(0.5) * rows(increment));
    slope(std::as_const(corner), result);
    subtract_from(mean, result);
    close_gap(dot(mean, increment), Real(0), increment, result);
  }
  if (!averaging.closes_gap) return;
  const Number first = value(from);
  const Number last = value(to);
  close_gap(Number(last - first - dot(result, increment)), Real(magnitude(first) + magnitude(last)),
            increment, result);
}

/// What a discrete gradient makes of the change of its function over a step.
template <RealNumber Real>
struct Balance {
  Balance() = default;
  template <StateVector Vector>
  Balance(const ScalarOf<Vector>& first, const ScalarOf<Vector>& last, const Vector& slope,
          const Vector& from, const Vector& to)
      : change(primal(last) - primal(first)), scale(magnitude(first) + magnitude(last)) {
    for (Index row = 0; row < from.size(); ++row) {
      work += primal(slope[row]) * (primal(to[row]) - primal(from[row]));
      scale += magnitude(slope[row]) * (magnitude(from[row]) + magnitude(to[row]));
    }
  }

  Real change = 0;
  Real work = 0;
  Real scale = 0;  ///< of the rounding errors in both
};

}  // namespace marcher::detail
