#pragma once

#include <algorithm>
#include <string>
#include <vector>

#include <marcher/forms/electromechanical/coefficients.hpp>
#include <marcher/forms/electromechanical/form.hpp>
#include <marcher/linear/bordered_factors.hpp>

namespace marcher::detail {

/// Calls visit(row, column) for each entry of a pair's block, in the order in which entries are
/// stored. A block on the diagonal has entries in its upper triangle only.
void for_each_in_block(const CircuitPair& pair, auto&& visit) {
  for (Index column = 0; column < pair.columns; ++column) {
    const Index rows = pair.row == pair.column ? column + 1 : pair.rows;
    for (Index row = 0; row < rows; ++row) visit(row, column);
  }
}

/// The algebra of the circuits. Vectors of currents hold the free ones, then those that stand for
/// magnetisation, then the imposed ones. The first two kinds are the unknowns.
///
/// Magnetisation m obeys S m = the flux that it links. With S taken off the inductance, it is a
/// circuit that has neither resistance nor flux, and eliminating it gives equation 31 of Tripodi et
/// al. (2015).
template <std::same_as<double> Real>  // so that only its users compile it
class BasicCircuits {
 public:
  using Vector = Eigen::VectorX<Real>;
  using Matrix = Eigen::MatrixX<Real>;

  /// The factors of L + weight R, which are kept for as long as they serve.
  struct Factors {
    BorderedFactors factors;
    double weight = 0;
    bool is_valid = false;
  };

  BasicCircuits() = default;

  /// Takes the constant parts of the matrices.
  BasicCircuits(Matrix inductance, const Matrix& resistance, const Matrix& material,
                const std::vector<CircuitPair>& pairs, bool resistance_moves)
      : free_(resistance.rows()),
        unknowns_(free_ + material.rows()),
        inductance_(std::move(inductance)),
        matrix_(zeros<ColumnMatrix<Real>>(unknowns_, unknowns_)),
        work_(zeros<Vector>(size())),
        magnetic_(material.rows(), material.rows()),
        matrix_moves_(resistance_moves) {
    for_each_entry(material, [&](Index row, Index column, double value) {
      inductance_(free_ + row, free_ + column) -= value;
    });
    for_each_entry(resistance, [&](Index row, Index column, double value) {
      if (value != 0) resistors_.push_back({{row, column}, value});
    });
    for (const CircuitPair& pair : pairs) add_pair(pair);
  }

  [[nodiscard]] Index size() const { return inductance_.rows(); }
  [[nodiscard]] Index free() const { return free_; }
  [[nodiscard]] Index unknowns() const { return unknowns_; }
  [[nodiscard]] Index entries() const { return std::ssize(places_); }
  [[nodiscard]] Index pair_count() const { return std::ssize(starts_) - 1; }
  /// The entries of a pair end where those of the next one begin.
  [[nodiscard]] Index first_entry(Index pair) const { return starts_.data()[pair]; }
  /// Whether the matrix of the unknowns depends on the configuration.
  [[nodiscard]] bool matrix_moves() const { return matrix_moves_; }
  [[nodiscard]] std::int64_t factorisations() const { return factorisations_; }
  [[nodiscard]] Factors make_factors() const { return {{unknowns_, free_}}; }

  /// result += factor W x, where W is the symmetric matrix with these entries.
  void add_product(double factor, const Vector& entries, const Vector& x, Vector& result) const {
    const double* entry = entries.data();
    const double* const from = x.data();
    double* const to = result.data();
    for (const auto& [row, column] : places_) {
      const double weight = factor * *entry++;
      to[row] += weight * from[column];
      if (row != column) to[column] += weight * from[row];
    }
  }

  /// result += factor R x.
  void add_drop(double factor, const Matrix& resistance, const Vector& x, Vector& result) const {
    for (const auto& [place, value] : resistors_) {
      result.data()[place.row] += factor * value * x.data()[place.column];
    }
    for_each_entry(resistance, [&](Index row, Index column, double value) {
      result[row] += factor * value * x[column];
    });
  }

  void flux(const Vector& entries, const Vector& x, Vector& result) const {
    for (Index row = 0; row < size(); ++row)
      result[row] = sum_of_products(x, column(inductance_, row));
    add_product(1, entries, x, result);
  }

  /// x' (dL/dq) x / 2.
  void force(const ColumnMatrix<Real>& gradient, const Vector& x, Vector& result) const {
    for (Index freedom = 0; freedom < gradient.cols(); ++freedom) {
      const double* entry = gradient.data() + freedom * gradient.rows();
      double sum = 0;
      for (const auto& [row, column] : places_) {
        sum += (row == column ? 0.5 : 1) * *entry++ * x.data()[row] * x.data()[column];
      }
      result[freedom] = sum;
    }
  }

