#pragma once

// Means of ln |z - z'| over pairs of patches, in closed form.
//
// With points as complex numbers, the mean of an analytic function over a segment or a polygon is a
// weighted sum of its first or second antiderivative at the corners (Davis 1964). The logarithm is
// analytic on the differences of two convex patches, if its cut is turned away from a line between
// them. The search for that line also tells whether they overlap.

#include <algorithm>
#include <array>
#include <cmath>
#include <complex>
#include <limits>
#include <numbers>
#include <optional>
#include <string>
#include <vector>

#include <marcher/models/cross_section.hpp>

namespace marcher::models::detail {

class PatchIntegrals {
 public:
  /// The corners' terms cancel for slender or unequal patches, so they get extra digits.
  using Point = std::complex<long double>;

  /// `name` is for messages.
  PatchIntegrals(const Patch& patch, const std::string& name) {
    for (const auto& corner : patch.corners) {
      if (!is_finite_number(corner.sum())) refuse_input({name, " has a corner that is not finite"});
      corners_.emplace_back(corner.x(), corner.y());
    }
    if (corners_.size() < 2) refuse_input({name, " needs at least 2 corners"});
    if (is_strip()) check_positive("the thickness of " + name, patch.thickness);
    if (!is_convex()) refuse_input({name, " is degenerate or not convex"});
    weigh_corners(patch.thickness);
    find_moments();
  }

  [[nodiscard]] double area() const { return area_; }
  [[nodiscard]] Eigen::Vector2d centroid() const { return {centre_.real(), centre_.imag()}; }

  /// The mean over this patch and another; nothing if they overlap.
  [[nodiscard]] std::optional<double> mean_logarithm(const PatchIntegrals& other) const {
    const std::complex<double> distance = centre_ - other.centre_;
    const double reach = radius_ + other.radius_;
    if (std::norm(distance) > 16 * reach * reach) return by_moments(other, distance);
    const std::optional<Point> direction = direction_from(other);
    if (!direction) return {};
    const int order = this->order() + other.order();
    const long double harmonic = order == 2 ? 1.5L : order == 3 ? 11.0L / 6 : 25.0L / 12;
    Point sum = 0;
    for (std::size_t k = 0; k < corners_.size(); ++k) {
      for (std::size_t l = 0; l < other.corners_.size(); ++l) {
        const Point gap = corners_[k] - other.corners_[l];
        if (gap == Point(0)) continue;
        Point term(std::log(std::norm(gap)) / 2 - harmonic, std::arg(gap * std::conj(*direction)));
        for (int power = 0; power < order; ++power) term *= gap;
        sum += weights_[k] * other.weights_[l] * term;
      }
    }
    const int factorial = order == 2 ? 2 : order == 3 ? 6 : 24;
    return static_cast<double>((other.is_strip() ? -sum : sum).real() / factorial);
  }

  /// The mean with both points in this patch. A polygon is a fan of triangles.
  [[nodiscard]] double mean_logarithm() const {
    if (is_strip()) return static_cast<double>(std::log(std::abs(corners_[1] - corners_[0])) - 1.5);
    std::vector<PatchIntegrals> fan;
    double sum = 0;
    for (std::size_t k = 2; k < corners_.size(); ++k) {
      const PatchIntegrals triangle({corners_[0], corners_[k - 1], corners_[k]});
      sum += triangle.area_ * triangle.area_ * triangle.mean_over_triangle();
      for (const PatchIntegrals& other : fan) {
        sum += 2 * triangle.area_ * other.area_ * triangle.mean_logarithm(other).value();
      }
      fan.push_back(triangle);
    }
    return sum / (area_ * area_);
  }

 private:
  static constexpr int moments = 18;

  explicit PatchIntegrals(std::vector<Point> corners) : corners_(std::move(corners)) {
    weigh_corners(0);
    find_moments();
  }

  static long double cross(const Point& u, const Point& v) { return (std::conj(u) * v).imag(); }

  /// Without the recovery of infinities that makes the product of std::complex slow.
  static std::complex<double> product(std::complex<double> u, std::complex<double> v) {
    return {u.real() * v.real() - u.imag() * v.imag(), u.real() * v.imag() + u.imag() * v.real()};
  }

  [[nodiscard]] bool is_strip() const { return corners_.size() == 2; }
  /// Of the antiderivative that the weights apply to.
  [[nodiscard]] int order() const { return is_strip() ? 1 : 2; }
  [[nodiscard]] Point side(std::size_t k) const {
    return corners_[(k + 1) % corners_.size()] - corners_[k % corners_.size()];
  }

  /// Every corner turns the same way, and together they turn once.
  [[nodiscard]] bool is_convex() const {
    if (is_strip()) return side(0) != Point(0);
    long double total = 0;
    for (std::size_t k = 0; k < corners_.size(); ++k) {
      const long double turn = cross(side(k), side(k + 1));
      if (std::abs(turn) <= 1e-12L * std::abs(side(k)) * std::abs(side(k + 1))) return false;
      if (turn * cross(side(0), side(1)) < 0) return false;
      total += std::arg(side(k + 1) / side(k));
    }
    return std::abs(total) < 3 * std::numbers::pi;
  }

