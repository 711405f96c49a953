#pragma once

// The H formulation for long conductors, with H in the plane and J along z (Brault 2015, ch. 8):
//
//     mu dH/dt + curl E(J) = 0,    J = curl H.
//
// Edge elements turn it into  M h' = -A(h) h - C^T lambda + b(t),  0 = I(t) - C h,  where each row
// of C sums the curl over a region, and b comes from the boundary. Units are SI.

#include <Eigen/Core>
#include <Eigen/SparseCore>
#include <algorithm>
#include <map>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include <marcher/models/conductors/edge_boundary.hpp>

namespace marcher::models {

/// The unknowns are the integrals of H along the edges, in A, and then the multipliers, in V/m.
/// Edges with Dirichlet data are eliminated.
class EdgeElements {
 public:
  explicit EdgeElements(EdgeElementsSetup setup)
      : space_(std::move(setup.mesh)),
        currents_(std::move(setup.currents)),
        permeabilities_(std::move(setup.permeabilities)),
        boundary_(space_, setup, [&](int triangle) { return permeability(triangle); }) {
    assign_materials(setup.materials);
    check_permeabilities();
    assemble_mass();
    assemble_constraints();
  }

  template <class Time, class Vector>
  void rhs(const Time& t, const Vector& y, Vector& f) const {
    using Number = typename Vector::Scalar;
    std::fill_n(f.data(), f.size(), Number(0));
    for (int triangle = 0; const auto& element : space_.elements()) {
      const Number density = current_through(element, t, y) / element.area;
      const Number field = laws_[law_of_[triangle++]].electric_field(density);
      for (int side = 0; side < 3; ++side) {
        if (is_free(element.edges[side])) f[element.edges[side]] -= element.signs[side] * field;
      }
    }
    for (const detail::BoundaryTerm& term : boundary_.dirichlet) {
      const auto rate = term.amplitude.rate(t);
      for (const auto& [edge, weight] : term.load) f[edge] -= weight * rate;
    }
    for (const detail::BoundaryTerm& term : boundary_.neumann) {
      const auto amplitude = term.amplitude(t);
      for (const auto& [edge, weight] : term.load) f[edge] += weight * amplitude;
    }
    for (int k = 0; k < std::ssize(currents_); ++k) {
      const int row = free_edges_ + k;
      f[row] = currents_[k].current(t);
      for (const auto& [edge, sign] : outlines_[k]) {
        f[row] -= sign * edge_value(edge, t, y);
        if (is_free(edge)) f[edge] -= sign * y[row];
      }
    }
  }

  /// Written by hand, since a constraint's long row would cost automatic differentiation one
  /// direction for each edge around the region.
  void jacobian(double t, const Eigen::VectorXd& y, Eigen::SparseMatrix<double>& matrix) const {
    matrix = constant_jacobian_;
    const int* slot = slots_.data();
    for (int triangle = 0; const auto& element : space_.elements()) {
      const double density = current_through(element, t, y) / element.area;
      const double stiffness =
          laws_[law_of_[triangle++]].differential_resistivity(density) / element.area;
      for_each_free_pair(element, [&](int first, int second) {
        matrix.valuePtr()[*slot++] -= element.signs[first] * element.signs[second] * stiffness;
      });
    }
  }

  [[nodiscard]] const Eigen::SparseMatrix<double>& mass() const { return mass_; }

  [[nodiscard]] Eigen::VectorXi indices() const {
    Eigen::VectorXi index = Eigen::VectorXi::Ones(unknowns());
    index.tail(std::ssize(currents_)).setConstant(2);
    return index;
  }

  [[nodiscard]] Eigen::Index unknowns() const { return free_edges_ + std::ssize(currents_); }
  [[nodiscard]] const TriangleMesh& mesh() const { return space_.mesh(); }

  /// The state with no field, or with the edge integrals of a given H.
  [[nodiscard]] Eigen::VectorXd start(const PlaneField& field = {}) const {
    Eigen::VectorXd y = Eigen::VectorXd::Zero(unknowns());
    for (int edge = 0; field && edge < free_edges_; ++edge) {
      y[edge] = space_.edge_value(edge, field);
    }
    return y;
  }

