#pragma once

// The currents that a body can carry (Albanese and Rubinacci 1988). Cells and terminals are the
// nodes of a graph, and faces and leads its branches. The elements of a distribution of current are
// the cells, with J, and then the supplies, with their current as a scalar.

#include <Eigen/Cholesky>
#include <map>
#include <set>
#include <string>
#include <vector>

#include <marcher/models/network/graph.hpp>
#include <marcher/models/network/regions.hpp>

namespace marcher::models::detail::network {

using Factors = Eigen::LLT<Eigen::MatrixXd>;

/// What it takes at most to build one body, in dense matrices over its loops.
inline constexpr double matrices_to_build = 5;

/// A branch through each face between two cells that are inside.
std::vector<Graph::Branch> inner_branches(const Cells& cells,
                                          const std::predicate<std::size_t> auto& is_inside) {
  std::vector<Graph::Branch> branches;
  for (const Cells::Face& face : cells.faces()) {
    const auto [tail, head] = face.cells;
    if (head == Cells::outside || !is_inside(tail) || !is_inside(head)) continue;
    branches.push_back(
        {tail, head, {{tail, cells.outflow(face, 0)}, {head, -1.0 * cells.outflow(face, 1)}}});
  }
  return branches;
}

/// A branch from the cell that is inside to a node; none unless just one of the two cells is.
std::optional<Graph::Branch> outer_branch(const Cells& cells, const Cells::Face& face,
                                          const std::predicate<std::size_t> auto& is_inside,
                                          std::size_t node) {
  const bool has_second = face.cells[1] != Cells::outside && is_inside(face.cells[1]);
  if (is_inside(face.cells[0]) == has_second) return std::nullopt;
  const std::size_t side = has_second ? 1 : 0;
  return Graph::Branch{face.cells[side], node, {{face.cells[side], cells.outflow(face, side)}}};
}

/// The part of some vectors that the loops can carry, nearest in the norm of the factors.
inline std::vector<Point> nearest_in_loops(const Distribution& loops, const Factors& gram_factors,
                                           std::span<const double> factors,
                                           std::span<const Point> vectors) {
  const Eigen::VectorXd amounts =
      gram_factors.solve(project(loops, factors, vectors, gram_factors.rows()));
  return evaluate(loops, amounts);
}

/// J for one ampere, without divergence. The mesh's own origin is at -centre.
inline std::vector<Point> winding_current(const Cells& cells, const Point& centre,
                                          std::span<const NetworkRegion* const> regions,
                                          const NetworkRegion& region, double memory_limit) {
  const Winding& winding = *region.winding;
  const auto is_inside = [&](std::size_t cell) { return regions[cell] == &region; };
  std::vector<double> volumes(cells.size());
  std::vector<Point> wanted(cells.size());
  for (std::size_t cell = 0; cell < cells.size(); ++cell) {
    if (!is_inside(cell)) continue;
    const Point along = to_point(winding.direction(to_vector(cells[cell].centre() + centre)));
    if (!(is_finite_number(length(along)) && length(along) > 0)) {
      refuse_input({"the winding '", region.name, "' has no direction in cell ", cell});
    }
    volumes[cell] = cells[cell].measure();
    wanted[cell] = winding.turns / winding.section * unit(along);
  }
  const Graph graph(cells.size(), inner_branches(cells, is_inside));
  check_memory(graph.loops(), matrices_to_build, memory_limit);
  Distribution loops(cells.size());
  graph.add_loops(0, loops);
  std::vector<Point> found =
      nearest_in_loops(loops, Factors(gram(loops, volumes, 0, graph.loops())), volumes, wanted);
  double kept = 0;
  double whole = 0;
  for (std::size_t cell = 0; cell < cells.size(); ++cell) {
    kept += volumes[cell] * dot(found[cell], wanted[cell]);
    whole += volumes[cell] * dot(wanted[cell], wanted[cell]);
  }
  if (!(kept > 0.8 * whole)) {
    refuse_input({"the winding '", region.name, "' does not close: its region carries only ",
                  std::round(100 * kept / whole), " % of a current in its direction"});
  }
  return found;
}

/// The graph of the conducting cells and the leads. Lead k is element cells.size() + k.
class Conductors {
 public:
  Conductors(const NetworkBody& body, const Cells& cells,
             std::span<const NetworkRegion* const> regions)
      : leads_(body.leads), first_(cells.size()), graph_(0, {}) {
    const auto conducts = [&](std::size_t cell) { return regions[cell]->conductivity > 0; };
    std::vector<Graph::Branch> branches = inner_branches(cells, conducts);
    std::map<int, std::size_t> terminals;
    std::set<const Cells::Face*> taken;
    const auto terminal = [&](const std::string& name) {
      const VolumeMesh& mesh = body.mesh;
      const int number = number_of(mesh.surface_names, mesh.surfaces, name, "surface");
      const auto [entry, is_new] = terminals.emplace(number, cells.size() + terminals.size());
      for (std::size_t index = 0; is_new && index < mesh.faces.size(); ++index) {
        if (mesh.surfaces[index] != number) continue;
        const Cells::Face* const face = cells.find(mesh.faces[index]);
        const auto branch =
            face ? outer_branch(cells, *face, conducts, entry->second) : std::nullopt;
        if (!branch) {
          refuse_input(
              {"terminal '", name, "' is not on the surface of a conductor, at face ", index});
        }
        if (!taken.insert(face).second) {
          refuse_input({"face ", index, " of terminal '", name, "' is in a terminal already"});
        }
        branches.push_back(*branch);
      }
      return entry->second;
    };
    std::vector<Graph::Branch> ideal;
    for (const auto& [plus, minus, supply] : leads_) {
      check_supply(plus, supply);
      const Graph::Branch& branch = through_.emplace_back(
          Graph::Branch{terminal(minus), terminal(plus), {{first_ + through_.size(), {1, 0, 0}}}});
      if (branch.tail == branch.head)
        refuse_input({"a lead joins terminal '", plus, "' to itself"});
      if (supply.current) continue;  // so that it is a chord
      branches.push_back(branch);
      if (supply.inductance > 0) continue;
      ideal.push_back(branch);
      if (Graph(cells.size() + terminals.size(), ideal).loops() > 0) {
        refuse_input({"the lead from '", minus, "' to '", plus,
                      "' closes a loop of leads that has no inductance"});
      }
    }
    graph_ = {cells.size() + terminals.size(), std::move(branches)};
  }

