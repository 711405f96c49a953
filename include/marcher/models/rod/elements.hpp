#pragma once

// The elements of the discrete elastic rod (Bergou, Wardetzky, Robinson, Audoly and Grinspun 2008,
// with the time-parallel frames of Bergou, Audoly, Vouga, Wardetzky and Grinspun 2010).
// Node i holds unknowns 4 i to 4 i + 2, and the twist angle of edge i is unknown 4 i + 3.

#include <Eigen/Core>
#include <array>
#include <cmath>
#include <numeric>

#include <marcher/autodiff/dual.hpp>
#include <marcher/models/common/triple.hpp>

namespace marcher::models::detail::rod {

/// The edge from the node that begins at x[first] to the one `stride` entries on.
template <class Number>
Triple<Number> edge_at(const Number* x, int stride = 4) {
  return {x[stride] - x[0], x[stride + 1] - x[1], x[stride + 2] - x[2]};
}

/// u, which is normal to the unit vector `from`, after the least rotation that takes that to `to`.
template <class Number, class Given>
Triple<Number> transport(const Triple<Given>& u, const Triple<Given>& from,
                         const Triple<Number>& to) {
  const Number factor = dot(to, u) / (1 + dot(to, from));
  return {u.x - factor * (from.x + to.x), u.y - factor * (from.y + to.y),
          u.z - factor * (from.z + to.z)};
}

/// An edge's tangent, first director and twist angle at the last accepted step.
struct StoredFrame {
  Triple<double> tangent;
  Triple<double> director;
  double angle = 0;
};

/// The frame of an edge in a trial state: the stored one, transported and then turned.
template <class Number>
struct Frame {
  Frame(const StoredFrame& stored, const Triple<Number>& edge, const Number& angle) {
    using std::cos, std::sin, std::sqrt;
    inverse_length = 1 / sqrt(dot(edge, edge));
    tangent = inverse_length * edge;
    const Triple<Number> carried = transport(stored.director, stored.tangent, tangent);
    const Number turn = angle - stored.angle;
    first = cos(turn) * carried + sin(turn) * cross(tangent, carried);
    second = cross(tangent, first);
  }

  Number inverse_length;
  Triple<Number> tangent;
  Triple<Number> first;
  Triple<Number> second;
};

/// The strain is the squared length, which is quadratic, so its discrete gradient is exact.
struct Stretch {
  Eigen::Index edge;
  double rest_length;
  double stiffness;  ///< E A

  [[nodiscard]] std::array<Eigen::Index, 6> unknowns() const {
    const Eigen::Index i = 4 * edge;
    return {i, i + 1, i + 2, i + 4, i + 5, i + 6};
  }
  static auto strains(const auto& x) { return dot(edge_at(x.data(), 3), edge_at(x.data(), 3)); }
  static void strain_gradient(const auto& x, const auto& stress, auto& gradient) {
    for (int axis = 0; axis < 3; ++axis) {
      gradient[3 + axis] = 2 * stress[0] * (x[3 + axis] - x[axis]);
      gradient[axis] = -gradient[3 + axis];
    }
  }
  auto energy(const auto& square) const {
    using std::sqrt;
    const auto extension = sqrt(square[0]) - rest_length;
    return stiffness / (2 * rest_length) * extension * extension;
  }
};

/// Bending and twist at the node between two edges. The strains are the two material curvatures
/// and the twist, each integrated over the node's Voronoi length.
struct Hinge {
  Eigen::Index edge;          ///< the first of the two
  const StoredFrame* frames;  ///< of both
  std::array<double, 3> rest;
  double bending;   ///< E I over the Voronoi length
  double twisting;  ///< G J over the Voronoi length

  [[nodiscard]] std::array<Eigen::Index, 11> unknowns() const {
    std::array<Eigen::Index, 11> all{};
    std::iota(all.begin(), all.end(), 4 * edge);
    return all;
  }