  /// H in a triangle, in A/m, at a point of it or else at its centroid.
  [[nodiscard]] Eigen::Vector2d field(double t, const Eigen::VectorXd& y, int triangle,
                                      const std::optional<Eigen::Vector2d>& point = {}) const {
    detail::check_state_size(unknowns(), y.size());
    check_parameter("the triangle", triangle, triangle >= 0 && triangle < std::ssize(law_of_),
                    "one of the mesh");
    const Eigen::Vector2d centroid =
        (space_.corner(triangle, 0) + space_.corner(triangle, 1) + space_.corner(triangle, 2)) / 3;
    Eigen::Vector2d sum = Eigen::Vector2d::Zero();
    for (int side = 0; const int edge : space_.elements()[triangle].edges) {
      sum += edge_value(edge, t, y) * space_.shape(triangle, side++, point.value_or(centroid));
    }
    return sum;
  }

  /// J in every triangle, in A/m^2.
  [[nodiscard]] Eigen::VectorXd current_density(double t, const Eigen::VectorXd& y) const {
    detail::check_state_size(unknowns(), y.size());
    Eigen::VectorXd density(std::ssize(law_of_));
    for (int triangle = 0; const auto& element : space_.elements()) {
      density[triangle++] = current_through(element, t, y) / element.area;
    }
    return density;
  }

  /// The meshed area of a region, in m^2.
  [[nodiscard]] double area(int region) const {
    return sum_over(region, [](const Element& element, int) { return element.area; });
  }

  /// The current through a region, in A.
  [[nodiscard]] double current(double t, const Eigen::VectorXd& y, int region) const {
    detail::check_state_size(unknowns(), y.size());
    return sum_over(region,
                    [&](const Element& element, int) { return current_through(element, t, y); });
  }

  /// The integral of E J over a region or else the whole mesh, in W/m.
  [[nodiscard]] double power(double t, const Eigen::VectorXd& y,
                             std::optional<int> region = {}) const {
    detail::check_state_size(unknowns(), y.size());
    return sum_over(region, [&](const Element& element, int triangle) {
      const double through = current_through(element, t, y);
      return through * laws_[law_of_[triangle]].electric_field(through / element.area);
    });
  }

  /// The multipliers, in the order of `currents`. Each is minus the field that drives its region.
  [[nodiscard]] Eigen::VectorXd multipliers(const Eigen::VectorXd& y) const {
    detail::check_state_size(unknowns(), y.size());
    return y.tail(std::ssize(currents_));
  }

 private:
  using Element = detail::EdgeSpace::Element;

  [[nodiscard]] bool is_free(int edge) const { return edge < free_edges_; }

  template <class Vector>
  typename Vector::Scalar edge_value(int edge, const auto& t, const Vector& y) const {
    if (is_free(edge)) [[likely]] {
      return y[edge];
    }
    typename Vector::Scalar sum = 0;
    for (const detail::BoundaryTerm& term : boundary_.dirichlet) {
      sum += term.values[edge - free_edges_] * term.amplitude(t);
    }
    return sum;
  }

  template <class Vector>
  typename Vector::Scalar current_through(const Element& element, const auto& t,
                                          const Vector& y) const {
    return element.signs[0] * edge_value(element.edges[0], t, y) +
           element.signs[1] * edge_value(element.edges[1], t, y) +
           element.signs[2] * edge_value(element.edges[2], t, y);
  }

  void for_each_free_pair(const Element& element, auto&& visit) const {
    for (int first = 0; first < 3; ++first) {
      for (int second = 0; second < 3; ++second) {
        if (is_free(element.edges[first]) && is_free(element.edges[second])) visit(first, second);
      }
    }
  }

  template <class Term>
  double sum_over(std::optional<int> region, Term term) const {
    if (region && std::ranges::count(mesh().regions, *region) == 0) {
      refuse_input({"region ", *region, " is empty: no triangle belongs to it"});
    }
    double sum = 0;
    for (int triangle = 0; triangle < std::ssize(law_of_); ++triangle) {
      if (region && mesh().regions[triangle] != *region) continue;
      sum += term(space_.elements()[triangle], triangle);
    }
    return sum;
  }

