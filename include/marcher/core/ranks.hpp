#pragma once

#include <marcher/core/vector.hpp>

namespace marcher::detail {

/// The processes that each hold a slice of one state. All of them make the same calls in the same
/// order, and get the same answers.
class Ranks {
 public:
  struct Entry {
    double value;
    Index row;
  };

  Ranks() = default;
  Ranks(const Ranks&) = delete;
  Ranks& operator=(const Ranks&) = delete;
  virtual ~Ranks() = default;

  virtual double sum(double part) = 0;
  /// The largest of one entry from each slice, with its row in the whole state.
  virtual Entry largest(Entry candidate) = 0;
};

}  // namespace marcher::detail