  /// Factors L + weight R, where the moving parts of L and R are given.
  bool factor(Factors& target, const Vector& entries, const Matrix& resistance, double weight) {
    if (target.is_valid && !matrix_moves_ && weight == target.weight) return true;
    for (Index index = 0; index < unknowns_; ++index)
      assign(column(matrix_, index), column(inductance_, index));
    for (const double* entry = entries.data(); const auto& [row, column] : places_) {
      if (column < unknowns_) matrix_(row, column) += *entry;
      ++entry;
    }
    for (const auto& [place, value] : resistors_)
      matrix_(place.row, place.column) += weight * value;
    for_each_entry(resistance, [&](Index row, Index column, double value) {
      matrix_(row, column) += weight * value;
    });
    target.weight = weight;
    target.is_valid = target.factors.factor(matrix_);
    if (target.factors.renewed_columns() > 0) ++factorisations_;
    if (!target.is_valid) bad_circuit_ = target.factors.bad_column();
    return target.is_valid;
  }

  /// Takes a right-hand side in the unknowns of x and the imposed values behind it, and solves for
  /// the unknowns.
  void solve(const Factors& factors, const Vector& entries, Vector& x) const {
    for (Index imposed = unknowns_; imposed < size(); ++imposed) {
      subtract_from(slice(x, 0, unknowns_), x[imposed] * column(inductance_, imposed));
    }
    for (const double* entry = entries.data(); const auto& [row, column] : places_) {
      if (row < unknowns_ && column >= unknowns_) x.data()[row] -= *entry * x.data()[column];
      ++entry;
    }
    factors.factors.solve(x);
  }

  /// Finds the magnetisation in x from the other currents.
  bool magnetise(const Vector& entries, Vector& x) {
    const Index count = unknowns_ - free_;
    if (count == 0) return true;
    for (Index index = 0; index < count; ++index) {
      assign(slice(matrix_, index * unknowns_, count),
             -1.0 * slice(inductance_, (free_ + index) * size() + free_, count));
    }
    for (const double* entry = entries.data(); const auto& [row, column] : places_) {
      if (row >= free_ && column < unknowns_) matrix_(row - free_, column - free_) -= *entry;
      ++entry;
    }
    if (!magnetic_.factor(matrix_)) {
      bad_circuit_ = free_ + magnetic_.bad_column();
      return false;
    }
    std::fill_n(&x[free_], count, 0.0);
    flux(entries, x, work_);
    for (Index index = 0; index < count; ++index) work_[index] = work_[free_ + index];
    magnetic_.solve(work_);
    assign(slice(x, free_, count), work_);
    return true;
  }

  /// Why the last `factor` or `magnetise` failed.
  [[nodiscard]] std::string diagnosis() const {
    if (bad_circuit_ >= free_) {
      return text({"magnetisation() does not exceed the inductance of the magnetisation currents ",
                   "at circuit ", bad_circuit_, ": their difference must be positive definite"});
    }
    return text({"the inductance matrix is indefinite or singular at circuit ", bad_circuit_,
                 ", and must be positive definite. Look for conductors that overlap, or for ",
                 "filaments that stand for cells too close to each other"});
  }

 private:
  /// In the upper triangle.
  struct Place {
    Index row;
    Index column;
  };
  struct Resistor {
    Place place;
    double value;
  };

  void add_pair(const CircuitPair& pair) {
    const auto& [top, left, rows, columns] = pair;
    if (top < 0 || left < 0 || rows < 1 || columns < 1 || rows > size() - top ||
        columns > size() - left) {
      refuse({"pair ", pair_count(), " is a block of ", rows, " x ", columns, " at (", top, ", ",
              left, "), which does not lie within the ", size(), " circuits"});
    }
    if (top < left + columns && left < top + rows && (top != left || rows != columns)) {
      refuse({"pair ", pair_count(), " overlaps its own mirror image; a block that touches the ",
              "diagonal must be a square on it"});
    }
    for_each_in_block(pair, [&](Index row, Index column) {
      const auto [first, second] = std::minmax({pair.row + row, pair.column + column});
      places_.push_back({first, second});
      matrix_moves_ = matrix_moves_ || places_.back().column < unknowns_;
    });
    starts_.push_back(entries());
  }

  Index free_ = 0;
  Index unknowns_ = 0;
  ColumnMatrix<Real> inductance_;
  std::vector<Resistor> resistors_;
  std::vector<Place> places_;
  std::vector<Index> starts_{0};
  ColumnMatrix<Real> matrix_;
  Vector work_;
  BorderedFactors magnetic_;
  bool matrix_moves_ = false;
  Index bad_circuit_ = 0;
  std::int64_t factorisations_ = 0;
};
using Circuits = BasicCircuits<double>;

}  // namespace marcher::detail
