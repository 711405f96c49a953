#pragma once

#include <algorithm>
#include <map>
#include <optional>
#include <utility>
#include <vector>

#include <marcher/models/conductors/edge_setup.hpp>
#include <marcher/models/conductors/edge_space.hpp>

namespace marcher::models::detail {

using EdgeWeights = std::vector<std::pair<int, double>>;  // by edge

/// One term of the boundary data, for an amplitude of 1.
struct BoundaryTerm {
  Waveform amplitude;
  EdgeWeights load{};            ///< on the free edges
  std::vector<double> values{};  ///< of Dirichlet data, on the given edges
};

/// The boundary data of edge elements. The edges where H is given are numbered last.
struct EdgeBoundary {
  /// `permeability(triangle)` is absolute.
  EdgeBoundary(EdgeSpace& space, const EdgeElementsSetup& setup, const auto& permeability) {
    std::vector<bool> is_given(space.edges());
    for (const BoundaryField& term : setup.boundary) {
      for (const int edge : space.boundary_edges(term.curve)) is_given[edge] = true;
    }
    free_edges = space.number_last(is_given);
    if (free_edges == 0) refuse_input({"every edge of the mesh has Dirichlet data"});
    for (const BoundaryField& term : setup.boundary) add_dirichlet(space, term, permeability);
    for (const BoundaryElectricField& term : setup.electric_boundary) add_neumann(space, term);
  }

  int free_edges = 0;
  std::vector<BoundaryTerm> dirichlet;  ///< whose load, M times the values, goes with their rate
  std::vector<BoundaryTerm> neumann;

 private:
  void add_dirichlet(const EdgeSpace& space, const BoundaryField& term, const auto& permeability) {
    if (!term.profile) refuse_input({"boundary field ", dirichlet.size(), " has no profile"});
    std::vector<double> values(space.edges() - free_edges);
    for (const int edge : space.boundary_edges(term.curve)) {
      values[edge - free_edges] = space.edge_value(edge, term.profile);
    }
    std::map<int, double> inertia;
    for (int triangle = 0; triangle < std::ssize(space.elements()); ++triangle) {
      const auto& edges = space.elements()[triangle].edges;
      for (int given = 0; given < 3; ++given) {
        for (int side = 0; side < 3 && edges[given] >= free_edges; ++side) {
          if (edges[side] >= free_edges) continue;
          inertia[edges[side]] += permeability(triangle) * space.mass(triangle, side, given) *
                                  values[edges[given] - free_edges];
        }
      }
    }
    dirichlet.push_back({term.amplitude, {inertia.begin(), inertia.end()}, std::move(values)});
  }

  /// Integrating curl E by parts leaves the integral of E w . t, counter-clockwise around the mesh.
  /// Along its own edge, a shape function w has the tangential part 1 / length.
  void add_neumann(const EdgeSpace& space, const BoundaryElectricField& term) {
    std::vector<double> signs(space.edges());
    for (const auto& element : space.elements()) {
      for (int side = 0; side < 3; ++side) signs[element.edges[side]] = element.signs[side];
    }
    EdgeWeights load;
    for (const int edge : space.boundary_edges(term.curve)) {
      if (edge < free_edges) {
        load.emplace_back(edge, signs[edge] * (term.profile ? space.mean(edge, term.profile) : 1));
      } else if (term.curve) {
        refuse_input({"both H and E are given on curve ", *term.curve});
      }
    }
    if (load.empty()) refuse_input({"H is given on the whole boundary, so E cannot be given too"});
    neumann.push_back({term.amplitude, std::move(load)});
  }
};

}  // namespace marcher::models::detail
