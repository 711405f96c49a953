#pragma once

#include <algorithm>
#include <utility>
#include <vector>

#include <marcher/core/costs.hpp>
#include <marcher/core/rows.hpp>
#include <marcher/linear/assembly_tree.hpp>

namespace marcher::detail {

/// Sparse LU, column by column (Gilbert and Peierls 1988), with a preference for diagonal pivots if
/// it `HasDiagonal`. Iteration matrices keep their pattern, and mostly their pivots too. So a later
/// matrix goes through the same eliminations with no search and no allocation, for as long as its
/// pivots pass the test.
template <ScalarNumber Scalar, bool HasDiagonal = true>
class PivotingFactors {
 public:
  using Matrix = Eigen::SparseMatrix<Scalar>;

  bool factor(const Matrix& matrix) {
    analyse(matrix);
    has_pivots_ = (has_pivots_ && refactor(matrix)) || factor_anew(matrix);
    return has_pivots_;
  }

  void solve(Eigen::VectorX<Scalar>& x) {
    const auto size = static_cast<int>(x.size());
    std::copy_n(x.data(), size, work_.data());
    for (int k = 0; k < size; ++k) {
      x.data()[k] = work_[pivot_rows_[k]];
      subtract_column(lower_, k, x.data()[k]);
    }
    std::copy_n(x.data(), size, work_.data());
    for (int k = size - 1; k >= 0; --k) {
      const Scalar known = product(std::exchange(work_[k], Scalar(0)), inverse_pivots_[k]);
      x.data()[columns_[k]] = known;
      subtract_column(upper_, k, known);
    }
  }

  /// Solves for `count` right-hand sides at once, which lie side by side in each row of x. The
  /// inner
  /// loops then run along a row, and no operation waits for the one before.
  void solve_many(Scalar* x, Index count) {
    const auto size = static_cast<int>(columns_.size());
    many_.resize(columns_.size() * static_cast<std::size_t>(count));
    const auto subtract = [count](const Triangle& triangle, int k, const Scalar* __restrict known,
                                  Scalar* __restrict rows) {
      for (std::size_t entry = triangle.ends[k]; entry < triangle.ends[k + 1]; ++entry) {
        Scalar* const row = rows + triangle.rows[entry] * count;
        const Scalar factor = triangle.values[entry];
        for (Index side = 0; side < count; ++side) subtract_product(row[side], factor, known[side]);
      }
    };
    for (int k = 0; k < size; ++k) {
      Scalar* const known = many_.data() + k * count;
      std::copy_n(x + pivot_rows_[k] * count, count, known);
      subtract(lower_, k, known, x);
    }
    for (int k = size - 1; k >= 0; --k) {
      Scalar* const known = x + columns_[k] * count;
      const Scalar inverse = inverse_pivots_[k];
      for (Index side = 0; side < count; ++side)
        known[side] = product(many_[k * count + side], inverse);
      subtract(upper_, k, known, many_.data());
    }
  }

  /// Of the last matrix, if that was regular.
  [[nodiscard]] bool has_positive_determinant() requires RealNumber<Scalar> {
    bool is_positive = true;
    std::vector<int>& row_of = seen_in_;
    for (std::size_t k = 0; k < columns_.size(); ++k) {
      row_of[columns_[k]] = pivot_rows_[k];
      is_positive = is_positive == (inverse_pivots_[k] > 0);
    }
    for (int column = 0; column < std::ssize(row_of); ++column) {
      for (; row_of[column] != column; is_positive = !is_positive)
        std::swap(row_of[column], row_of[row_of[column]]);
    }
    return is_positive;
  }

  [[nodiscard]] LinearCosts costs() const {
    double products = 0;
    for (const int step : upper_.rows) {
      if (has_pivots_) products += static_cast<double>(lower_.ends[step + 1] - lower_.ends[step]);
    }
    const auto size = static_cast<double>(columns_.size());
    return sparse_costs(
        size, 4 * size + static_cast<double>(lower_.rows.size() + upper_.rows.size()), products);
  }

 private:
  /// A pivot may be this many times smaller than the largest candidate: when it is chosen, and
  /// later.
  static constexpr int strict = 100;
  static constexpr int lenient = 1000;

  /// The columns of a triangular factor, without its diagonal.
  struct Triangle {
    std::vector<std::size_t> ends{0};
    std::vector<int> rows;
    std::vector<Scalar> values;
  };

  void analyse(const Matrix& matrix) {
    if (std::exchange(entries_, matrix.nonZeros()) == matrix.nonZeros()) return;
    columns_ = fill_reducing_order<!HasDiagonal>(pattern_of(matrix));
    pivot_rows_ = columns_;
    inverse_pivots_.resize(columns_.size());
    has_pivots_ = false;
  }

