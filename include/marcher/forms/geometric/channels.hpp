#pragma once

#include <array>
#include <vector>

#include <marcher/autodiff/gradient.hpp>
#include <marcher/core/text.hpp>

namespace marcher::detail {

/// What `channels` adds its flows to. Each is a term w v v^T of M with v . DE = 0, so it keeps the
/// energy, and raises the entropy if its coefficient is not negative.
template <StateVector State>
class Channels {
 public:
  using Number = ScalarOf<State>;

  Channels(const std::vector<Index>& thermal, const State& energy, const State& entropy,
           State& rate)
      : thermal_(thermal), energy_(energy), entropy_(entropy), rate_(rate) {}

  [[nodiscard]] Number temperature(Index node) const {
    return energy_[unknown_of(node)] / entropy_[unknown_of(node)];
  }

  /// Heat flows from one node to the other at `conductance` times their difference in temperature.
  void conduction(Index first, Index second, const Number& conductance) {
    note(conductance);
    const Number power = conductance * (temperature(first) - temperature(second));
    heat(first, -power);
    heat(second, power);
  }

  /// An unknown moves at `mobility` times minus the gradient of the free energy, and heats a node.
  void dashpot(Index unknown, Index node, const Number& mobility) {
    dashpot(std::array{unknown}, std::array{1}, node, mobility);
  }

  /// The same along a direction with the given weights, as for a damper between two momenta.
  void dashpot(const auto& unknowns, const auto& weights, Index node, const Number& mobility) {
    note(mobility);
    if (std::ssize(unknowns) != std::ssize(weights))
      refuse({"a dashpot needs one weight for each unknown"});
    Number energy = 0;
    Number entropy = 0;
    for (auto weight = std::begin(weights); const auto unknown : unknowns) {
      if (static_cast<Index>(unknown) < 0 || static_cast<Index>(unknown) >= rate_.size()) {
        refuse({"a dashpot names unknown ", unknown, ", but there are ", rate_.size()});
      }
      energy += *weight * energy_[unknown];
      entropy += *weight++ * entropy_[unknown];
    }
    const Number speed = mobility * (temperature(node) * entropy - energy);
    for (auto weight = std::begin(weights); const auto unknown : unknowns) {
      rate_[unknown] += *weight++ * speed;
    }
    heat(node, -energy * speed);
  }

  [[nodiscard]] RealOf<Number> least_coefficient() const { return least_; }

 private:
  [[nodiscard]] Index unknown_of(Index node) const {
    if (node < 0 || node >= std::ssize(thermal_)) {
      refuse({"a channel names node ", node, ", but thermal() lists ", thermal_.size()});
    }
    return thermal_.data()[node];
  }
  void heat(Index node, const Number& power) {
    rate_[unknown_of(node)] += power / energy_[unknown_of(node)];
  }
  void note(const Number& coefficient) { least_ = std::min(least_, primal(coefficient)); }

  const std::vector<Index>& thermal_;
  const State& energy_;
  const State& entropy_;
  State& rate_;
  RealOf<Number> least_ = 0;
};

}  // namespace marcher::detail
