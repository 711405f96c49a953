#pragma once

#include <algorithm>
#include <cstdint>
#include <limits>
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

  [[gnu::always_inline]] Place record(Place left, double by_left, Place right = 0,
                                      double by_right = 0) {
    if (end_ == room_) [[unlikely]] {
      grow();
    }
    nodes_[end_] = {by_left, by_right, left, right};
    return end_++;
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
      if (node.right != 0) adjoints[node.right] += weight * node.by_right;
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
