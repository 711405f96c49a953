#pragma once

// The distance between two closed surfaces of triangles.

#include <algorithm>
#include <limits>
#include <numbers>
#include <vector>

#include <marcher/models/network/simplex.hpp>

namespace marcher::models::detail::network {

/// Between the segments from a to b and from c to d. The nearest point of the first line is clamped
/// to its segment, and projected on the second and back (Lumelsky 1985).
inline double segment_distance(const Point& a, const Point& b, const Point& c, const Point& d) {
  const Point u = b - a;
  const Point v = d - c;
  const Point normal = cross(u, v);
  const double area = dot(normal, normal);
  const auto clamped = [](double share) { return std::clamp(share, 0.0, 1.0); };
  const double first = area > 0 ? clamped(dot(cross(c - a, v), normal) / area) : 0;
  const Point there = c + clamped(dot(a + first * u - c, v) / dot(v, v)) * v;
  return length(a + clamped(dot(there - a, u) / dot(u, u)) * u - there);
}

/// Whether x lies over the triangle.
inline bool is_over(const Simplex& triangle, const Point& x) {
  const auto corners = triangle.corners();
  for (std::size_t side = 0; side < 3; ++side) {
    const Point edge = corners[(side + 1) % 3] - corners[side];
    if (dot(cross(edge, x - corners[side]), triangle.normal()) < 0) return false;
  }
  return true;
}

/// Of the corners of one triangle over the plane of another.
inline std::array<double, 3> heights(const Simplex& triangle, const Simplex& base) {
  const auto of = [&](std::size_t corner) {
    return dot(triangle.corners()[corner] - base.centre(), base.normal());
  };
  return {of(0), of(1), of(2)};
}

/// The distance between two triangles, or `least` if that is smaller.
inline double triangle_distance(const Simplex& first, const Simplex& second, double least) {
  for (const auto& [own, base] : {std::pair{&first, &second}, std::pair{&second, &first}}) {
    const std::array<double, 3> height = heights(*own, *base);
    const auto [low, high] = std::ranges::minmax(height);
    if (low >= least || -high >= least) return least;
    const auto corners = own->corners();
    for (std::size_t from = 0; from < 3; ++from) {
      const std::size_t to = (from + 1) % 3;
      if (is_over(*base, corners[from])) least = std::min(least, std::abs(height[from]));
      if ((height[from] < 0) == (height[to] < 0)) continue;
      const double share = height[from] / (height[from] - height[to]);
      if (is_over(*base, corners[from] + share * (corners[to] - corners[from]))) return 0;
    }
  }
  const auto a = first.corners();
  const auto b = second.corners();
  for (std::size_t i = 0; i < 3; ++i) {
    for (std::size_t j = 0; j < 3; ++j)
      least = std::min(least, segment_distance(a[i], a[(i + 1) % 3], b[j], b[(j + 1) % 3]));
  }
  return least;
}

/// Zero if the surfaces cross. The second has this pose in the axes of the first.
inline double surface_distance(std::span<const Simplex> first, std::span<const Simplex> second,
                               const Pose& pose) {
  double least = std::numeric_limits<double>::max();
  for (const Simplex& given : second) {
    const Simplex moved = given.placed(pose);
    for (const Simplex& triangle : first) {
      const Point offset = triangle.centre() - moved.centre();
      const double reach = std::min(least, 1e100) + triangle.radius() + moved.radius();
      if (dot(offset, offset) < reach * reach) least = triangle_distance(triangle, moved, least);
    }
  }
  return least;
}

/// Whether a part of the second surface lies inside the first, which then fills its whole sky.
inline bool encloses(std::span<const Simplex> first, std::span<const Simplex> second,
                     const Pose& pose) {
  return std::ranges::any_of(second, [&](const Simplex& probe) {
    const Point x = pose.place(probe.centre());
    double angle = 0;
    for (const Simplex& triangle : first) angle += triangle.solid_angle(x);
    return angle > 3 * std::numbers::pi;
  });
}

/// The largest distance from the origin.
inline double extent(std::span<const Simplex> surface) {
  double largest = 0;
  for (const Simplex& triangle : surface) {
    for (const Point& corner : triangle.corners()) largest = std::max(largest, length(corner));
  }
  return largest;
}

}  // namespace marcher::models::detail::network
