#pragma once

#include <algorithm>
#include <concepts>
#include <cstdint>
#include <vector>

namespace marcher::detail {

/// Storage that grows without moving what it holds, so that each page is touched once.
template <std::copyable Value>
class Chunks {
 public:
  struct Place {
    std::uint32_t chunk;
    std::uint32_t offset;
  };

  /// Makes room for so many values in a row, which `append` must then give.
  Place open(std::size_t count) {
    if (chunks_.empty() || chunks_.back().size() + count > chunks_.back().capacity()) [[unlikely]] {
      const std::size_t last = chunks_.empty() ? 8 * count : chunks_.back().capacity();
      chunks_.emplace_back().reserve(std::max(count, std::min(2 * last, largest)));
    }
    return {static_cast<std::uint32_t>(chunks_.size() - 1),
            static_cast<std::uint32_t>(chunks_.back().size())};
  }

  void append(const Value* values, std::size_t count) {
    chunks_.back().insert(chunks_.back().end(), values, values + count);
  }

  [[nodiscard]] const Value* at(const Place& place) const {
    return chunks_[place.chunk].data() + place.offset;
  }

 private:
  static constexpr std::size_t largest = 1U << 20U;

  std::vector<std::vector<Value>> chunks_;
};

}  // namespace marcher::detail
