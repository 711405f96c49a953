#pragma once

#include <algorithm>
#include <cstdint>
#include <limits>
#include <utility>
#include <vector>

#include <marcher/core/text.hpp>

namespace marcher::detail {

/// The operations of a computation, each with its partial derivatives by two earlier results. It is
/// a stack: a part can be recorded, swept backwards and taken off, while what lies below gathers
/// adjoints.
class Tape {
 public:
  /// Of a result. Constants share the first, which is never swept.
  using Place = std::uint32_t;

  [[nodiscard]] Place end() const { return end_; }

  /// A multiple of what is at a place.
  struct Result {
    double factor;
    Place place;
  };

  /// Makes places for independent variables, and returns the first. No sweep may pass over them
  /// while they hold adjoints.
  Place add_inputs(std::size_t count) {
    while (count > room_ - end_) grow();
    return std::exchange(end_, static_cast<Place>(end_ + count));
  }

  [[gnu::always_inline]] Place record(Place left, double by_left, Place right, double by_right) {
    const Place place = end_;
    if (place == room_) [[unlikely]] {
      grow();
    }
    nodes_[place] = {by_left, by_right, left, right};
    end_ = place + 1;
    return place;
  }

  void seed(const Result& result, double weight) {
    if (weight != 0) adjoints_[result.place] += weight * result.factor;
  }
  [[nodiscard]] double& adjoint(Place place) { return adjoints_[place]; }

  /// Passes the adjoints from `first` to before `last` on to their operands, and leaves zeros.
  void sweep(Place first, Place last) {
    double* const adjoints = adjoints_.data();
    const Node* const nodes = nodes_.data();
    for (Place place = last; place-- > first;) {
      const double weight = adjoints[place];
      if (weight == 0) continue;
      adjoints[place] = 0;
      const Node& node = nodes[place];
      adjoints[node.left] += weight * node.by_left;
      adjoints[node.right] += weight * node.by_right;
    }
  }

  [[nodiscard]] bool is_finite_below(Place place) const {
    return std::all_of(adjoints_.begin() + 1, adjoints_.begin() + place,
                       [](double adjoint) { return is_finite(adjoint); });
  }

  /// Forgets all from there on.
  void rewind(Place place) {
    std::fill(adjoints_.begin() + place, adjoints_.begin() + end_, 0);
    end_ = place;
  }

 private:
  struct Node {
    double by_left;
    double by_right;
    Place left;
    Place right;
  };

  [[gnu::noinline]] void grow() {
    if (room_ > std::numeric_limits<Place>::max() / 2)
      refuse({"the model has too many operations to record"});
    room_ *= 2;
    nodes_.resize(room_);
    adjoints_.resize(room_);
  }

  Place end_ = 1;
  Place room_ = 256;
  std::vector<Node> nodes_ = std::vector<Node>(room_);
  std::vector<double> adjoints_ = std::vector<double>(room_);
};

}  // namespace marcher::detail
