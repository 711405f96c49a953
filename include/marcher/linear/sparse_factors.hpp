#pragma once

#include <string_view>
#include <utility>

#include <marcher/linear/frontal_factors.hpp>
#include <marcher/linear/pivoting_factors.hpp>

namespace marcher::detail {

/// Sparse LU: multifrontal where the pattern is nearly symmetric and the diagonal gives good
/// pivots, and otherwise column by column with a search for them.
template <ScalarNumber Scalar>
class SparseFactors {
 public:
  using Matrix = Eigen::SparseMatrix<Scalar>;

  /// The plan depends on the values too, so it waits for the first `factor`.
  void analyse(const Matrix& matrix) {
    guess_ = mesh_costs(static_cast<double>(matrix.rows()), static_cast<double>(matrix.nonZeros()));
  }
  bool factor(const Matrix& matrix);
  void solve(Eigen::VectorX<Scalar>& x);
  static std::string_view kind() { return "sparse"; }
  [[nodiscard]] LinearCosts costs() const {
    return entries_ < 0 ? guess_ : is_frontal() ? frontal_.costs() : pivoting_.costs();
  }
  [[nodiscard]] bool is_frontal() const { return failures_ == 0; }

 private:
  FrontalFactors<Scalar> frontal_;
  PivotingFactors<Scalar> pivoting_;
  LinearCosts guess_;
  Index entries_ = -1;
  int failures_ = 0;
};

template <ScalarNumber Scalar>
bool SparseFactors<Scalar>::factor(const Matrix& matrix) {
  if (std::exchange(entries_, matrix.nonZeros()) != matrix.nonZeros()) {
    failures_ = is_nearly_symmetric(pattern_of(matrix)) ? 0 : most_pivot_failures;
    if (is_frontal()) frontal_.analyse(matrix);
  }
  if (failures_ < most_pivot_failures) failures_ = frontal_.factor(matrix) ? 0 : failures_ + 1;
  if (failures_ == most_pivot_failures) frontal_ = {};
  return is_frontal() || pivoting_.factor(matrix);
}

template <ScalarNumber Scalar>
void SparseFactors<Scalar>::solve(Eigen::VectorX<Scalar>& x) {
  if (is_frontal()) {
    frontal_.solve(x);
  } else {
    pivoting_.solve(x);
  }
}

}  // namespace marcher::detail
