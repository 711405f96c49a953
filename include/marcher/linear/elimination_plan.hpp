#pragma once

#include <bit>
#include <cstdint>
#include <vector>

#include <marcher/core/costs.hpp>
#include <marcher/linear/assembly_tree.hpp>

namespace marcher::detail {

/// An order of diagonal pivots, each of which makes the least fill (Markowitz 1957), with the
/// pattern that it gives. It ends where the rest of the matrix is better taken as a dense one.
template <std::same_as<int> Unknown>  // so that only its users compile it
class BasicEliminationPlan {
 public:
  /// The plan's work space grows with the square of the size.
  static constexpr int largest = 1024;

  /// The place of an entry of L or U.
  struct Link {
    Unknown row;
    Unknown column;
  };
  struct Pivot {
    Unknown unknown;
    int lower_end;
    int upper_end;
  };

  explicit BasicEliminationPlan(const Pattern& pattern)
      : size_(pattern.size),
        words_((size_ + 63) / 64),
        bits_(2 * size_ * words_),
        counts_(2 * size_) {
    for (Unknown column = 0; column < size_; ++column) {
      rest.push_back(column);
      for (const Unknown row : pattern[column]) {
        if (row == column) continue;
        flip(row, column);
        flip(size_ + column, row);
      }
    }
    pivots.reserve(size_);
    lower.reserve(pattern.entries());
    upper.reserve(pattern.entries());
    while (!rest.empty()) {
      auto best = rest.begin();
      for (auto other = best; other != rest.end(); ++other) {
        if (fill(*other) < fill(*best)) best = other;
      }
      const auto left = std::ssize(rest);
      if (left > smallest_dense && dense_advantage * fill(*best) > left * left) break;
      eliminate(*best);
      rest.erase(best);
    }
    bits_ = {};
  }

  [[nodiscard]] LinearCosts costs() const {
    const auto eliminated = static_cast<double>(pivots.size());
    const LinearCosts sparse = sparse_costs(
        eliminated, eliminated + static_cast<double>(lower.size() + upper.size()), products);
    const LinearCosts dense =
        rest.empty() ? LinearCosts{} : dense_costs(static_cast<double>(rest.size()));
    return {sparse.factor + dense.factor, sparse.solve + dense.solve};
  }

  std::vector<Pivot> pivots;
  std::vector<Link> lower;    ///< column by column
  std::vector<Link> upper;    ///< row by row
  std::vector<Unknown> rest;  ///< those of the dense part
  double products = 0;

 private:
  static constexpr int smallest_dense = 12;
  static constexpr int dense_advantage = 8;  // in the time of one multiplication

  // Line i is the rest of row i, and line size + i that of column i, without the diagonal.
  std::uint64_t* line(int index) { return bits_.data() + index * words_; }

  void flip(int index, Unknown bit) {
    std::uint64_t& word = line(index)[bit / 64];
    word ^= std::uint64_t{1} << (bit % 64);
    counts_[index] += (word >> (bit % 64) & 1) != 0 ? 1 : -1;
  }

  [[nodiscard]] int fill(Unknown pivot) const { return counts_[pivot] * counts_[size_ + pivot]; }

  void eliminate(Unknown pivot) {
    products += fill(pivot);
    for (const int side : {0, size_}) {
      const std::uint64_t* const source = line(side + pivot);
      const std::uint64_t* const crossing = line(size_ - side + pivot);
      for (int word = 0; word < words_; ++word) {
        for (std::uint64_t bits = crossing[word]; bits != 0; bits &= bits - 1) {
          const Unknown other = 64 * word + std::countr_zero(bits);
          side == 0 ? lower.push_back({other, pivot}) : upper.push_back({pivot, other});
          std::uint64_t* const target = line(side + other);
          for (int part = 0; part < words_; ++part) {
            counts_[side + other] += std::popcount(source[part] & ~target[part]);
            target[part] |= source[part];
          }
          flip(side + other, pivot);
          if ((target[word] >> (other % 64) & 1) != 0) flip(side + other, other);
        }
      }
    }
    pivots.push_back({pivot, static_cast<int>(lower.size()), static_cast<int>(upper.size())});
  }

  int size_ = 0;
  int words_ = 0;
  std::vector<std::uint64_t> bits_;
  std::vector<int> counts_;
};

using EliminationPlan = BasicEliminationPlan<int>;

}  // namespace marcher::detail