  void assign_materials(const std::map<int, Material>& materials) {
    std::map<int, int> place;
    for (const auto& [region, material] : materials) {
      place[region] = static_cast<int>(laws_.size());
      laws_.push_back(material);
    }
    for (const int region : mesh().regions) {
      if (!place.contains(region)) refuse_input({"region ", region, " has no material"});
      law_of_.push_back(place[region]);
    }
  }

  void check_permeabilities() const {
    for (const auto& [region, relative] : permeabilities_) {
      detail::check_positive("the permeability of region " + std::to_string(region), relative);
      if (std::ranges::count(mesh().regions, region) > 0) continue;
      refuse_input({"a permeability is given for region ", region, ", which is empty"});
    }
  }

  [[nodiscard]] double permeability(int triangle) const {
    const auto given = permeabilities_.find(mesh().regions[triangle]);
    return vacuum_permeability * (given == permeabilities_.end() ? 1 : given->second);
  }

  void assemble_mass() {
    std::vector<Eigen::Triplet<double>> entries;
    for (int triangle = 0; const auto& element : space_.elements()) {
      for_each_free_pair(element, [&](int first, int second) {
        entries.emplace_back(element.edges[first], element.edges[second],
                             permeability(triangle) * space_.mass(triangle, first, second));
      });
      ++triangle;
    }
    mass_.resize(unknowns(), unknowns());
    mass_.setFromTriplets(entries.begin(), entries.end());
  }

  /// The edges around the region of constraint k, with their signs.
  [[nodiscard]] detail::EdgeWeights find_outline(int k) const {
    const int region = currents_[k].region;
    if (std::ranges::count(currents_, region, &CurrentConstraint::region) > 1) {
      refuse_input({"region ", region, " has more than one current constraint"});
    }
    std::map<int, double> outline;
    for (int triangle = 0; const auto& element : space_.elements()) {
      if (mesh().regions[triangle++] != region) continue;
      for (int side = 0; side < 3; ++side) outline[element.edges[side]] += element.signs[side];
    }
    if (outline.empty()) {
      refuse_input({"current constraint ", k, " is on region ", region, ", which is empty"});
    }
    std::erase_if(outline, [](const auto& entry) { return entry.second == 0; });
    return {outline.begin(), outline.end()};
  }

  void assemble_constraints() {
    std::vector<Eigen::Triplet<double>> entries;
    for (int k = 0; k < std::ssize(currents_); ++k) {
      for (const auto& [edge, sign] : outlines_.emplace_back(find_outline(k))) {
        if (!is_free(edge)) continue;
        entries.emplace_back(edge, free_edges_ + k, -sign);
        entries.emplace_back(free_edges_ + k, edge, -sign);
      }
    }
    const auto is_constrained = [&](int region) {
      return std::ranges::count(currents_, region, &CurrentConstraint::region) > 0;
    };
    if (free_edges_ == space_.interior_edges() &&
        std::ranges::all_of(mesh().regions, is_constrained)) {
      refuse_input({"the boundary field fixes the total current, so the current constraints ",
                    "must leave one region free"});
    }
    constant_jacobian_.resize(unknowns(), unknowns());
    constant_jacobian_.setFromTriplets(entries.begin(), entries.end());
    constant_jacobian_ += 0.0 * mass_;
    for (const Element& element : space_.elements()) {
      for_each_free_pair(element, [&](int first, int second) {
        const double& entry =
            constant_jacobian_.coeffRef(element.edges[first], element.edges[second]);
        slots_.push_back(static_cast<int>(&entry - constant_jacobian_.valuePtr()));
      });
    }
  }

  detail::EdgeSpace space_;
  std::vector<CurrentConstraint> currents_;
  std::map<int, double> permeabilities_;
  detail::EdgeBoundary boundary_;
  int free_edges_ = boundary_.free_edges;
  std::vector<Material> laws_;
  std::vector<int> law_of_;  // each triangle's
  std::vector<detail::EdgeWeights> outlines_;
  Eigen::SparseMatrix<double> mass_;
  Eigen::SparseMatrix<double> constant_jacobian_;  // the constraints, and zeros where M has entries
  std::vector<int> slots_;                         // in it, of the elements' free pairs
};

}  // namespace marcher::models
