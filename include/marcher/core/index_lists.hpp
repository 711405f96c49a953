#pragma once

#include <numeric>
#include <span>
#include <vector>

#include <marcher/core/vector.hpp>

namespace marcher::detail {

/// Lists of indices, stored end to end.
class IndexLists {
 public:
  void reserve(Index lists, Index entries) {
    ends_.reserve(static_cast<std::size_t>(lists) + 1);
    entries_.reserve(static_cast<std::size_t>(entries));
  }
  void push(int index) { entries_.push_back(index); }
  /// Closes the list that `push` has been filling.
  void close() { ends_.push_back(entries_.size()); }

  [[nodiscard]] int size() const { return static_cast<int>(ends_.size()) - 1; }
  [[nodiscard]] std::size_t total() const { return entries_.size(); }
  [[nodiscard]] std::span<const int> operator[](Index list) const {
    const auto position = static_cast<std::size_t>(list);
    return {entries_.data() + ends_[position], entries_.data() + ends_[position + 1]};
  }

  /// For each index below `count`, the lists that hold it, in order.
  [[nodiscard]] IndexLists transposed(Index count) const {
    IndexLists result;
    result.ends_.assign(static_cast<std::size_t>(count) + 2, 0);
    result.entries_.resize(entries_.size());
    std::size_t* const cursor = result.ends_.data() + 1;
    for (const int index : entries_) ++cursor[index + 1];
    std::partial_sum(result.ends_.begin(), result.ends_.end(), result.ends_.begin());
    for (int list = 0; list < size(); ++list) {
      for (const int index : (*this)[list]) result.entries_[cursor[index]++] = list;
    }
    result.ends_.pop_back();
    return result;
  }

 private:
  std::vector<int> entries_;
  std::vector<std::size_t> ends_{0};
};

/// The rows of the stored entries of each column.
template <SparseMatrix Matrix>
IndexLists rows_by_column(const Matrix& matrix) {
  IndexLists lists;
  lists.reserve(matrix.cols(), matrix.nonZeros());
  for (Index column = 0; column < matrix.cols(); ++column) {
    for_each_in_column(matrix, column,
                       [&](Index row, const auto&) { lists.push(static_cast<int>(row)); });
    lists.close();
  }
  return lists;
}

}  // namespace marcher::detail
