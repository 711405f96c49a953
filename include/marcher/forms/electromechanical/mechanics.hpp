#pragma once

#include <cmath>
#include <vector>

#include <marcher/forms/electromechanical/coefficients.hpp>
#include <marcher/forms/electromechanical/form.hpp>
#include <marcher/forms/electromechanical/rotation.hpp>
#include <marcher/linear/bordered_factors.hpp>

namespace marcher::detail {

/// Generalised coordinates with a constant mass matrix, followed by free rigid bodies. A
/// displacement has the layout of a velocity; it turns a body by a rotation vector in its own axes.
template <std::same_as<double> Real>  // so that only its users compile it
class BasicMechanics {
 public:
  using Vector = Eigen::VectorX<Real>;
  using Matrix = Eigen::MatrixX<Real>;

  BasicMechanics() = default;

  /// Each degree of freedom keeps its velocity until its time in `release`.
  BasicMechanics(const Matrix& mass, std::vector<RigidBody> bodies, Vector release)
      : coordinates_(mass.rows()),
        bodies_(std::move(bodies)),
        release_(std::move(release)),
        mass_(zeros<Matrix>(freedoms(), freedoms())),
        masked_(mass_),
        factors_(freedoms(), freedoms()) {
    place_block(mass, 0, mass_);
    for (Index body = 0; body < body_count(); ++body) {
      const auto& [weight, inertia] = bodies_.data()[body];
      if (!(is_finite(weight) && weight > 0)) {
        refuse({"the mass of rigid body ", body, " is ", weight, ", and must be positive"});
      }
      require_symmetric(inertia, text({"the inertia tensor of rigid body ", body}));
      for (Index axis = spin(body) - 3; axis < spin(body); ++axis) mass_(axis, axis) = weight;
      place_block(inertia, spin(body), mass_);
    }
    if (factors_.factor(mass_)) return;
    const Index bad = factors_.bad_column();
    if (bad < coordinates_) {
      refuse({"the mass matrix is not positive definite at coordinate ", bad, ", whose mass is ",
              mass(bad, bad)});
    }
    refuse({"the inertia tensor of rigid body ", (bad - coordinates_) / 6,
            " is not positive definite"});
  }

  [[nodiscard]] Index body_count() const { return std::ssize(bodies_); }
  [[nodiscard]] Index positions() const { return coordinates_ + 7 * body_count(); }
  [[nodiscard]] Index freedoms() const { return coordinates_ + 6 * body_count(); }
  [[nodiscard]] const Vector& release_times() const { return release_; }
  /// Makes displacements in different units comparable.
  [[nodiscard]] double weight(Index freedom) const { return mass_(freedom, freedom); }

  /// The size of the coordinate that a degree of freedom moves, against which it is rounded.
  [[nodiscard]] double extent(const Vector& q, Index freedom) const {
    if (freedom < coordinates_) return std::abs(q[freedom]);
    const Index local = freedom - coordinates_;
    return local % 6 < 3 ? std::abs(q[freedom + local / 6]) : 1;
  }

  /// Turns forces at time t into accelerations, by the equations of Newton and Euler.
  void accelerate(double t, const Vector& v, Vector& force) {
    for (Index body = 0; body < body_count(); ++body) {
      const Index at = spin(body);
      rotation::Triple momentum{};
      for_each_entry(bodies_.data()[body].inertia, [&](Index row, Index axis, double moment) {
        momentum.data()[row] += moment * v[at + axis];
      });
      const rotation::Triple gyroscopic = rotation::cross(momentum, rotation::triple(&v[at]));
      for (int axis = 0; axis < 3; ++axis) force[at + axis] += gyroscopic.data()[axis];
    }
    Index held = 0;
    for (Index freedom = 0; freedom < freedoms(); ++freedom) {
      if (t >= release_[freedom]) continue;
      force[freedom] = 0;
      ++held;
    }
    if (held != held_) hold(t, held);
    factors_.solve(force);
  }

