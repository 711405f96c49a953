#pragma once

// The loops of a network. A spanning tree is grown, breadth first, in each connected piece, and
// every branch outside it closes one loop. Holes and cavities need no care.

#include <array>
#include <utility>
#include <vector>

#include <marcher/models/network/distribution.hpp>

namespace marcher::models::detail::network {

class Graph {
 public:
  /// What a unit current from tail to head puts on an element.
  struct Effect {
    std::size_t element = 0;
    Point value{};
  };
  struct Branch {
    std::size_t tail;
    std::size_t head;
    std::vector<Effect> effects{};
  };

  /// The trees grow from the last nodes, where the terminals are, which keeps loops short.
  Graph(std::size_t nodes, std::vector<Branch> branches)
      : branches_(std::move(branches)), nodes_(nodes) {
    std::vector<std::vector<std::size_t>> incident(nodes);
    for (std::size_t index = 0; index < branches_.size(); ++index) {
      incident[branches_[index].tail].push_back(index);
      incident[branches_[index].head].push_back(index);
    }
    std::vector<bool> in_tree(branches_.size());
    for (std::size_t root = nodes; root-- > 0;) {
      if (nodes_[root].depth >= 0) continue;
      nodes_[root] = {0, root};
      std::vector<std::size_t> queue{root};
      for (std::size_t next = 0; next < queue.size(); ++next) {
        const std::size_t node = queue[next];
        for (const std::size_t branch : incident[node]) {
          const std::size_t child = other_end(branch, node);
          if (nodes_[child].depth >= 0) continue;
          nodes_[child] = {nodes_[node].depth + 1, root, branch};
          in_tree[branch] = true;
          queue.push_back(child);
        }
      }
    }
    for (std::size_t index = 0; index < branches_.size(); ++index) {
      if (!in_tree[index]) chords_.push_back(index);
    }
  }

  [[nodiscard]] Index loops() const { return std::ssize(chords_); }
  [[nodiscard]] bool joins(std::size_t a, std::size_t b) const {
    return nodes_[a].root == nodes_[b].root;
  }

  /// Adds all loops, as the circuits from `first` on.
  void add_loops(Index first, Distribution& distribution) const {
    for (const std::size_t chord : chords_) add_loop(branches_[chord], first++, distribution);
  }

  /// Adds the loop through a branch whose ends the tree joins.
  void add_loop(const Branch& chord, Index circuit, Distribution& distribution) const {
    const auto pass = [&](const Branch& branch, bool is_forward) {
      for (const auto& [element, value] : branch.effects)
        add_weight(distribution[element], circuit, (is_forward ? 1.0 : -1.0) * value);
    };
    pass(chord, true);
    // The current climbs from the head to the common ancestor, and comes down to the tail.
    for (std::size_t up = chord.head, down = chord.tail; up != down;) {
      const bool climbs = nodes_[up].depth >= nodes_[down].depth;
      std::size_t& node = climbs ? up : down;
      const std::size_t branch = nodes_[node].branch;
      pass(branches_[branch], (branches_[branch].tail == node) == climbs);
      node = other_end(branch, node);
    }
  }

 private:
  struct Node {
    int depth = -1;
    std::size_t root = 0;
    std::size_t branch = 0;  ///< towards the root
  };

  [[nodiscard]] std::size_t other_end(std::size_t branch, std::size_t node) const {
    return branches_[branch].tail + branches_[branch].head - node;
  }

  std::vector<Branch> branches_;
  std::vector<Node> nodes_;
  std::vector<std::size_t> chords_;
};

}  // namespace marcher::models::detail::network
