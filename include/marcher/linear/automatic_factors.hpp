#pragma once

#include <string_view>
#include <utility>
#include <variant>

#include <marcher/linear/banded_factors.hpp>
#include <marcher/linear/dense_factors.hpp>
#include <marcher/linear/sparse_factors.hpp>

namespace marcher::detail {

/// Dense, banded or sparse LU, whichever suits the pattern.
template <ScalarNumber Scalar>
class AutomaticFactors {
 public:
  using Matrix = Eigen::SparseMatrix<Scalar>;

  void analyse(const Matrix& matrix);
  bool factor(const Matrix& matrix);
  void solve(Eigen::VectorX<Scalar>& x);
  [[nodiscard]] std::string_view kind() const {
    return std::visit([](const auto& factors) { return factors.kind(); }, factors_);
  }

 private:
  std::variant<DenseFactors<Scalar>, BandedFactors<Scalar>, SparseFactors<Scalar>> factors_;
  Index entries_ = -1;
};

template <ScalarNumber Scalar>
void AutomaticFactors<Scalar>::analyse(const Matrix& matrix) {
  if (std::exchange(entries_, matrix.nonZeros()) == matrix.nonZeros()) return;
  const Index size = matrix.rows();
  // Up to this width a band beats the sparse solver even when it is nearly empty.
  constexpr Index widest_hollow_band = 100;
  if (2 * entries_ < size * size) {
    BandLayout layout = find_band_layout(matrix);
    const Index width = layout.width();
    if (2 * width < size && (width <= widest_hollow_band || width * size <= 4 * entries_)) {
      return factors_.template emplace<1>().analyse(matrix, std::move(layout));
    }
  }
  if (size <= widest_hollow_band || 8 * entries_ >= size * size) {
    return factors_.template emplace<0>().analyse(matrix);
  }
  factors_.template emplace<2>();
}

template <ScalarNumber Scalar>
bool AutomaticFactors<Scalar>::factor(const Matrix& matrix) {
  analyse(matrix);
  return std::visit([&](auto& factors) { return factors.factor(matrix); }, factors_);
}

template <ScalarNumber Scalar>
void AutomaticFactors<Scalar>::solve(Eigen::VectorX<Scalar>& x) {
  std::visit([&](auto& factors) { factors.solve(x); }, factors_);
}

}  // namespace marcher::detail