  void weigh_corners(double thickness) {
    if (is_strip()) {
      area_ = static_cast<double>(std::abs(side(0))) * thickness;
      centre_ = (corners_[0] + corners_[1]) / 2.0L;
      weights_ = {-1.0L / side(0), 1.0L / side(0)};
      return;
    }
    long double area = 0;
    Point moment = 0;
    for (std::size_t k = 2; k < corners_.size(); ++k) {
      const long double part = cross(corners_[k - 1] - corners_[0], corners_[k] - corners_[0]) / 2;
      area += part;
      moment += part * (corners_[0] + corners_[k - 1] + corners_[k]) / 3.0L;
    }
    area_ = static_cast<double>(std::abs(area));
    centre_ = moment / area;
    const auto slope = [&](std::size_t k) { return std::conj(side(k)) / side(k); };
    for (std::size_t k = 0; k < corners_.size(); ++k) {
      weights_.push_back(Point(0, 0.5L) * (slope(k + corners_.size() - 1) - slope(k)) / area);
    }
  }

  /// The means of ((z - centre) / radius)^k / k!.
  void find_moments() {
    for (const Point& corner : corners_) {
      radius_ = std::max(radius_, static_cast<double>(std::abs(corner - Point(centre_))));
    }
    std::array<Point, moments> sums{};
    for (std::size_t k = 0; k < corners_.size(); ++k) {
      const Point arm = corners_[k] - Point(centre_);
      Point term = weights_[k] * (is_strip() ? arm : arm * arm / 2.0L);
      for (int power = 0; power < moments; ++power) {
        sums[power] += term;
        term *= arm / static_cast<long double>(radius_ * (power + order() + 1));
      }
    }
    std::copy(sums.begin(), sums.end(), moments_.begin());
  }

  /// The series of log(d + a - b) in (b - a) / d, whose terms fall at least as 4^-k.
  [[nodiscard]] double by_moments(const PatchIntegrals& other,
                                  const std::complex<double>& distance) const {
    using Complex = std::complex<double>;
    const Complex inverse = std::conj(distance) * (1 / std::norm(distance));
    const double ratio = (radius_ + other.radius_) * std::sqrt(std::norm(inverse));
    std::array<Complex, moments> own{1.0};
    std::array<Complex, moments> others{1.0};
    Complex own_power = 1;
    Complex other_power = 1;
    double sum = std::log(std::norm(distance)) / 2;
    double factorial = 1;
    double bound = ratio;
    for (int k = 1; k < moments && bound > 1e-13; factorial *= k++, bound *= ratio) {
      own_power = product(own_power, -radius_ * inverse);
      other_power = product(other_power, other.radius_ * inverse);
      own[k] = product(moments_[k], own_power);
      others[k] = product(other.moments_[k], other_power);
      for (int j = 0; j <= k; ++j) sum -= factorial * product(own[j], others[k - j]).real();
    }
    return sum;
  }

  /// A direction along which no point of this patch lies behind a point of the other.
  [[nodiscard]] std::optional<Point> direction_from(const PatchIntegrals& other) const {
    const double slack =
        1e-9 * std::min(radius_, other.radius_) + 1e-15 * (std::abs(centre_) + radius_);
    const auto separates = [&](const Point& direction) {
      long double least = std::numeric_limits<long double>::max();
      long double most = -least;
      for (const Point& corner : corners_) {
        for (const Point& far : other.corners_) {
          const long double along = (std::conj(direction) * (corner - far)).real();
          least = std::min(least, along);
          most = std::max(most, along);
        }
      }
      return least >= -slack && most > slack;
    };
    for (const PatchIntegrals* patch : {this, &other}) {
      for (std::size_t k = 0; k < patch->corners_.size(); ++k) {
        const Point along = patch->side(k) / std::abs(patch->side(k));
        for (const Point& direction : {along * Point(0, 1), along * Point(0, -1), along}) {
          if (separates(direction)) return direction;
        }
      }
    }
    return {};
  }

  /// A triangle is four copies of itself at half the size, and their mean is less by ln 2.
  [[nodiscard]] double mean_over_triangle() const {
    const auto middle = [&](std::size_t k) { return corners_[k % 3] + side(k) / 2.0L; };
    std::vector<PatchIntegrals> parts{PatchIntegrals({middle(0), middle(1), middle(2)})};
    double mutual = 0;
    for (std::size_t k = 0; k < 3; ++k) {
      const PatchIntegrals part({corners_[k], middle(k), middle(k + 2)});
      for (const PatchIntegrals& other : parts) mutual += part.mean_logarithm(other).value();
      parts.push_back(part);
    }
    return (mutual - 2 * std::numbers::ln2) / 6;
  }

  std::vector<Point> corners_;
  std::vector<Point> weights_;
  std::array<std::complex<double>, moments> moments_{};
  std::complex<double> centre_;
  double radius_ = 0;
  double area_ = 0;
};

}  // namespace marcher::models::detail
