#pragma once

#include <string_view>

#include <marcher/core/costs.hpp>
#include <marcher/linear/packed_factors.hpp>

namespace marcher::detail {

/// The interface of PackedFactors, for any other scalar.
template <ScalarNumber Scalar>
class PlainFactors {
 public:
  void resize(Index size) {
    factors_.resize(size);
    x_.resize(size);
  }

  bool factor_listed(auto&& list) {
    std::fill_n(&factors_.at(0, 0), x_.size() * x_.size(), Scalar(0));
    list(
        [this](Index row, Index column, const Scalar& value) { factors_.at(row, column) = value; });
    return factors_.factor();
  }

  void solve(auto&& place) {
    for (Index row = 0; row < x_.size(); ++row) x_[row] = place(row);
    factors_.solve(x_);
    for (Index row = 0; row < x_.size(); ++row) place(row) = x_[row];
  }

 private:
  SmallFactors<Scalar, Eigen::Dynamic> factors_;
  Eigen::VectorX<Scalar> x_;
};

template <ScalarNumber Scalar>
struct DenseKernel : PlainFactors<Scalar> {};
template <ScalarNumber Scalar>
requires Packable<Scalar>
struct DenseKernel<Scalar> : PackedFactors<Scalar> {
};

/// Dense LU factors of any size.
template <ScalarNumber Scalar>
class DenseFactors {
 public:
  using Matrix = Eigen::SparseMatrix<Scalar>;

  void analyse(const Matrix& matrix) { kernel_.resize(size_ = matrix.rows()); }
  bool factor(const Matrix& matrix);
  void solve(Eigen::VectorX<Scalar>& x);
  static std::string_view kind() { return "dense"; }
  [[nodiscard]] LinearCosts costs() const { return dense_costs(static_cast<double>(size_)); }

 private:
  DenseKernel<Scalar> kernel_;
  Index size_ = 0;
};

template <ScalarNumber Scalar>
bool DenseFactors<Scalar>::factor(const Matrix& matrix) {
  analyse(matrix);
  return kernel_.factor_listed([&](auto&& set) { for_each_entry(matrix, set); });
}

template <ScalarNumber Scalar>
void DenseFactors<Scalar>::solve(Eigen::VectorX<Scalar>& x) {
  kernel_.solve([&](Index row) -> Scalar& { return x.data()[row]; });
}

}  // namespace marcher::detail