  template <class Vector, class Number = typename Vector::Scalar>
  std::array<Number, 3> strains(const Vector& x) const {
    using std::atan2;
    const Frame<Number> a(frames[0], edge_at(x.data()), x[3]);
    const Frame<Number> b(frames[1], edge_at(x.data() + 4), x[7]);
    const Triple<Number> half_binormal =
        (1 / (1 + dot(a.tangent, b.tangent))) * cross(a.tangent, b.tangent);
    const Triple<Number> carried = transport(a.first, a.tangent, b.tangent);
    return {dot(half_binormal, a.second + b.second), -dot(half_binormal, a.first + b.first),
            atan2(-dot(carried, b.second), dot(carried, b.first))};
  }

  auto energy(const auto& strain) const {
    const auto square = [&](int i) {
      return (strain[i] - rest.data()[i]) * (strain[i] - rest.data()[i]);
    };
    return bending / 2 * (square(0) + square(1)) + twisting / 2 * square(2);
  }

  /// The gradient of stress . strains(x).
  template <class Vector, class Number = typename Vector::Scalar>
  void strain_gradient(const Vector& x, const auto& stress, Vector& gradient) const {
    const auto slopes = by_edges(Frame<Number>(frames[0], edge_at(x.data()), x[3]),
                                 Frame<Number>(frames[1], edge_at(x.data() + 4), x[7]), stress);
    to_nodes([&](int i) -> const Number& { return slopes.data()[i]; }, gradient.data());
  }

  /// Its Hessian. The hinge sees only its two edges, so 8 directions of differentiation serve.
  void strain_hessian(const Eigen::Matrix<double, 11, 1>& x, const Eigen::Vector3d& stress,
                      Eigen::Matrix<double, 11, 11>& hessian) const {
    using Number = Dual<double, 8>;
    const auto frame = [&](int first) {
      const Triple<double> vector = edge_at(x.data() + first);
      return Frame<Number>(
          frames[first / 4],
          {Number::variable(vector.x, first), Number::variable(vector.y, first + 1),
           Number::variable(vector.z, first + 2)},
          Number::variable(x[first + 3], first + 3));
    };
    const auto slopes = by_edges(frame(0), frame(4), stress);
    double half[8][11];
    for (int row = 0; row < 8; ++row) {
      to_nodes([&](int i) { return slopes.data()[row].derivative(i); }, half[row]);
    }
    for (int column = 0; column < 11; ++column) {
      to_nodes([&](int i) { return half[i][column]; }, hessian.data() + 11 * column);  // symmetric
    }
  }

  /// Turns derivatives by each edge's vector and angle into those by the 11 unknowns.
  static void to_nodes(auto&& by_edge, auto* result) {
    for (int i = 0; i < 3; ++i) {
      result[i] = -by_edge(i);
      result[4 + i] = by_edge(i) - by_edge(4 + i);
      result[8 + i] = by_edge(4 + i);
    }
    result[3] = by_edge(3);
    result[7] = by_edge(7);
  }

  /// The gradient by each edge's vector and angle.
  template <class Number>
  std::array<Number, 8> by_edges(const Frame<Number>& a, const Frame<Number>& b,
                                 const auto& stress) const {
    const Number scale = 1 / (1 + dot(a.tangent, b.tangent));
    const Triple<Number> half_binormal = scale * cross(a.tangent, b.tangent);
    const Triple<Number> moment =
        stress[0] * (a.second + b.second) - stress[1] * (a.first + b.first);
    std::array<Number, 8> slopes;
    const Triple<Number> shared =
        stress[2] * half_binormal - (scale * dot(half_binormal, moment)) * (a.tangent + b.tangent);
    const auto by_edge = [&](const Frame<Number>& own, const Frame<Number>& other,
                             const StoredFrame& stored, int side, Number* result) {
      const Number torque =
          side * stress[2] - dot(half_binormal, stress[0] * own.first + stress[1] * own.second);
      // Away from the stored tangent, transport also turns the frame about the edge.
      const Triple<Number> holonomy =
          (torque / (1 + dot(own.tangent, stored.tangent))) * cross(own.tangent, stored.tangent);
      const Triple<Number> force =
          own.inverse_length * (shared - (side * scale) * cross(other.tangent, moment) + holonomy);
      result[0] = force.x;
      result[1] = force.y;
      result[2] = force.z;
      result[3] = torque;
    };
    by_edge(a, b, frames[0], -1, slopes.data());
    by_edge(b, a, frames[1], 1, slopes.data() + 4);
    return slopes;
  }
};

}  // namespace marcher::models::detail::rod
