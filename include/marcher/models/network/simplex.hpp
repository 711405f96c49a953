#pragma once

// Triangles and tetrahedra, and the potential of a uniform source on them: the integral of
// 1 / |x - x'| (Wilton et al. 1984; the solid angle is by Van Oosterom and Strackee 1983).

#include <Eigen/Core>
#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <span>
#include <utility>

#include <marcher/models/common/triple.hpp>

namespace marcher::models::detail::network {

using Eigen::Index;
using Point = Triple<double>;

inline double length(const Point& a) { return std::sqrt(dot(a, a)); }
inline Point unit(const Point& a) { return 1 / length(a) * a; }
inline Point to_point(const Eigen::Vector3d& a) { return {a[0], a[1], a[2]}; }
inline Eigen::Vector3d to_vector(const Point& a) { return {a.x, a.y, a.z}; }

/// A rigid motion: x goes to origin + x.x axes[0] + x.y axes[1] + x.z axes[2].
struct Pose {
  Point origin{};
  std::array<Point, 3> axes{{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}};

  [[nodiscard]] Point turn(const Point& a) const {
    return a.x * axes[0] + a.y * axes[1] + a.z * axes[2];
  }
  [[nodiscard]] Point turn_back(const Point& a) const {
    return {dot(a, axes[0]), dot(a, axes[1]), dot(a, axes[2])};
  }
  [[nodiscard]] Point place(const Point& x) const { return origin + turn(x); }
  /// The other pose, as seen from this one.
  [[nodiscard]] Pose view(const Pose& other) const {
    return {turn_back(other.origin - origin),
            {turn_back(other.axes[0]), turn_back(other.axes[1]), turn_back(other.axes[2])}};
  }
};

/// Potentials are found at a few points at once, which hides the latency of roots and logarithms.
inline constexpr std::size_t probe_count = 4;
using Probes = Eigen::Array<double, probe_count, 1>;

inline Triple<Probes> spread(const Point& x) {
  return {Probes::Constant(x.x), Probes::Constant(x.y), Probes::Constant(x.z)};
}

struct Potential {
  Probes value = Probes::Zero();
  Triple<Probes> gradient{value, value, value};

  void add_gradient(const Probes& size, const Point& direction) {
    gradient.x += size * direction.x;
    gradient.y += size * direction.y;
    gradient.z += size * direction.z;
  }
};

class Simplex {
 public:
  /// From three or four corners. No two simplices of a model have the same label.
  Simplex(std::span<const Point> corners, std::int64_t label)
      : count_(corners.size()), label_(label) {
    std::ranges::copy(corners, corners_.begin());
    for (const Point& corner : corners)
      centre_ = centre_ + 1 / static_cast<double>(count_) * corner;
    for (std::size_t j = 0; j < count_; ++j) {
      radius_ = std::max(radius_, length(corners[j] - centre_));
      for (std::size_t i = 0; i < j; ++i) edges_[edge(i, j)] = length(corners[j] - corners[i]);
    }
    for (std::size_t face = 0; face < face_count(); ++face) faces_[face] = make_face(3 - face);
    measure_ = faces_[0].twice_area / 2;
    if (count_ == 4) measure_ *= dot(faces_[0].normal, corners[0] - corners[3]) / 3;
  }

  [[nodiscard]] std::span<const Point> corners() const { return {corners_.data(), count_}; }
  [[nodiscard]] std::int64_t label() const { return label_; }
  [[nodiscard]] const Point& centre() const { return centre_; }
  /// The largest distance from the centre to a corner.
  [[nodiscard]] double radius() const { return radius_; }
  /// The area or the volume.
  [[nodiscard]] double measure() const { return measure_; }
  /// Of a triangle, right-handed with its corners.
  [[nodiscard]] const Point& normal() const { return faces_[0].normal; }

  [[nodiscard]] Simplex placed(const Pose& pose) const {
    std::array<Point, 4> moved;
    for (std::size_t i = 0; i < count_; ++i) moved[i] = pose.place(corners_[i]);
    return {{moved.data(), count_}, label_};
  }

  /// One point for each corner, all of equal weight, integrates quadratics exactly.
  [[nodiscard]] Point sample(std::size_t corner) const {
    return centre_ + (count_ == 3 ? 0.5 : 1 / std::sqrt(5.0)) * (corners_[corner] - centre_);
  }

