#pragma once

// The kinematics and the material of the beam at a Gauss point. Everything is written in
// displacements, so that a small strain is never the difference of numbers near 1.

#include <Eigen/Core>
#include <array>
#include <cmath>
#include <limits>
#include <numbers>
#include <type_traits>

#include <marcher/models/beam_parameters.hpp>
#include <marcher/models/common/triple.hpp>

namespace marcher::models::detail::beam {

/// What belongs to the centre line and to the two directors, such as u, d1 and d2.
template <class Number>
using Frame = std::array<Triple<Number>, 3>;

/// The parameters, and what follows from them.
struct Constants : BeamParameters {
  explicit Constants(const BeamParameters& given) : BeamParameters(given) {}

  double spacing = 2 * half_length / elements;
  double area = std::numbers::pi * radius * radius;
  double gyration = radius * radius / 4;  ///< I / A
  /// The four points of the section's rule lie at this distance along each director.
  double offset = radius / std::numbers::sqrt2;
  double mu = young / (2 * (1 + poisson));
  double lambda = young * poisson / ((1 + poisson) * (1 - 2 * poisson));
  bool has_lambda = lambda != 0 || alpha_lambda != 0;
  Triple<double> magnetic{field * std::cos(angle_deg * std::numbers::pi / 180),
                          field* std::sin(angle_deg* std::numbers::pi / 180), 0};
  int gauss_points = reduced_integration ? 1 : 2;
  double weight = spacing / gauss_points;

  /// The value of the right node's hat function at a Gauss point.
  [[nodiscard]] double place(int point) const {
    return reduced_integration ? 0.5 : 0.5 + (point - 0.5) * std::numbers::inv_sqrt3;
  }
};

/// The values of all fields at a node.
template <class Number>
struct Node {
  Frame<Number> q;
  Frame<Number> v;
  Number temperature{};
  Number voltage{};
};

/// The unknowns leave out what is held at the ends: V at the first node, all else at both.
template <class Number>
inline Node<Number> node_at(int node, const Constants& constants, const Number* voltage,
                            const Number* q, const Number* v, const Number* temperature) {
  if (node == 0) return {};
  if (node == constants.elements) return {{}, {}, {}, voltage[node - 1]};
  const auto frame = [node](const Number* all) -> Frame<Number> {
    const Number* const at = all + 9 * (node - 1);
    return {{{at[0], at[1], at[2]}, {at[3], at[4], at[5]}, {at[6], at[7], at[8]}}};
  };
  return {frame(q), frame(v), temperature[node - 1], voltage[node - 1]};
}

/// One linear element.
template <class Number>
struct Element {
  Element(const Constants& given, const Node<Number>& first, const Node<Number>& second)
      : constants(given),
        left(first),
        right(second),
        slope{per_length * (right.q[0] - left.q[0]), per_length * (right.q[1] - left.q[1]),
              per_length * (right.q[2] - left.q[2])} {}

  [[nodiscard]] Triple<Number> displacement(int part, double s) const {
    return (1 - s) * left.q[part] + s * right.q[part];
  }
  [[nodiscard]] Triple<Number> velocity(int part, double s) const {
    return (1 - s) * left.v[part] + s * right.v[part];
  }
  [[nodiscard]] Number temperature(double s) const {
    return (1 - s) * left.temperature + s * right.temperature;
  }

  /// j = sigma (-V' + (v x B).r' - S T'), at the fraction s of the element.
  [[nodiscard]] Number current(double s) const {
    return constants.sigma *
           (dot(cross(velocity(0, s), constants.magnetic), tangent) -
            per_length * (right.voltage - left.voltage) - constants.seebeck * temperature_slope);
  }

  const Constants& constants;
  const Node<Number>& left;
  const Node<Number>& right;
  double per_length = 1 / constants.spacing;
  Frame<Number> slope;  ///< u', d1', d2'
  Triple<Number> tangent{slope[0].x + 1, slope[0].y, slope[0].z};
  Number temperature_slope = per_length * (right.temperature - left.temperature);
};

/// The section at the fraction s of an element. At its point (X1, X2), the deformation gradient F
/// has the columns r' + X1 g1' + X2 g2', g1 and g2, and J = det F.
template <class Number>
class Section {
 public:
  using Points = std::array<Number, 4>;

  Section(const Element<Number>& element, double s)
      : element_(element),
        d1_(element.displacement(1, s)),
        d2_(element.displacement(2, s)),
        temperature_(element.temperature(s)) {
    const Number centre = dot(element.slope[0], normal_) + tilt_.x;
    for (int a = 0; a < 2; ++a) {
      const Number change = element.constants.offset * dot(element.slope[a + 1], normal_);
      swelling_[2 * a] = centre + change;
      swelling_[2 * a + 1] = centre - change;
    }
  }

  [[nodiscard]] bool is_inverted() const {
    return !(swelling_[0] > -1 && swelling_[1] > -1 && swelling_[2] > -1 && swelling_[3] > -1);
  }

