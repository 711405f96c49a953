#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <complex>
#include <cstdint>
#include <limits>
#include <utility>

#include <marcher/core/scalar.hpp>

namespace marcher::detail {

enum class Family : std::uint8_t { radau, gauss, lobatto };

/// The coefficients of Radau IIA, Gauss or Lobatto IIIC, computed in the precision of the run.
/// With stage increments Z, the stage slopes are Z A^-T / h. Newton's matrix is split by the
/// eigenvectors of A^-1 into one system for each real eigenvalue and each complex pair (Butcher
/// 1976).
template <RealNumber Real, Family Kind, int Stages>
class CollocationScheme {
 public:
  template <class Number>
  using Row = std::array<Number, Stages>;
  template <class Number>
  using Square = std::array<Row<Number>, Stages>;
  static constexpr int reals = Stages % 2;
  static constexpr int pairs = Stages / 2;
  static constexpr int order = 2 * Stages - (Kind == Family::gauss   ? 0
                                             : Kind == Family::radau ? 1
                                                                     : 2);

  /// The table, which is computed once and never changes.
  static const CollocationScheme& get() {
    static const CollocationScheme scheme;
    return scheme;
  }

  Row<Real> nodes{};
  Square<Real> inverse{};  ///< A^-1
  Row<Real> result{};      ///< y1 = y0 + sum of result_i Z_i
  Row<Real>
      start_slope{};  ///< h u'(t0) = sum of start_slope_i Z_i, for the collocation polynomial u
  Row<Real> lagrange_scale{};  ///< 1 / (c_i times the product of c_i - c_k); for nodes other than 0
  Square<Real> basis{};        ///< T: the real eigenvector, then the two parts of each complex one
  Square<Real> inverse_basis{};
  Row<Real> eigenvalues{};  ///< laid out like the columns of T

 private:
  using Wide = std::conditional_t<std::floating_point<Real>, long double, Real>;
  using Complex = std::complex<long double>;

  CollocationScheme() {
    const Row<Wide> c = find_nodes();
    Square<Wide> values{};  // of the Legendre polynomials at the nodes
    for (int i = 0; i < Stages; ++i) std::copy_n(&legendre(c[i])[1], Stages, values[i].data());
    const Square<Wide> lagrange = inverted(values);  // column j expands Lagrange's polynomial j
    const Row<Wide>& b = lagrange[0];
    const Square<Wide> w = inverted(stage_matrix(c, lagrange));
    Square<long double> rounded{};
    for (int i = 0; i < Stages; ++i) {
      nodes[i] = static_cast<Real>(c[i]);
      Wide to_result = 0;
      Wide to_start = 0;
      Wide spread = c[i];
      for (int j = 0; j < Stages; ++j) {
        inverse[i][j] = static_cast<Real>(w[i][j]);
        rounded[i][j] = static_cast<long double>(w[i][j]);
        if (j != i) spread *= c[i] - c[j];
        to_result += b[j] * w[j][i];
        for (int k = 0; k < Stages; ++k)
          to_start += (k % 2 == 0 ? 1 : -1) * lagrange[k][j] * w[j][i];
      }
      if (spread != 0) lagrange_scale[i] = static_cast<Real>(1 / spread);
      result[i] = static_cast<Real>(to_result);
      start_slope[i] = static_cast<Real>(to_start);
    }
    diagonalise(rounded);
  }

  /// Legendre's polynomials P on [0, 1], from degree -1 to s.
  static std::array<Wide, Stages + 2> legendre(const Wide& x) {
    std::array<Wide, Stages + 2> p{0, 1};
    for (int k = 0; k < Stages; ++k)
      p[k + 2] = ((2 * k + 1) * (2 * x - 1) * p[k + 1] - k * p[k]) / (k + 1);
    return p;
  }

  /// The roots of P_s, P_s - P_(s-1) or P_s - P_(s-2).
  static Row<Wide> find_nodes() {
    const auto polynomial = [](const Wide& x) -> Wide {
      constexpr int lower = Kind == Family::gauss ? 0 : Kind == Family::radau ? Stages : Stages - 1;
      const auto p = legendre(x);
      return p[Stages + 1] - p[lower];
    };
    Row<Wide> roots{};
    roots.back() = 1;
    constexpr int cells = 1001;
    int found = Kind == Family::lobatto ? 1 : 0;
    for (int cell = 1; cell + 1 < cells; ++cell) {
      Wide low = Wide(cell) / cells;
      Wide high = Wide(cell + 1) / cells;
      const bool negative = polynomial(low) < 0;
      if (negative == (polynomial(high) < 0)) continue;
      for (int bit = 0; bit < 4 * std::numeric_limits<Wide>::digits10; ++bit) {
        const Wide middle = (low + high) / 2;
        ((polynomial(middle) < 0) == negative ? low : high) = middle;
      }
      roots[found++] = low;
    }
    return roots;
  }