  [[nodiscard]] Potential potential(const Triple<Probes>& x) const {
    const Sight sight = look_from(x);
    std::array<Probes, 6> logarithms;
    for (std::size_t j = 1; j < count_; ++j) {
      for (std::size_t i = 0; i < j; ++i) {
        const Probes sum = sight.distances[i] + sight.distances[j];
        const double side = edges_[edge(i, j)];
        // On the edge itself the logarithm has a factor of zero in the potential.
        logarithms[edge(i, j)] = ((sum + side) / (sum - side).max(1e-15 * side)).log();
      }
    }
    Potential total;
    for (std::size_t index = 0; index < face_count(); ++index) {
      const Face& face = faces_[index];
      const Probes height = dot(sight.arms[face.corners[0]], face.normal);
      const Probes angle = solid_angle(face, sight, height);
      Probes sheet = -height * angle;
      for (std::size_t side = 0; side < 3; ++side) {
        const Probes& logarithm = logarithms[face.edges[side]];
        sheet += logarithm * dot(sight.arms[face.corners[side]], face.outward[side]);
        if (count_ == 3) total.add_gradient(-logarithm, face.outward[side]);
      }
      total.value += count_ == 3 ? sheet : Probes(height * sheet / 2);
      total.add_gradient(count_ == 3 ? angle : Probes(-sheet), face.normal);
    }
    return total;
  }

  [[nodiscard]] Point potential_gradient(const Point& x) const {
    const Triple<Probes> gradient = potential(spread(x)).gradient;
    return {gradient.x[0], gradient.y[0], gradient.z[0]};
  }

  /// Of a triangle; positive if its normal points away from x.
  [[nodiscard]] double solid_angle(const Point& x) const {
    const Sight sight = look_from(spread(x));
    return solid_angle(faces_[0], sight, dot(sight.arms[0], normal()))[0];
  }

 private:
  struct Face {
    std::array<std::size_t, 3> corners{};
    std::array<std::size_t, 3> edges{};
    std::array<Point, 3> outward{};  ///< from each edge, in the plane
    Point normal{};
    double twice_area = 0;
  };

  /// The corners, as seen from the probes.
  struct Sight {
    std::array<Triple<Probes>, 4> arms;
    std::array<Probes, 4> distances;
  };

  /// For i < j.
  static std::size_t edge(std::size_t i, std::size_t j) { return j * (j - 1) / 2 + i; }
  [[nodiscard]] std::size_t face_count() const { return count_ == 3 ? 1 : 4; }

  [[nodiscard]] Face make_face(std::size_t opposite) const {
    Face face{.corners = {(opposite + 1) % 4, (opposite + 2) % 4, (opposite + 3) % 4}};
    const auto at = [&](std::size_t side) { return corners_[face.corners[side % 3]]; };
    Point area = cross(at(1) - at(0), at(2) - at(0));
    if (count_ == 4 && dot(area, corners_[opposite] - at(0)) > 0) {
      std::swap(face.corners[1], face.corners[2]);
      area = -1.0 * area;
    }
    face.twice_area = length(area);
    face.normal = 1 / face.twice_area * area;
    for (std::size_t side = 0; side < 3; ++side) {
      const auto [i, j] = std::minmax(face.corners[side], face.corners[(side + 1) % 3]);
      face.edges[side] = edge(i, j);
      face.outward[side] = 1 / edges_[edge(i, j)] * cross(at(side + 1) - at(side), face.normal);
    }
    return face;
  }

  [[nodiscard]] Sight look_from(const Triple<Probes>& x) const {
    Sight sight;
    for (std::size_t i = 0; i < count_; ++i) {
      sight.arms[i] = {corners_[i].x - x.x, corners_[i].y - x.y, corners_[i].z - x.z};
      sight.distances[i] = dot(sight.arms[i], sight.arms[i]).sqrt();
    }
    return sight;
  }

  static Probes solid_angle(const Face& face, const Sight& sight, const Probes& height) {
    const auto& [a, r] = sight;
    const auto [i, j, k] = face.corners;
    const Probes sine = face.twice_area * height;
    const Probes cosine = r[i] * r[j] * r[k] + dot(a[i], a[j]) * r[k] + dot(a[i], a[k]) * r[j] +
                          dot(a[j], a[k]) * r[i];
    Probes half = sine / cosine;
    for (std::size_t probe = 0; probe < probe_count; ++probe) {
      const double x = cosine.data()[probe];
      double& angle = half.data()[probe];
      angle = x > 0 ? std::atan(angle) : std::atan2(sine.data()[probe], x);  // atan is quicker
    }
    return 2 * half;
  }

  std::size_t count_;
  std::int64_t label_;
  Point centre_{};
  double radius_ = 0;
  double measure_ = 0;
  std::array<Point, 4> corners_{};
  std::array<double, 6> edges_{};
  std::array<Face, 4> faces_{};
};

}  // namespace marcher::models::detail::network
