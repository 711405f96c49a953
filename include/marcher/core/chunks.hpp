#pragma once

#include <algorithm>
#include <vector>

#include <marcher/core/vector.hpp>

namespace marcher::detail {

/// Storage that grows without moving what it holds, so that each page is touched once.
template <ScalarNumber Value>
class Chunks {
 public:
  struct Place {
    int chunk;
    int offset;
  };

  /// Room for so many values in a row.
  Place add(Index count) {
    if (chunks_.empty() || used_ + count > chunks_.back().size()) [[unlikely]] {
      const Index wanted = chunks_.empty() ? 32 * count : 2 * chunks_.back().size();
      chunks_.emplace_back(std::max(count, std::min(wanted, largest)));
      used_ = 0;
    }
    used_ += count;
    return {static_cast<int>(chunks_.size()) - 1, static_cast<int>(used_ - count)};
  }

  [[nodiscard]] const Value* at(const Place& place) const {
    return chunks_.data()[place.chunk].data() + place.offset;
  }
  [[nodiscard]] Value* at(const Place& place) {
    return chunks_.data()[place.chunk].data() + place.offset;
  }

 private:
  static constexpr Index largest = 1 << 18;

  std::vector<Eigen::VectorX<Value>> chunks_;
  Index used_ = 0;  // of the last
};

}  // namespace marcher::detail