  [[nodiscard]] Index loops() const { return graph_.loops(); }

  /// Adds the free loops, as the first circuits.
  void add_loops(Distribution& current) const { graph_.add_loops(0, current); }

  /// Refuses a lead through which none of the body's circuits passes.
  void check_returns(const Distribution& current) const {
    for (std::size_t lead = 0; lead < leads_.size(); ++lead) {
      if (!current[first_ + lead].empty()) continue;
      const auto& [plus, minus, supply] = leads_[lead];
      refuse_input({"the ", supply.current ? "current" : "voltage", " source from '", minus,
                    "' to '", plus, "' has no return: no conductor joins these terminals"});
    }
  }

  /// For each lead, the direct current that one ampere of its current source drives, if it has one.
  /// That shape shares no resistance with any free loop, as the electromechanical form requires.
  [[nodiscard]] std::vector<std::vector<Point>> direct_currents(
      const Distribution& free_loops, std::span<const double> resistances) const {
    std::vector<std::vector<Point>> shapes(leads_.size());
    std::optional<Factors> factors;
    for (std::size_t lead = 0; lead < leads_.size(); ++lead) {
      if (!leads_[lead].supply.current || !graph_.joins(through_[lead].tail, through_[lead].head))
        continue;
      if (!factors &&
          factors.emplace(gram(free_loops, resistances, 0, loops())).info() != Eigen::Success) {
        refuse_input({"beside the current source of '", leads_[lead].plus,
                      "', a loop of leads needs a resistance"});
      }
      Distribution path(free_loops.size());
      graph_.add_loop(through_[lead], 0, path);
      std::vector<Point>& shape = shapes[lead] = evaluate(path, Eigen::VectorXd::Ones(1));
      const std::vector<Point> excess = nearest_in_loops(free_loops, *factors, resistances, shape);
      for (std::size_t index = 0; index < shape.size(); ++index)
        shape[index] = shape[index] - excess[index];
    }
    return shapes;
  }

 private:
  std::span<const Lead> leads_;
  std::size_t first_;
  std::vector<Graph::Branch> through_;  ///< each lead
  Graph graph_;
};

}  // namespace marcher::models::detail::network
