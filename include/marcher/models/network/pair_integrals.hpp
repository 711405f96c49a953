#pragma once

// P, the integral of 1 / |x - x'| over two simplices, and its derivatives as the first one moves.
// Their remoteness is the distance between their centres over the sum of their radii. From 2 on,
// both are sampled. Below it, the potential of the larger is integrated over the smaller. The
// derivatives are those of the rule in use, so that forces and voltages exchange the same energy.

#include <array>
#include <span>
#include <vector>

#include <marcher/models/common/quadrature.hpp>
#include <marcher/models/network/simplex.hpp>

namespace marcher::models::detail::network {

/// P is followed by its derivatives for a shift along each axis, and a turn about each.
inline constexpr std::size_t with_gradient = 7;
inline constexpr std::size_t value_only = 1;

/// Adds a gradient at x, and its moment, to the derivatives.
template <int Count>
void add_pull(const Triple<Eigen::Array<double, Count, 1>>& x,
              const Triple<Eigen::Array<double, Count, 1>>& pull,
              std::array<Eigen::Array<double, Count, 1>, with_gradient>& sums) {
  sums[1] += pull.x;
  sums[2] += pull.y;
  sums[3] += pull.z;
  sums[4] += x.y * pull.z - x.z * pull.y;
  sums[5] += x.z * pull.x - x.x * pull.z;
  sums[6] += x.x * pull.y - x.y * pull.x;
}

struct RulePoint {
  std::array<double, 4> shares{1, 0, 0, 0};  ///< of the corners
  double weight = 1;
};

/// The collapsed Gauss-Jacobi rule for the mean over a simplex (Stroud 1971). Each further corner
/// makes a cone over the simplex so far, whose sections grow as a power of the distance from it.
inline std::vector<RulePoint> collapsed_rule(std::size_t corners, int points) {
  std::vector<RulePoint> rule(1);
  for (std::size_t apex = 1; apex < corners; ++apex) {
    std::vector<GaussPoint> measure = gauss_mean(points + 2, 0, 1);
    const auto dimension = static_cast<double>(apex);
    for (auto& [place, weight] : measure) weight *= dimension * std::pow(place, dimension - 1);
    std::vector<RulePoint> cone;
    for (const auto& [place, weight] : condensed_rule(measure, points)) {
      for (RulePoint point : rule) {
        for (double& share : point.shares) share *= place;
        point.shares[apex] = 1 - place;
        point.weight *= weight;
        cone.push_back(point);
      }
    }
    rule = std::move(cone);
  }
  return rule;
}

/// Points of a rule, side by side. Those that fill the last group have no weight.
struct RuleGroup {
  std::array<Probes, 4> shares;
  Probes weights = Probes::Zero();
};

inline std::vector<RuleGroup> grouped(const std::vector<RulePoint>& rule) {
  std::vector<RuleGroup> groups((rule.size() + probe_count - 1) / probe_count);
  for (std::size_t index = 0; index < groups.size() * probe_count; ++index) {
    RuleGroup& group = groups[index / probe_count];
    const auto& [shares, weight] = rule[index % rule.size()];
    for (std::size_t corner = 0; corner < 4; ++corner)
      group.shares[corner].data()[index % probe_count] = shares[corner];
    if (index < rule.size()) group.weights.data()[index % probe_count] = weight;
  }
  return groups;
}

/// Keeps rounding from choosing the rule on a regular mesh, where ties are common.
inline constexpr double tie = 1 - 1e-9;

/// For a remoteness below 2. The result does not depend on which of the two comes first.
template <std::size_t Parts>
std::array<double, Parts> near_integral(const Simplex& first, const Simplex& second) {
  static const std::array rules{grouped(collapsed_rule(3, 3)), grouped(collapsed_rule(3, 8)),
                                grouped(collapsed_rule(4, 2)), grouped(collapsed_rule(4, 4))};
  const bool is_close =
      length(first.centre() - second.centre()) < tie * (first.radius() + second.radius());
  const bool samples_first =
      first.radius() < tie * second.radius() ||
      (second.radius() >= tie * first.radius() && first.label() < second.label());
  const Simplex& sampled = samples_first ? first : second;
  const Simplex& exact = samples_first ? second : first;
  const std::span<const Point> corners = sampled.corners();
  std::array<Probes, Parts> sums;
  sums.fill(Probes::Zero());
  for (const auto& [shares, weights] : rules[2 * (corners.size() - 3) + (is_close ? 1 : 0)]) {
    Triple<Probes> x = spread({});
    for (std::size_t corner = 0; corner < corners.size(); ++corner) {
      x.x += shares[corner] * corners[corner].x;
      x.y += shares[corner] * corners[corner].y;
      x.z += shares[corner] * corners[corner].z;
    }
    const auto [value, gradient] = exact.potential(x);
    sums[0] += weights * value;
    if constexpr (Parts == with_gradient)
      add_pull(x, {weights * gradient.x, weights * gradient.y, weights * gradient.z}, sums);
  }
  // Moving the exact one is moving the other backwards, and nothing pushes itself.
  const double sense = first.label() == second.label() ? 0 : samples_first ? 1 : -1;
  std::array<double, Parts> result{};
  for (std::size_t part = 0; part < Parts; ++part)
    result[part] = (part == 0 ? 1 : sense) * sampled.measure() * sums[part].sum();
  return result;
}

inline constexpr std::size_t lane_count = 8;
using Lanes = Eigen::Array<double, lane_count, 1>;

/// Up to `lane_count` simplices of one kind, whose integrals with another are found together.
class Batch {
 public:
  explicit Batch(std::span<const Simplex> simplices)
      : simplices_(simplices), corners_(simplices[0].corners().size()) {
    for (std::size_t lane = 0; lane < lane_count; ++lane) {
      const Simplex& simplex = simplices[std::min(lane, simplices.size() - 1)];
      weights_.data()[lane] = simplex.measure() / static_cast<double>(corners_);
      for (std::size_t corner = 0; corner < corners_; ++corner) {
        const Point x = simplex.sample(corner);
        samples_[corner].x.data()[lane] = x.x;
        samples_[corner].y.data()[lane] = x.y;
        samples_[corner].z.data()[lane] = x.z;
      }
    }
  }

