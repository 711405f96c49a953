#pragma once

#include <optional>
#include <string_view>
#include <utility>
#include <variant>

#include <marcher/linear/banded_factors.hpp>
#include <marcher/linear/recorded_factors.hpp>
#include <marcher/linear/sparse_factors.hpp>

namespace marcher::detail {

/// Dense, banded or sparse LU, whichever is predicted to cost least.
template <ScalarNumber Scalar>
class AutomaticFactors {
 public:
  using Matrix = Eigen::SparseMatrix<Scalar>;

  void analyse(const Matrix& matrix);
  bool factor(const Matrix& matrix);
  void solve(Eigen::VectorX<Scalar>& x);
  [[nodiscard]] std::string_view kind() const {
    return is_recorded() ? recorded_->kind()
                         : std::visit([](const auto& factors) { return factors.kind(); }, factors_);
  }
  [[nodiscard]] LinearCosts costs() const {
    return is_recorded()
               ? recorded_->costs()
               : std::visit([](const auto& factors) { return factors.costs(); }, factors_);
  }

 private:
  /// Below this size a search for a band takes longer than a short run could gain by it.
  static constexpr Index smallest_reordered = 40;

  [[nodiscard]] bool is_recorded() const { return recorded_ && failures_ == 0; }

  std::optional<RecordedFactors<Scalar>> recorded_;
  /// For the patterns and the matrices that the recorded factors do not take.
  std::variant<DenseFactors<Scalar>, BandedFactors<Scalar>, SparseFactors<Scalar>> factors_;
  Index entries_ = -1;
  int failures_ = 0;
};

template <ScalarNumber Scalar>
void AutomaticFactors<Scalar>::analyse(const Matrix& matrix) {
  if (std::exchange(entries_, matrix.nonZeros()) == matrix.nonZeros()) return;
  const Index size = matrix.rows();
  recorded_.reset();
  failures_ = 0;
  if (2 * entries_ >= size * size) return factors_.template emplace<0>().analyse(matrix);

  BandLayout layout = find_band_layout(matrix, size >= smallest_reordered);
  const double as_dense = dense_costs(static_cast<double>(size)).total();
  const double as_band = layout.costs(size).total();
  const bool is_band_full = layout.width() * size <= 2 * entries_;
  // Up to this width a band beats the general sparse solver even when it is nearly empty.
  constexpr Index widest_hollow_band = 100;
  bool is_sparse = layout.width() > widest_hollow_band && layout.width() * size > 4 * entries_ &&
                   8 * entries_ < size * size;
  if (!is_band_full && size <= EliminationPlan::largest) {
    EliminationPlan plan(pattern_of(matrix));
    const double as_sparse = plan.costs().total();
    is_sparse = 3 * as_sparse < std::min(as_dense, as_band);  // a search for pivots costs so much
    if (as_sparse < std::min(as_dense, as_band))
      recorded_.emplace(pattern_of(matrix), std::move(plan));
  }
  if (is_sparse) {
    factors_.template emplace<2>().analyse(matrix);
  } else if (as_band < as_dense) {
    factors_.template emplace<1>().analyse(matrix, std::move(layout));
  } else if (auto& dense = factors_.template emplace<0>(); !recorded_) {
    dense.analyse(matrix);
  }
}

template <ScalarNumber Scalar>
bool AutomaticFactors<Scalar>::factor(const Matrix& matrix) {
  analyse(matrix);
  if (recorded_) failures_ = recorded_->factor(matrix) ? 0 : failures_ + 1;
  if (failures_ == most_pivot_failures) recorded_.reset();
  return is_recorded() ||
         std::visit([&](auto& factors) { return factors.factor(matrix); }, factors_);
}

template <ScalarNumber Scalar>
void AutomaticFactors<Scalar>::solve(Eigen::VectorX<Scalar>& x) {
  if (is_recorded()) return recorded_->solve(x);
  std::visit([&](auto& factors) { factors.solve(x); }, factors_);
}

}  // namespace marcher::detail
