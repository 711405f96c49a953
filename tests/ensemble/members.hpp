#pragma once

#include <cmath>
#include <vector>

#include <marcher/marcher.hpp>

namespace members {

/// y0' = -k y0^2 and y1' = cos(t) y1, so y0 = a / (1 + k a t) and y1 = b exp(sin t).
inline const auto decay = [](const auto& k) {
  return [k](const auto& t, const auto& y, auto& f) {
    using std::cos;
    f[0] = -k * y[0] * y[0];
    f[1] = cos(t) * y[1];
  };
};

using Decay = marcher::Member<Eigen::Vector2d>;

inline Eigen::Vector2d exact(const Decay& member, double t) {
  const Eigen::Vector2d& y = member.start;
  return {y[0] / (1 + member.parameters * y[0] * t), y[1] * std::exp(std::sin(t))};
}

/// Their rates lie decades apart, so that lanes finish at different times.
inline std::vector<Decay> decays(int count) {
  std::vector<Decay> all;
  for (int index = 0; index < count; ++index) {
    all.push_back(
        {{1.0 + index % 7, 0.5 + index % 3}, std::pow(10.0, (index * 37 % 50) / 10.0 - 2)});
  }
  return all;
}

}  // namespace members
