#pragma once

#include <array>
#include <cmath>

#include <marcher/core/norm.hpp>
#include <marcher/core/tuning.hpp>
#include <marcher/linear/polynomial.hpp>

namespace marcher::detail {

/// Finds the modes exp(lambda t) that make up a vector, by Arnoldi's method on
/// P = (alpha M - J)^-1 alpha M, whose eigenvalues are 1 / (1 - lambda / alpha). It needs only
/// solves, and so serves every form and every linear solver.
template <StateVector Vector, int Modes>
class ModeFinder {
 public:
  using Real = RealOf<typename Vector::Scalar>;

  explicit ModeFinder(Index size) : basis_(zero_vectors<Vector, Modes + 1>(size)) {}

  /// The vector to analyse, which `find` spoils.
  [[nodiscard]] Vector& start() { return basis_[0]; }

  /// The polynomial whose roots are lambda / alpha - shift. apply(vector) multiplies by P.
  Polynomial<double> find(const Norm<Vector>& norm, double shift, auto&& apply) {
    Square projected{};
    const auto length_of = [&](const Vector& x) { return std::sqrt(norm.inner(x, x)); };
    int count = 0;
    double length = length_of(basis_[0]);
    for (; length > 0 && count < Modes; ++count) {
      if (count > 0) projected[count][count - 1] = length;
      assign(basis_[count], static_cast<Real>(1 / length) * rows(basis_[count]));
      Vector& image = basis_[count + 1];
      image = basis_[count];
      apply(image);
      const double whole = length_of(image);
      for (int i = 0; i <= count; ++i) {
        projected[i][count] = norm.inner(basis_[i], image);
        subtract_from(image, static_cast<Real>(projected[i][count]) * rows(basis_[i]));
      }
      // Algebraic unknowns give the eigenvalue 0, which rounding must not make negative.
      projected[count][count] += tuning::mode_roundings * unit;
      length = length_of(image);
      if (!(length > std::sqrt(unit) * whole)) length = 0;
    }
    is_exact_ = length == 0;
    expand(projected, count, shift);
    return minors_[count];
  }

  /// Whether the last `find` may have a root on the right that is a mode of the system.
  [[nodiscard]] bool may_grow() const { return is_exact_ || !minors_[Modes - 1].is_stable(); }

  /// Whether one of its roots is such a mode.
  [[nodiscard]] bool has_settled(const std::complex<double>& root) const {
    if (is_exact_) return true;
    bool is_near = false;
    minors_[Modes - 1].for_each_root([&](const std::complex<double>& earlier) {
      is_near = is_near || std::abs(earlier - root) < tuning::mode_agreement * std::abs(root);
    });
    return is_near;
  }

 private:
  using Square = std::array<std::array<double, Modes>, Modes>;
  static constexpr double unit = std::same_as<Real, float> ? epsilon<float>() : epsilon<double>();

  /// det((1 - shift - x) H - I) for a Hessenberg matrix H, and its leading minors.
  void expand(const Square& matrix, int size, double shift) {
    minors_ = {{{.terms = {1}}}};
    for (int k = 0; k < size; ++k) {
      auto& sum = minors_[k + 1].terms;
      for (int i = 0; i <= k; ++i) {
        const double below = i > 0 ? matrix[i][i - 1] : 0;
        for (int power = k + 1; power >= 0; --power) {
          const auto times_entry = [&](const auto& terms) {
            return (1 - shift) * terms[power] - (power > 0 ? terms[power - 1] : 0);
          };
          sum[power] = matrix[i][k] * times_entry(minors_[i].terms) - below * times_entry(sum) -
                       (i == k ? minors_[i].terms[power] : 0);
        }
      }
      minors_[k + 1].degree = k + 1;
    }
  }

  std::array<Vector, Modes + 1> basis_;
  std::array<Polynomial<double>, Modes + 1> minors_;
  bool is_exact_ = false;  // whether the basis holds all modes of the vector
};

}  // namespace marcher::detail
