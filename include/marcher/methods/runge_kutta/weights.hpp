#pragma once

#include <array>

#include <marcher/methods/combination.hpp>
#include <marcher/methods/runge_kutta/tableau.hpp>

namespace marcher::detail {

/// A tableau in the precision of a run, with what the steppers derive from it.
template <RealNumber Real, int Stages>
struct Weights {
  using Row = std::array<Real, Stages>;

  constexpr explicit Weights(const Tableau<Stages>& tableau)
      : result_stage(tableau.result_stage()),
        order(tableau.order),
        embedded_order(tableau.embedded_order),
        name(tableau.name) {
    // Differences and sums are rounded once.
    using Wide = std::conditional_t<std::floating_point<Real>, long double, Real>;
    const auto wide = [](const Coefficient& entry) { return entry.template as<Wide>(); };
    for (int i = 0; i < Stages; ++i) {
      Wide node = 0;
      for (int j = 0; j < Stages; ++j) {
        const Wide entry = wide(tableau.a[i][j]);
        a[i][j] = static_cast<Real>(entry);
        node += entry;
      }
      // A stage at the end of the step must not fall a rounding error outside it.
      const bool at_end = node > Wide(1 - 1e-14) && node < Wide(1 + 1e-14);
      nodes[i] = at_end ? Real(1) : static_cast<Real>(node);
      const Wide weight = wide(tableau.b[i]);
      b[i] = static_cast<Real>(weight);
      error[i] = static_cast<Real>(weight - wide(tableau.embedded[i]));
      coarse_error[i] = static_cast<Real>(weight - wide(tableau.coarse[i]));
      for (int row = 0; row < Tableau<Stages>::most_dense_rows; ++row) {
        dense[row][i] = tableau.dense[row][i].template as<Real>();
      }
    }
  }

  std::array<Row, Stages> a{};
  Row b{};
  Row nodes{};
  Row error{};
  Row coarse_error{};
  std::array<Row, Tableau<Stages>::most_dense_rows> dense{};
  int result_stage;
  int order;
  int embedded_order;
  std::string_view name;
};

template <const auto& Scheme>
inline constexpr int stages_of = std::remove_cvref_t<decltype(Scheme)>::stages;

template <RealNumber Real, const auto& Scheme>
[[gnu::always_inline]] inline const auto& weights_of() {
  return table_of<Weights<Real, stages_of<Scheme>>, Real, Scheme>();
}

}  // namespace marcher::detail