  /// The lanes before `first` get zeros.
  template <std::size_t Parts>
  [[nodiscard]] std::array<Lanes, Parts> integrals(const Simplex& other, std::size_t first) const {
    std::array<Lanes, Parts> result = far_integrals<Parts>(other);
    for (std::size_t lane = 0; lane < simplices_.size(); ++lane) {
      const Simplex& own = simplices_[lane];
      const Point offset = own.centre() - other.centre();
      const double reach = 2 * tie * (own.radius() + other.radius());
      if (lane >= first && dot(offset, offset) >= reach * reach) continue;
      std::array<double, Parts> near{};
      if (lane >= first) near = near_integral<Parts>(own, other);
      for (std::size_t part = 0; part < Parts; ++part) result[part].data()[lane] = near[part];
    }
    return result;
  }

 private:
  template <std::size_t Parts>
  [[nodiscard]] std::array<Lanes, Parts> far_integrals(const Simplex& other) const {
    const std::size_t count = other.corners().size();
    std::array<Point, 4> sources;
    for (std::size_t corner = 0; corner < count; ++corner) sources[corner] = other.sample(corner);
    const Lanes zero = Lanes::Zero();
    std::array<Lanes, Parts> sums;
    sums.fill(zero);
    for (std::size_t corner = 0; corner < corners_; ++corner) {
      const auto& [x, y, z] = samples_[corner];
      [[maybe_unused]] Triple<Lanes> pull{zero, zero, zero};
      for (std::size_t source = 0; source < count; ++source) {
        const Lanes dx = sources[source].x - x;
        const Lanes dy = sources[source].y - y;
        const Lanes dz = sources[source].z - z;
        const Lanes inverse = (dx * dx + dy * dy + dz * dz).sqrt().inverse();
        sums[0] += inverse;
        if constexpr (Parts == with_gradient) {
          const Lanes cube = inverse * inverse * inverse;
          pull.x += cube * dx;
          pull.y += cube * dy;
          pull.z += cube * dz;
        }
      }
      if constexpr (Parts == with_gradient) add_pull(samples_[corner], pull, sums);
    }
    const Lanes weights = other.measure() / static_cast<double>(count) * weights_;
    for (Lanes& sum : sums) sum *= weights;
    return sums;
  }

  std::span<const Simplex> simplices_;
  std::size_t corners_;
  std::array<Triple<Lanes>, 4> samples_;
  Lanes weights_;
};

}  // namespace marcher::models::detail::network