  bool factor_anew(const Matrix& matrix) {
    work_.assign(columns_.size(), Scalar(0));
    step_of_row_.assign(columns_.size(), -1);
    seen_in_.assign(columns_.size(), -1);
    for (Triangle* triangle : {&lower_, &upper_}) {
      triangle->ends.resize(1);
      triangle->rows.clear();
    }
    for (int k = 0; k < matrix.cols(); ++k) {
      for_each_in_column(matrix, columns_[k], [&](Index row, const Scalar& entry) {
        work_[row] = entry;
        search_from(static_cast<int>(row), k);
      });
      std::reverse(upper_.rows.begin() + upper_.ends[k], upper_.rows.end());
      upper_.ends.push_back(upper_.rows.size());
      upper_.values.resize(upper_.rows.size());
      eliminate_above(k);

      const auto first = lower_.rows.begin() + lower_.ends[k];
      if (first == lower_.rows.end()) return false;
      const auto merit = [&](int row) -> decltype(magnitude(Scalar())) {
        return magnitude(work_[row]) * (HasDiagonal && row == columns_[k] ? strict : 1);
      };
      const auto pivot = std::max_element(first, lower_.rows.end(), [&](int left, int right) {
        return merit(left) < merit(right);
      });
      pivot_rows_[k] = *pivot;
      step_of_row_[*pivot] = k;
      lower_.rows.erase(pivot);
      lower_.ends.push_back(lower_.rows.size());
      lower_.values.resize(lower_.rows.size());
      if (!finish_column(k)) return false;
    }
    return true;
  }

  bool refactor(const Matrix& matrix) {
    for (int k = 0; k < matrix.cols(); ++k) {
      for_each_in_column(matrix, columns_[k],
                         [&](Index row, const Scalar& entry) { work_[row] = entry; });
      eliminate_above(k);
      if (!finish_column(k)) return false;
    }
    return true;
  }

  /// Lists the rows that a nonzero in `root` fills: earlier pivots in U, each after all that it
  /// changes, and the others in L.
  void search_from(int root, int k) {
    const auto enter = [&](int row) {
      if (std::exchange(seen_in_[row], k) == k) return;
      const int step = step_of_row_[row];
      if (step < 0) return lower_.rows.push_back(row);
      stack_.emplace_back(step, lower_.ends[step]);
    };
    enter(root);
    while (!stack_.empty()) {
      const auto [step, entry] = stack_.back();
      if (entry < lower_.ends[step + 1]) {
        ++stack_.back().second;
        enter(lower_.rows[entry]);
      } else {
        upper_.rows.push_back(step);
        stack_.pop_back();
      }
    }
  }

  void eliminate_above(int k) {
    for (std::size_t entry = upper_.ends[k]; entry < upper_.ends[k + 1]; ++entry) {
      const int step = upper_.rows[entry];
      upper_.values[entry] = std::exchange(work_[pivot_rows_[step]], Scalar(0));
      subtract_column(lower_, step, upper_.values[entry]);
    }
  }

  /// Moves the rest of the column into L. Returns whether the pivot is large enough.
  bool finish_column(int k) {
    inverse_pivots_[k] = reciprocal(std::exchange(work_[pivot_rows_[k]], Scalar(0)));
    bool is_stable = is_finite(inverse_pivots_[k]);
    for (std::size_t entry = lower_.ends[k]; entry < lower_.ends[k + 1]; ++entry) {
      lower_.values[entry] =
          product(std::exchange(work_[lower_.rows[entry]], Scalar(0)), inverse_pivots_[k]);
      is_stable = is_stable && magnitude(lower_.values[entry]) <= lenient;
    }
    return is_stable;
  }

  void subtract_column(const Triangle& triangle, int k, Scalar factor) {
    if (is_zero(factor)) return;
    Scalar* const work = work_.data();
    const int* const rows = triangle.rows.data();
    const Scalar* const values = triangle.values.data();
    const std::size_t end = triangle.ends[k + 1];
#pragma GCC unroll 4
    for (std::size_t entry = triangle.ends[k]; entry < end; ++entry) {
      subtract_product(work[rows[entry]], values[entry], factor);
    }
  }

  // L and the work vector are indexed by the matrix's own rows, U by the order of elimination.
  Triangle lower_;
  Triangle upper_;
  std::vector<Scalar> inverse_pivots_;
  std::vector<Scalar> work_;  // all zero between columns
  std::vector<Scalar> many_;
  std::vector<int> columns_;  // in the order of elimination
  std::vector<int> pivot_rows_;
  std::vector<int> step_of_row_;  // -1 until the row is a pivot
  std::vector<int> seen_in_;
  std::vector<std::pair<int, std::size_t>> stack_;
  Index entries_ = -1;
  bool has_pivots_ = false;
};

}  // namespace marcher::detail
