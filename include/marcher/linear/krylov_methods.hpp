#pragma once

// Each method overwrites b with the x for which |b - A x| is at most the goal, and returns whether
// it got there. A is known only by apply(x, product). Neither method allocates in `solve`.

#include <Eigen/Core>
#include <cmath>
#include <utility>
#include <vector>

#include <marcher/core/rows.hpp>

namespace marcher::detail {

template <RealNumber Real>
struct KrylovGoal {
  Real residual;
  int most_iterations;
};

/// Restarted GMRES with modified Gram-Schmidt (Saad and Schultz 1986).
template <ScalarNumber Number>
class Gmres {
 public:
  using Vector = Eigen::VectorX<Number>;
  using Real = RealOf<Number>;

  Gmres(Index size, int restart)
      : basis_(restart + 1, Vector(size)),
        rotations_(restart),
        triangle_(restart, restart),
        coordinates_(restart + 1),
        b_(size) {}

  bool solve(auto&& apply, Vector& x, const KrylovGoal<Real>& goal) {
    b_ = x;
    basis_[0] = x;
    set_zero(x);
    for (int left = goal.most_iterations; left > 0;) {
      Real residual = basis_[0].norm();
      if (residual <= goal.residual) return true;
      basis_[0] *= 1 / residual;
      coordinates_[0] = residual;
      int count = 0;
      for (; count < triangle_.cols() && left > 0 && residual > goal.residual; --left) {
        apply(basis_[count], basis_[count + 1]);
        residual = extend(count++);
      }
      for (int k = count - 1; k >= 0; --k) {
        for (int j = k + 1; j < count; ++j) coordinates_[k] -= triangle_(k, j) * coordinates_[j];
        coordinates_[k] /= triangle_(k, k);
        x += coordinates_[k] * basis_[k];
      }
      if (!is_finite(residual) || !all_finite(x)) return false;
      if (residual <= goal.residual) return true;
      if (left == 0) break;
      apply(x, basis_[0]);
      basis_[0] = b_ - basis_[0];
    }
    return false;
  }

 private:
  /// Makes vector k + 1 orthonormal to those before it. Returns the least residual in their span.
  Real extend(int k) {
    Vector& next = basis_[k + 1];
    for (int j = 0; j <= k; ++j) {
      triangle_(j, k) = basis_[j].dot(next);
      next -= triangle_(j, k) * basis_[j];
    }
    const Real length = next.norm();
    if (length > 0) next *= 1 / length;
    for (int j = 0; j < k; ++j) rotate(j, triangle_(j, k), triangle_(j + 1, k));
    using std::abs, std::hypot;
    const Real diagonal = hypot(abs(triangle_(k, k)), length);
    rotations_[k] = {triangle_(k, k) / diagonal, length / diagonal};
    triangle_(k, k) = diagonal;
    coordinates_[k + 1] = 0;
    rotate(k, coordinates_[k], coordinates_[k + 1]);
    return abs(coordinates_[k + 1]);
  }

  void rotate(int k, Number& upper, Number& lower) const {
    const auto& [cosine, sine] = rotations_[k];
    const Number rotated = Eigen::numext::conj(cosine) * upper + sine * lower;
    lower = cosine * lower - sine * upper;
    upper = rotated;
  }

  std::vector<Vector> basis_;
  std::vector<std::pair<Number, Real>> rotations_;
  Eigen::MatrixX<Number> triangle_;
  Vector coordinates_;
  Vector b_;
};

/// BiCGSTAB (van der Vorst 1992). Each product with A counts as an iteration.
template <ScalarNumber Number>
class Bicgstab {
 public:
  using Vector = Eigen::VectorX<Number>;
  using Real = RealOf<Number>;

  explicit Bicgstab(Index size) : r_(size), shadow_(size), p_(size), v_(size), t_(size) {}

  bool solve(auto&& apply, Vector& x, const KrylovGoal<Real>& goal) {
    r_ = x;
    set_zero(x);
    Number rho = 0;
    for (int left = goal.most_iterations; left > 0; left -= 2) {
      // Starts afresh where the shadow residual has become orthogonal to the true one.
      if (left == goal.most_iterations ||
          magnitude(rho) <= epsilon<Real>() * shadow_.norm() * r_.norm()) {
        shadow_ = p_ = r_;
        rho = r_.squaredNorm();
      }
      apply(p_, v_);
      const Number alpha = rho / shadow_.dot(v_);
      if (advance(x, alpha, p_, v_) <= goal.residual) return true;
      apply(r_, t_);
      const Number omega = t_.dot(r_) / t_.squaredNorm();
      const Real residual = advance(x, omega, r_, t_);
      if (residual <= goal.residual) return true;
      if (!is_finite(residual)) break;
      const Number previous = std::exchange(rho, shadow_.dot(r_));
      p_ = r_ + (rho / previous * alpha / omega) * (p_ - omega * v_);
    }
    return false;
  }

 private:
  Real advance(Vector& x, const Number& length, const Vector& direction, const Vector& image) {
    x += length * direction;
    r_ -= length * image;
    return r_.norm();
  }

  Vector r_;
  Vector shadow_;
  Vector p_;
  Vector v_;
  Vector t_;
};

}  // namespace marcher::detail
