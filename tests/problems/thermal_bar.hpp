#pragma once

// A thermo-elastic bar in z = (displacements, momenta, temperatures), fixed at one end. The masses
// are 1, a cell of stretch e has the free energy 50 e^2 - 2 (T - 1) e + 3 (T - 1 - T ln T), and the
// conductance between cells is 5.

#include <array>
#include <cmath>
#include <numeric>
#include <vector>

#include <marcher/forms/elements.hpp>

namespace problems {

struct ThermalBar {
  int cells;

  static auto cell_energy(const auto& stretch, const auto& temperature) {
    return (50 * stretch + 2) * stretch + 3 * (temperature - 1);
  }
  static auto cell_entropy(const auto& stretch, const auto& temperature) {
    using std::log;
    return 2 * stretch + 3 * log(temperature);
  }

  [[nodiscard]] std::vector<int> thermal() const {
    std::vector<int> unknowns(static_cast<std::size_t>(cells));
    std::iota(unknowns.begin(), unknowns.end(), 2 * cells);
    return unknowns;
  }
  void channels(const auto& /*z*/, auto& add) const {
    for (int cell = 1; cell < cells; ++cell) add.conduction(cell - 1, cell, 5);
  }

  [[nodiscard]] Eigen::VectorXd start() const {
    Eigen::VectorXd z = Eigen::VectorXd::Zero(Eigen::Index{3} * cells);
    for (int cell = 0; cell < cells; ++cell) {
      z[cells + cell] = std::sin(0.7 * cell) / 2;
      z[2 * cells + cell] = 1 + std::cos(0.4 * cell) / 4;
    }
    return z;
  }
};

/// By functions of the whole vector.
struct WholeBar : ThermalBar {
  auto stretch(const auto& z, int cell) const { return cell == 0 ? z[0] : z[cell] - z[cell - 1]; }

  template <class Vector>
  typename Vector::Scalar energy(const Vector& z) const {
    typename Vector::Scalar sum = 0;
    for (int cell = 0; cell < cells; ++cell)
      sum += z[cells + cell] * z[cells + cell] / 2 +
             cell_energy(stretch(z, cell), z[2 * cells + cell]);
    return sum;
  }
  template <class Vector>
  Vector entropies(const Vector& z) const {
    Vector all(cells);
    for (int cell = 0; cell < cells; ++cell)
      all[cell] = cell_entropy(stretch(z, cell), z[2 * cells + cell]);
    return all;
  }
};

struct ElementBar : ThermalBar {
  struct Cell {
    int index;
    int cells;

    [[nodiscard]] std::array<int, 4> unknowns() const {
      return {std::max(index - 1, 0), index, cells + index, 2 * cells + index};
    }
    auto strains(const auto& x) const {
      return std::array{index == 0 ? x[1] : x[1] - x[0], x[2], x[3]};
    }
    static auto energy(const auto& s) { return s[1] * s[1] / 2 + cell_energy(s[0], s[2]); }
    static auto entropy(const auto& s) { return cell_entropy(s[0], s[2]); }
    [[nodiscard]] int node() const { return index; }
  };

  static constexpr marcher::SumOfElements energy{};
  static constexpr marcher::SumOfElements entropies{};
  void elements(auto&& add) const {
    for (int cell = 0; cell < cells; ++cell) add(Cell{cell, cells});
  }
};

}  // namespace problems