  /// a_ij is the integral of Lagrange's polynomial j up to c_i, and that of P_k is (P_(k+1) -
  /// P_(k-1)) / (4 k + 2). Lobatto IIIC gives up the highest degree for a_i1 = b_1 (Chipman 1971).
  static Square<Wide> stage_matrix(const Row<Wide>& c, const Square<Wide>& lagrange) {
    Square<Wide> a{};
    for (int i = 0; i < Stages; ++i) {
      const auto p = legendre(c[i]);
      for (int k = 0; k < Stages; ++k) {
        Wide integral = k == 0 ? c[i] : Wide((p[k + 2] - p[k]) / (4 * k + 2));
        if (Kind == Family::lobatto && k == Stages - 1)
          integral = (lagrange[0][0] - a[i][0]) / lagrange[k][0];
        for (int j = 0; j < Stages; ++j) a[i][j] += integral * lagrange[k][j];
      }
    }
    return a;
  }

  /// Gauss-Jordan elimination with partial pivoting. It compiles faster than SmallFactors.
  template <RealNumber Number>
  static Square<Number> inverted(Square<Number> matrix) {
    Square<Number> solved{};
    for (int i = 0; i < Stages; ++i) solved[i][i] = 1;
    for (int k = 0; k < Stages; ++k) {
      for (int i = k + 1; i < Stages; ++i) {
        if (magnitude(matrix[i][k]) <= magnitude(matrix[k][k])) continue;
        std::swap(matrix[i], matrix[k]);
        std::swap(solved[i], solved[k]);
      }
      for (int i = 0; i < Stages; ++i) {
        const Number factor = (matrix[i][k] - (i == k ? 1 : 0)) / matrix[k][k];
        const Row<Number> pivot_row = matrix[k];
        const Row<Number> solved_row = solved[k];
        for (int j = 0; j < Stages; ++j) {
          matrix[i][j] = i == k ? Number(pivot_row[j] / pivot_row[k])
                                : Number(matrix[i][j] - factor * pivot_row[j]);
          solved[i][j] = i == k ? Number(solved_row[j] / pivot_row[k])
                                : Number(solved[i][j] - factor * solved_row[j]);
        }
      }
    }
    return solved;
  }

  /// The split only steers Newton's method, so long double is enough for any scalar. The recursion
  /// of Faddeev and LeVerrier gives the characteristic polynomial and the adjugate, whose columns
  /// are eigenvectors. The roots come from the iteration of Durand and Kerner.
  void diagonalise(const Square<long double>& matrix) {
    std::array<Square<long double>, Stages + 1> adjugate{};
    Row<long double> coefficients{};
    for (int i = 0; i < Stages; ++i) adjugate[0][i][i] = 1;
    for (int k = 0; k < Stages; ++k) {
      Square<long double>& next = adjugate[k + 1];
      for (int i = 0; i < Stages; ++i) {
        for (int j = 0; j < Stages; ++j) {
          for (int m = 0; m < Stages; ++m) next[i][j] += matrix[i][m] * adjugate[k][m][j];
        }
        coefficients[k] -= next[i][i] / (k + 1);
      }
      for (int i = 0; i < Stages; ++i) next[i][i] += coefficients[k];
    }
    Square<long double> vectors{};
    int column = reals;
    for (const Complex& root : roots_of(coefficients)) {
      const bool is_real = std::abs(root.imag()) < 1e-6L;
      if (!is_real && root.imag() < 0) continue;
      Row<Complex> vector{};
      for (int i = 0; i < Stages; ++i) {
        for (int k = 0; k < Stages; ++k) vector[i] = vector[i] * root + adjugate[k][i].back();
      }
      const int place = is_real ? 0 : std::exchange(column, column + 2);
      for (int i = 0; i < Stages; ++i) {
        const Complex entry = vector[i] / vector.back();
        vectors[i][place] = entry.real();
        if (!is_real) vectors[i][place + 1] = -entry.imag();
      }
      eigenvalues[place] = static_cast<Real>(root.real());
      if (!is_real) eigenvalues[place + 1] = static_cast<Real>(root.imag());
    }
    const Square<long double> inverse_vectors = inverted(vectors);
    for (int i = 0; i < Stages; ++i) {
      for (int j = 0; j < Stages; ++j) {
        basis[i][j] = static_cast<Real>(vectors[i][j]);
        inverse_basis[i][j] = static_cast<Real>(inverse_vectors[i][j]);
      }
    }
  }

  /// The roots of x^s + coefficients[0] x^(s-1) + ...
  static Row<Complex> roots_of(const Row<long double>& coefficients) {
    Row<Complex> roots{};
    for (int i = 0; i < Stages; ++i) roots[i] = std::polar(2.0L * Stages, 0.4L + 6.0L * i / Stages);
    constexpr int sweeps = 60;
    for (int sweep = 0; sweep < sweeps; ++sweep) {
      for (int i = 0; i < Stages; ++i) {
        Complex value = 1;
        for (const long double coefficient : coefficients) value = value * roots[i] + coefficient;
        for (int j = 0; j < Stages; ++j) {
          if (j != i) value /= roots[i] - roots[j];
        }
        roots[i] -= value;
      }
    }
    return roots;
  }
};

}  // namespace marcher::detail
