#pragma once

// One rigid body and its circuits, in its own axes and about its centre of mass.

#include <array>
#include <optional>
#include <string>
#include <vector>

#include <marcher/models/network/conductors.hpp>
#include <marcher/models/network/coupling.hpp>

namespace marcher::models::detail::network {

/// The kinds of circuit, in the order of the electromechanical form.
enum Kind : std::uint8_t { free_current, magnetisation, imposed };
inline constexpr std::array kinds{free_current, magnetisation, imposed};

/// The supply of a lead or of a winding.
struct Port {
  std::string name;
  Supply supply;
  Index circuit = -1;  ///< that its current source imposes
};

/// Its circuits are: eddy currents and free windings; magnetisation; current sources, and last, one
/// of value 1 for all its magnets.
struct Body {
  Cells cells;
  Point centre{};  ///< in the coordinates of the mesh
  RigidBody mass{};
  std::vector<Simplex> surface{};
  std::vector<Port> ports{};
  std::array<Index, 4> starts{};  ///< the first circuit of each kind, and the end of the last
  Index eddy_currents = 0;
  bool has_magnets = false;
  Distribution current{};             ///< J in each cell, then the current of each port
  std::vector<double> resistances{};  ///< of the same: volume over conductivity, or lumped
  Distribution polarised{};           ///< M in each cell
  std::vector<double> reluctances{};  ///< of the same: mu0 volume / susceptibility
  Carriers carriers{};
  Eigen::MatrixXd inductance{};

  [[nodiscard]] Index count(Kind kind) const { return starts[kind + 1U] - starts[kind]; }
  [[nodiscard]] const Weights& through(std::size_t port) const {
    return current[cells.size() + port];
  }
};

/// The difference of two cells' weights, each passed through `trace`. What is left of terms that
/// cancel is dropped.
Weights jump_between(const Weights& behind, const Weights& ahead,
                     const std::invocable<Point> auto& trace) {
  Weights terms = behind;
  for (const auto& [circuit, value] : ahead) terms.push_back({circuit, -1.0 * value});
  std::ranges::inplace_merge(terms, terms.begin() + std::ssize(behind), {}, &Weight::circuit);
  Weights jump;
  for (const auto& [circuit, value] : terms) {
    add_weight(jump, circuit, trace(value));
    if (length(jump.back().value) <= 1e-10 * length(value)) jump.pop_back();
  }
  return jump;
}

inline Carriers carriers_of(const Body& body) {
  Carriers carriers{body.starts[3]};
  for (std::size_t cell = 0; cell < body.cells.size(); ++cell)
    carriers.currents.add(body.cells[cell], body.current[cell], static_cast<Index>(cell));
  const Weights none;
  for (const Cells::Face& face : body.cells.faces()) {
    const Weights& behind = body.polarised[face.cells[0]];
    const Weights& ahead = face.cells[1] == Cells::outside ? none : body.polarised[face.cells[1]];
    if (behind.empty() && ahead.empty()) continue;
    const Simplex triangle = body.cells.triangle(face);
    const auto cell = static_cast<Index>(face.cells[behind.empty() ? 1 : 0]);
    const auto sheet = [&](const Point& m) { return cross(m, triangle.normal()); };
    const auto charge = [&](const Point& m) { return Point{dot(m, triangle.normal()), 0, 0}; };
    carriers.sheets.add(triangle, jump_between(behind, ahead, sheet), cell);
    carriers.charges.add(triangle, jump_between(behind, ahead, charge), cell);
  }
  return carriers;
}

/// Finds the circuits of a body, but not yet their inductance.
class BodyBuilder {
 public:
  BodyBuilder(const NetworkBody& given, std::int64_t first_label, double memory_limit)
      : given_(given),
        memory_limit_(memory_limit),
        body_{Cells(given.mesh, first_label)},
        regions_(match_regions(given)) {}

  Body build() && {
    add_shape();
    const Conductors conductors(given_, body_.cells, regions_);
    check_memory(conductors.loops(), matrices_to_build, memory_limit_);
    add_ports();
    conductors.add_loops(body_.current);
    next_ = body_.eddy_currents = conductors.loops();
    shapes_ = conductors.direct_currents(body_.current, body_.resistances);
    for (const NetworkRegion& region : given_.regions) {
      if (!region.winding) continue;
      shapes_.push_back(
          winding_current(body_.cells, body_.centre, regions_, region, memory_limit_));
    }
    add_shapes(free_current);
    body_.starts[magnetisation] = next_;
    for (const NetworkRegion& region : given_.regions) add_iron(region);
    body_.starts[imposed] = next_;
    add_shapes(imposed);
    conductors.check_returns(body_.current);
    add_magnets();
    body_.starts[3] = next_;
    body_.carriers = carriers_of(body_);
    return std::move(body_);
  }

