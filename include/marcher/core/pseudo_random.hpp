#pragma once

#include <cstdint>

namespace marcher::detail {

/// A number in [1, 2) that looks random but depends on its key alone, so runs repeat exactly.
/// The mixing constants are those of SplitMix64 (Steele, Lea and Flood 2014).
inline double pseudo_random(std::int64_t key) {
  auto bits = (static_cast<std::uint64_t>(key) + 1) * 0x9e3779b97f4a7c15ULL;
  bits = (bits ^ (bits >> 30U)) * 0xbf58476d1ce4e5b9ULL;
  bits = (bits ^ (bits >> 27U)) * 0x94d049bb133111ebULL;
  return 1 + static_cast<double>(static_cast<std::int64_t>(bits >> 11U)) * 0x1p-53;
}

}  // namespace marcher::detail