  [[nodiscard]] Number mu() const { return constants().mu + constants().alpha_mu * temperature_; }
  [[nodiscard]] Number lambda() const {
    return constants().lambda + constants().alpha_lambda * temperature_;
  }

  /// Means over the section of the columns of P = mu F + (lambda ln J - mu) cof(F) / J.
  struct Stress {
    Frame<Number> axial;                    ///< P0, X1 P0 and X2 P0
    std::array<Triple<Number>, 2> lateral;  ///< P1 and P2
  };

  /// With k = (lambda ln J + mu (J - 1)) / J, this is P = mu (F - cof F) + k cof F. NaN if the
  /// section is inverted.
  [[nodiscard]] Stress stress() const {
    using std::log1p;
    const Number shear = is_inverted() ? Number(std::numeric_limits<double>::quiet_NaN()) : mu();
    Points k;
    for (int p = 0; p < 4; ++p) {
      k[p] = shear * swelling_[p];
      if (constants().has_lambda) k[p] += lambda() * log1p(swelling_[p]);
      k[p] /= 1 + swelling_[p];
    }
    const Frame<Number>& slope = element_.slope;
    const Number mean = 0.25 * (k[0] + k[1] + k[2] + k[3]);
    const Number moment1 = 0.25 * constants().offset * (k[0] - k[1]);
    const Number moment2 = 0.25 * constants().offset * (k[2] - k[3]);
    const Number bending = constants().gyration * shear;
    const Triple<Number> lever =
        mean * element_.tangent + moment1 * slope[1] + moment2 * slope[2] - shear * slope[0];
    return {{shear * (slope[0] - tilt_) + mean * normal_, bending * slope[1] + moment1 * normal_,
             bending * slope[2] + moment2 * normal_},
            {shear * Triple<Number>{d1_.x, d1_.y - d2_.z, d1_.z + d2_.y} + cross(g2_, lever),
             shear * Triple<Number>{d2_.x, d2_.y + d1_.z, d2_.z - d1_.y} + cross(lever, g1_)}};
  }

  /// first e1 + second e2 at each point, with e1 = (F:F - 3) / 2 - ln J and e2 = (ln J)^2 / 2.
  [[nodiscard]] Points invariants(const auto& first, const auto& second) const {
    using std::log;
    const Frame<Number>& slope = element_.slope;
    const double offset = constants().offset;
    const Number centre = slope[0].x + d1_.y + d2_.z +
                          0.5 * (dot(slope[0], slope[0]) + dot(d1_, d1_) + dot(d2_, d2_));
    Points result;
    for (int a = 0; a < 2; ++a) {
      const Number even = centre + 0.5 * offset * offset * dot(slope[a + 1], slope[a + 1]);
      const Number odd = offset * dot(element_.tangent, slope[a + 1]);
      result[2 * a] = even + odd;
      result[2 * a + 1] = even - odd;
    }
    for (int p = 0; p < 4; ++p) {
      const Number logarithm = log(1 + swelling_[p]);
      result[p] = first * (result[p] - logarithm) + 0.5 * second * logarithm * logarithm;
    }
    return result;
  }

  /// The mean of 1 / C, with C = rho c + alpha_mu e1 + alpha_lambda e2. NaN unless C is positive.
  [[nodiscard]] Number inverse_capacity() const {
    Number sum = 0;
    for (const Number& change : invariants(constants().alpha_mu, constants().alpha_lambda)) {
      const Number capacity = constants().density * constants().heat_capacity + change;
      sum += (capacity > 0 ? 0.25 : std::numeric_limits<double>::quiet_NaN()) / capacity;
    }
    return sum;
  }

 private:
  [[nodiscard]] const Constants& constants() const { return element_.constants; }

  const Element<Number>& element_;
  Triple<Number> d1_;
  Triple<Number> d2_;
  Number temperature_;
  Triple<Number> g1_{d1_.x, d1_.y + 1, d1_.z};
  Triple<Number> g2_{d2_.x, d2_.y, d2_.z + 1};
  /// g1 x g2 - e_x
  Triple<Number> tilt_ = cross(d1_, d2_) + Triple<Number>{d1_.y + d2_.z, -d1_.x, -d2_.x};
  Triple<Number> normal_{tilt_.x + 1, tilt_.y, tilt_.z};
  Points swelling_;  ///< J - 1
};

/// Calls visit(index, element) for each element. Element i joins the nodes i and i + 1.
inline void for_each_element(const Constants& constants, const auto& voltage, const auto& q,
                             const auto& v, const auto& temperature, auto&& visit) {
  using Number = std::remove_cvref_t<decltype(*q.data())>;
  const auto at = [&](int node) {
    return node_at(node, constants, voltage.data(), q.data(), v.data(), temperature.data());
  };
  Node<Number> left;
  for (int index = 0; index < constants.elements; ++index) {
    const Node<Number> right = at(index + 1);
    visit(index, Element<Number>(constants, left, right));
    left = right;
  }
}

}  // namespace marcher::models::detail::beam