 private:
  void add_shape() {
    Cells& cells = body_.cells;
    body_.centre = centre_of(cells, regions_);
    cells.shift(-1.0 * body_.centre);
    body_.mass = mass_of(cells, regions_);
    for (const Cells::Face& face : cells.faces()) {
      const bool has_second = face.cells[1] != Cells::outside && !is_air(*regions_[face.cells[1]]);
      if (is_air(*regions_[face.cells[0]]) == has_second)
        body_.surface.push_back(cells.triangle(face, has_second ? 1 : 0));
    }
    for (std::size_t cell = 0; cell < cells.size(); ++cell) {
      const double conductivity = regions_[cell]->conductivity;
      const double susceptibility = regions_[cell]->relative_permeability - 1;
      const double volume = cells[cell].measure();
      body_.resistances.push_back(conductivity > 0 ? volume / conductivity : 0);
      body_.reluctances.push_back(susceptibility > 0 ? vacuum_permeability * volume / susceptibility
                                                     : 0);
    }
    body_.polarised.resize(cells.size());
  }

  void add_ports() {
    for (const Lead& lead : given_.leads) body_.ports.push_back({lead.plus, lead.supply});
    for (const NetworkRegion& region : given_.regions) {
      if (region.winding) body_.ports.push_back({region.name, region.winding->supply});
    }
    for (const Port& port : body_.ports) body_.resistances.push_back(port.supply.resistance);
    body_.current.resize(body_.resistances.size());
  }

  /// Adds the windings and current sources of one kind.
  void add_shapes(Kind kind) {
    for (std::size_t index = 0; index < shapes_.size(); ++index) {
      Port& port = body_.ports[index];
      std::vector<Point>& shape = shapes_[index];
      if (shape.empty() || port.supply.current.has_value() != (kind == imposed)) continue;
      shape.resize(body_.current.size());
      shape[body_.cells.size() + index] = {1, 0, 0};
      for (std::size_t element = 0; element < shape.size(); ++element) {
        if (length(shape[element]) > 0) add_weight(body_.current[element], next_, shape[element]);
      }
      if (kind == imposed) port.circuit = next_;
      ++next_;
    }
  }

  /// M has no divergence within a region, and so flows in loops too, which may close outside.
  void add_iron(const NetworkRegion& region) {
    if (region.relative_permeability == 1) return;
    const Cells& cells = body_.cells;
    const auto is_inside = [&](std::size_t cell) { return regions_[cell] == &region; };
    std::vector<Graph::Branch> branches = inner_branches(cells, is_inside);
    for (const Cells::Face& face : cells.faces()) {
      if (auto branch = outer_branch(cells, face, is_inside, cells.size()))
        branches.push_back(*branch);
    }
    const Graph graph(cells.size() + 1, std::move(branches));
    check_memory(next_ + graph.loops(), matrices_to_build, memory_limit_);
    graph.add_loops(next_, body_.polarised);
    next_ += graph.loops();
  }

  void add_magnets() {
    for (std::size_t cell = 0; cell < body_.cells.size(); ++cell) {
      if (!is_magnet(*regions_[cell])) continue;
      add_weight(body_.polarised[cell], next_,
                 1 / vacuum_permeability * to_point(regions_[cell]->remanence));
      body_.has_magnets = true;
    }
    if (body_.has_magnets) ++next_;
  }

  const NetworkBody& given_;
  double memory_limit_;
  Body body_;
  std::vector<const NetworkRegion*> regions_;
  std::vector<std::vector<Point>> shapes_;  ///< of each port's own circuit, if it has one
  Index next_ = 0;
};

inline void fill_inductance(Body& body) {
  body.inductance = self_inductance(body.carriers);
  std::vector<double> lumped(body.cells.size());
  for (const Port& port : body.ports) lumped.push_back(port.supply.inductance);
  add_gram(body.current, lumped, 0, body.starts[3], body.inductance);
}

}  // namespace marcher::models::detail::network
