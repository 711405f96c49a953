#pragma once

#include <string_view>
#include <utility>
#include <vector>

#include <marcher/core/index_lists.hpp>
#include <marcher/linear/dense_factors.hpp>
#include <marcher/linear/elimination_plan.hpp>

namespace marcher::detail {

/// Sparse LU for irregular patterns of modest size, such as those of reaction networks. The place
/// of every operation is recorded once, so that a factorisation or a solve runs down a list.
template <ScalarNumber Scalar>
class RecordedFactors {
 public:
  using Matrix = Eigen::SparseMatrix<Scalar>;

  RecordedFactors(const Pattern& pattern, EliminationPlan plan)
      : plan_(std::move(plan)), size_(pattern.size) {
    Eigen::MatrixXi slot(size_, size_);  // only those of the factors' entries are set
    int count = 0;
    for (; count < size_; ++count) entry_at(slot, count, count) = count;
    for (const auto* links : {&plan_.lower, &plan_.upper}) {
      for (const auto& [row, column] : *links) entry_at(slot, row, column) = count++;
    }
    for (const int column : plan_.rest) {
      for (const int row : plan_.rest) entry_at(slot, row, column) = count++;
    }
    values_.resize(count);
    growth_.resize(size_);
    diagonal_.resize(size_);
    dense_.resize(std::ssize(plan_.rest));
    sources_.reserve(pattern.entries());
    for (int column = 0; column < size_; ++column) {
      diagonal_[column] = entry_at(slot, column, column);
      for (const int row : pattern[column]) sources_.push_back(entry_at(slot, row, column));
    }
    updates_.reserve(static_cast<std::size_t>(plan_.products));
    EliminationPlan::Pivot last{};
    for (const auto& pivot : plan_.pivots) {
      for (int u = last.upper_end; u < pivot.upper_end; ++u) {
        for (int l = last.lower_end; l < pivot.lower_end; ++l) {
          const int row = plan_.lower[l].row;
          updates_.push_back(
              {entry_at(slot, row, plan_.upper[u].column), size_ + l, first_upper() + u});
          if (row == plan_.upper[u].column)
            on_diagonal_.push_back({row, size_ + l, first_upper() + u});
        }
      }
      update_ends_.push_back(updates_.size());
      last = pivot;
    }
    order_back_substitution();
  }

  /// Returns false if the matrix needs other pivots, by the tests of FrontalFactors.
  bool factor(const Matrix& matrix) {
    load(matrix);
    Scalar* const values = values_.data();
    const Update* update = updates_.data();
    Real largest = 0;
    Real inverses = 0;
    int entry = 0;
    for (const std::size_t* end = update_ends_.data(); const auto& pivot : plan_.pivots) {
      const Scalar inverse = values[pivot.unknown] = reciprocal(values[pivot.unknown]);
      inverses += magnitude(inverse);
      for (Scalar* const lower = values + size_; entry < pivot.lower_end; ++entry) {
        lower[entry] = product(lower[entry], inverse);
        largest = std::max(largest, magnitude(lower[entry]));
      }
      for (const Update* const last = updates_.data() + *end++; update != last; ++update)
        subtract_product(values[update->target], values[update->lower], values[update->upper]);
    }
    if (!is_finite(inverses) || !(largest <= most_growth || has_small_products())) return false;
    for (Back& link : back_) link.value = product(values[link.slot], values[link.row]);
    const Scalar* next = values + first_upper() + back_.size();
    for (const int unknown : plan_.rest) values[unknown] = 1;
    const Index rest = std::ssize(plan_.rest);
    return rest == 0 || dense_.factor_listed([&](auto&& set) {
      for (Index column = 0; column < rest; ++column) {
        for (Index row = 0; row < rest; ++row) set(row, column, *next++);
      }
    });
  }

  void solve(Eigen::VectorX<Scalar>& vector) {
    Scalar* const x = vector.data();
    const Scalar* const inverses = values_.data();
    const Scalar* value = inverses + size_;
    for (const auto& [row, column] : plan_.lower) subtract_product(x[row], *value++, x[column]);
    set_rows(rows(vector), [&](Index row) { return product(x[row], inverses[row]); });
    if (!plan_.rest.empty())
      dense_.solve([&](Index row) -> Scalar& { return x[plan_.rest.data()[row]]; });
    for (const Back& link : back_) subtract_product(x[link.row], link.value, x[link.column]);
  }

  static std::string_view kind() { return "sparse"; }
  [[nodiscard]] LinearCosts costs() const { return plan_.costs(); }

 private:
  using Real = decltype(magnitude(Scalar()));

  struct Update {
    int target;
    int lower;
    int upper;
  };

  /// An entry of U, over its pivot.
  struct Back {
    Scalar value;
    int row;
    int column;
    int slot;
  };

  /// Column by column from the last, so that no operation waits for the one before it.
  void order_back_substitution() {
    IndexLists columns;
    columns.reserve(std::ssize(plan_.upper), std::ssize(plan_.upper));
    for (const auto& link : plan_.upper) columns.push(link.column), columns.close();
    const IndexLists links_of = columns.transposed(size_);
    back_.reserve(plan_.upper.size());
    const auto add = [&](int column) {
      for (const int link : links_of[column])
        back_.push_back({Scalar(0), plan_.upper[link].row, column, first_upper() + link});
    };
    for (const int column : plan_.rest) add(column);
    for (auto pivot = plan_.pivots.rbegin(); pivot != plan_.pivots.rend(); ++pivot)
      add(pivot->unknown);
  }

  [[nodiscard]] int first_upper() const { return size_ + static_cast<int>(plan_.lower.size()); }

  void load(const Matrix& matrix) {
    std::fill(values_.begin(), values_.end(), Scalar(0));
    for (const Scalar* entry = matrix.valuePtr(); const int slot : sources_)
      values_[slot] = *entry++;
    for (int row = 0; row < size_; ++row)
      growth_[row] = -most_growth * magnitude(values_[diagonal_[row]]);
  }

  bool has_small_products() {
    for (const auto& [row, lower, upper] : on_diagonal_) {
      growth_[row] += magnitude(values_[lower]) * magnitude(values_[upper]);
      if (!(growth_[row] <= 0)) return false;
    }
    return true;
  }

  EliminationPlan plan_;
  int size_;
  std::vector<int> sources_;   // the slot of each entry of the matrix
  std::vector<int> diagonal_;  // and of each on its diagonal
  std::vector<Update> updates_;
  std::vector<Update> on_diagonal_;  // whose targets are rows
  std::vector<std::size_t> update_ends_;
  std::vector<Scalar> values_;  // the pivots' reciprocals, L, U and the dense part
  std::vector<Back> back_;
  std::vector<Real> growth_;
  DenseKernel<Scalar> dense_;
};

}  // namespace marcher::detail