  /// moved = q displaced by u. The two may be the same vector.
  void displace(const Vector& q, const Vector& u, Vector& moved) const {
    for_each_straight([&](Index place, Index freedom) { moved[place] = q[place] + u[freedom]; });
    for (Index body = 0; body < body_count(); ++body) {
      const rotation::Quaternion turn = rotation::exponential(rotation::triple(&u[spin(body)]));
      std::ranges::copy(rotation::compose(orientation(q, body), turn), &moved[quaternion(body)]);
    }
    normalise(moved);
  }

  /// The shortest displacement u that takes q to `moved`.
  void displacement(const Vector& q, const Vector& moved, Vector& u) const {
    for_each_straight([&](Index place, Index freedom) { u[freedom] = moved[place] - q[place]; });
    for (Index body = 0; body < body_count(); ++body) {
      std::ranges::copy(rotation::between(orientation(q, body), orientation(moved, body)),
                        &u[spin(body)]);
    }
  }

  /// Writes dq/dt to the leading entries of `rate`.
  void rates(const Vector& q, const Vector& v, Vector& rate) const {
    for_each_straight([&](Index place, Index freedom) { rate[place] = v[freedom]; });
    for (Index body = 0; body < body_count(); ++body) {
      const auto [x, y, z] = rotation::triple(&v[spin(body)]);
      std::ranges::copy(rotation::compose(orientation(q, body), {0, x / 2, y / 2, z / 2}),
                        &rate[quaternion(body)]);
    }
  }

  /// Gives the quaternions unit length, and returns the largest departure from it.
  double normalise(Vector& q) const {
    double departure = 0;
    for (Index body = 0; body < body_count(); ++body) {
      departure = std::max(departure, std::abs(rotation::normalise(&q[quaternion(body)]) - 1));
    }
    return departure;
  }

  /// Takes gradients with respect to a displacement from the point that u leads to, and makes them
  /// gradients with respect to u itself; or the reverse. They are `count` rows of `gradient`.
  void change_chart(const Vector& u, bool reverse, ColumnMatrix<Real>& gradient, Index first,
                    Index count) const {
    for (Index body = 0; body < body_count(); ++body) {
      const Index at = spin(body);
      const rotation::Tangent tangent(rotation::triple(&u[at]), reverse);
      for (Index row = first; row < first + count; ++row) {
        tangent.apply(gradient(row, at), gradient(row, at + 1), gradient(row, at + 2));
      }
    }
  }

 private:
  [[nodiscard]] Index quaternion(Index body) const { return coordinates_ + 7 * body + 3; }
  [[nodiscard]] Index spin(Index body) const { return coordinates_ + 6 * body + 3; }

  [[nodiscard]] rotation::Quaternion orientation(const Vector& q, Index body) const {
    return rotation::quaternion(&q[quaternion(body)]);
  }

  /// Calls visit(index in q, index in v) for all that is not a rotation.
  template <class Visit>
  void for_each_straight(Visit visit) const {
    for (Index index = 0; index < coordinates_; ++index) visit(index, index);
    for (Index body = 0; body < body_count(); ++body) {
      for (Index axis = -3; axis < 0; ++axis) visit(quaternion(body) + axis, spin(body) + axis);
    }
  }

  /// Cuts the held degrees of freedom out of the mass matrix. What is left is positive definite.
  void hold(double t, Index held) {
    for_each_entry(masked_, [&](Index row, Index column, double& entry) {
      entry =
          row == column || (t >= release_[row] && t >= release_[column]) ? mass_(row, column) : 0;
    });
    factors_.factor(masked_);
    held_ = held;
  }

  Index coordinates_ = 0;
  std::vector<RigidBody> bodies_;
  Vector release_;
  Matrix mass_;
  Matrix masked_;
  BorderedFactors factors_;
  Index held_ = 0;
};
using Mechanics = BasicMechanics<double>;

}  // namespace marcher::detail
