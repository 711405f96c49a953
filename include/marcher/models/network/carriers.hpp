#pragma once

// The sources of the magnetic field that some circuits of one body put on its elements.

#include <concepts>
#include <numbers>
#include <vector>

#include <marcher/models/network/distribution.hpp>
#include <marcher/models/power_law.hpp>

namespace marcher::models::detail::network {

inline constexpr double magnetic_constant = vacuum_permeability / (4 * std::numbers::pi);

/// Elements of one kind, none of them without weights.
struct Layer {
  bool is_scalar = false;
  std::vector<Simplex> elements{};
  Distribution weights{};
  std::vector<Index> cells{};  ///< that bears the force on each element

  void add(const Simplex& element, Weights carried, Index cell) {
    if (carried.empty()) return;
    elements.push_back(element);
    weights.push_back(std::move(carried));
    cells.push_back(cell);
  }
};

/// A magnetisation has two equivalent forms. Currents see its sheet currents, and other
/// magnetisation its charges.
struct Carriers {
  Index circuits = 0;
  Layer currents{};                  ///< J in tetrahedra
  Layer sheets{};                    ///< K = M x n on triangles
  Layer charges{.is_scalar = true};  ///< s = M . n on triangles

  /// The same elements, each with the weights that change(weights, cell) returns.
  [[nodiscard]] Carriers rewired(Index count,
                                 std::invocable<const Weights&, Index> auto&& change) const {
    Carriers result{count};
    for (const auto part : {&Carriers::currents, &Carriers::sheets, &Carriers::charges}) {
      const Layer& layer = this->*part;
      for (std::size_t index = 0; index < layer.elements.size(); ++index) {
        const Index cell = layer.cells[index];
        (result.*part).add(layer.elements[index], change(layer.weights[index], cell), cell);
      }
    }
    return result;
  }

  [[nodiscard]] Carriers selected(Index first, Index count) const {
    return rewired(count, [&](const Weights& weights, Index /*cell*/) {
      Weights kept;
      for (const auto& [circuit, value] : weights) {
        if (circuit >= first && circuit < first + count) kept.push_back({circuit - first, value});
      }
      return kept;
    });
  }

  /// All circuits at these values, as one.
  [[nodiscard]] Carriers combined(const Eigen::VectorXd& values) const {
    return rewired(1, [&](const Weights& weights, Index /*cell*/) {
      return Weights{{0, evaluate(weights, values)}};
    });
  }

  [[nodiscard]] Carriers placed(const Pose& pose) const {
    Carriers result = *this;
    for (Layer* const layer : {&result.currents, &result.sheets, &result.charges}) {
      for (Simplex& element : layer->elements) element = element.placed(pose);
      if (layer->is_scalar) continue;
      for (Weights& weights : layer->weights) {
        for (Weight& weight : weights) weight.value = pose.turn(weight.value);
      }
    }
    return result;
  }

  /// B of a single circuit, by the law of Biot and Savart.
  [[nodiscard]] Point flux_density(const Point& x) const {
    Point sum;
    for (const Layer* const layer : {&currents, &sheets}) {
      for (std::size_t index = 0; index < layer->elements.size(); ++index) {
        sum = sum + cross(layer->elements[index].potential_gradient(x),
                          layer->weights[index].front().value);
      }
    }
    return magnetic_constant * sum;
  }
};

}  // namespace marcher::models::detail::network
