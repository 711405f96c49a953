#pragma once

// The H formulation for long conductors, with H in the plane and J along z (Brault 2015, ch. 8):
//
//     mu0 dH/dt + curl E(J) = 0,    J = curl H.
//
// Edge elements turn it into  mu0 M h' = -A(h) h - C^T lambda,  0 = I(t) - C h,  where each row of
// C sums the curl over a region. Units are SI.

#include <Eigen/Core>
#include <Eigen/SparseCore>
#include <algorithm>
#include <functional>
#include <map>
#include <optional>
#include <utility>
#include <vector>

#include <marcher/models/conductors/edge_space.hpp>
#include <marcher/models/material.hpp>
#include <marcher/models/waveform.hpp>

namespace marcher::models {

/// A vector in the plane at each point of it.
using PlaneField = std::function<Eigen::Vector2d(const Eigen::Vector2d&)>;

/// H = amplitude(t) profile(point) on the boundary, of which the tangential part counts.
struct BoundaryField {
  PlaneField profile;
  Waveform amplitude;
};

/// The total current through a region, in A.
struct CurrentConstraint {
  int region;
  Waveform current;
};

struct EdgeElementsSetup {
  TriangleMesh mesh{};
  std::map<int, Material> materials{};  ///< by region
  /// Dirichlet data, as a sum of terms. With none, E = 0 on the boundary.
  std::vector<BoundaryField> boundary{};
  /// Each adds a multiplier, and makes the problem a DAE of index 2.
  std::vector<CurrentConstraint> currents{};
};

/// The unknowns are the integrals of H along the edges, in A, and then the multipliers, in V/m.
/// Edges with Dirichlet data are eliminated.
class EdgeElements {
 public:
  explicit EdgeElements(EdgeElementsSetup setup)
      : space_(std::move(setup.mesh)),
        currents_(std::move(setup.currents)),
        free_edges_(setup.boundary.empty() ? space_.edges() : space_.interior_edges()) {
    if (free_edges_ == 0) refuse_input({"every edge of the mesh has Dirichlet data"});
    assign_materials(setup.materials);
    for (const BoundaryField& term : setup.boundary) add_boundary(term);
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
    for (const Given& given : given_) {
      const auto rate = given.amplitude.rate(t);
      for (const auto& [edge, weight] : given.inertia) f[edge] -= weight * rate;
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
  using Weights = std::map<int, double>;  // by edge
  using WeightList = std::vector<std::pair<int, double>>;

  /// One term of the Dirichlet data.
  struct Given {
    Waveform amplitude;
    std::vector<double> values;  // on the boundary's edges
    WeightList inertia;          // mu0 M times them
  };

  [[nodiscard]] bool is_free(int edge) const { return edge < free_edges_; }

  template <class Vector>
  typename Vector::Scalar edge_value(int edge, const auto& t, const Vector& y) const {
    if (is_free(edge)) [[likely]] {
      return y[edge];
    }
    typename Vector::Scalar sum = 0;
    for (const Given& given : given_) sum += given.values[edge - free_edges_] * given.amplitude(t);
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

  void add_boundary(const BoundaryField& term) {
    if (!term.profile) refuse_input({"boundary field ", given_.size(), " has no profile"});
    std::vector<double> values;
    for (int edge = free_edges_; edge < space_.edges(); ++edge) {
      values.push_back(space_.edge_value(edge, term.profile));
    }
    Weights inertia;
    for (int triangle = 0; triangle < std::ssize(law_of_); ++triangle) {
      const auto& edges = space_.elements()[triangle].edges;
      for (int given = 0; given < 3; ++given) {
        for (int side = 0; side < 3 && !is_free(edges[given]); ++side) {
          if (!is_free(edges[side])) continue;
          inertia[edges[side]] += vacuum_permeability * space_.mass(triangle, side, given) *
                                  values[edges[given] - free_edges_];
        }
      }
    }
    given_.push_back({term.amplitude, std::move(values), {inertia.begin(), inertia.end()}});
  }

  void assemble_mass() {
    std::vector<Eigen::Triplet<double>> entries;
    for (int triangle = 0; const auto& element : space_.elements()) {
      for_each_free_pair(element, [&](int first, int second) {
        entries.emplace_back(element.edges[first], element.edges[second],
                             vacuum_permeability * space_.mass(triangle, first, second));
      });
      ++triangle;
    }
    mass_.resize(unknowns(), unknowns());
    mass_.setFromTriplets(entries.begin(), entries.end());
  }

  /// The edges around the region of constraint k, with their signs.
  [[nodiscard]] WeightList find_outline(int k) const {
    const int region = currents_[k].region;
    if (std::ranges::count(currents_, region, &CurrentConstraint::region) > 1) {
      refuse_input({"region ", region, " has more than one current constraint"});
    }
    Weights outline;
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
    if (!given_.empty() && std::ranges::all_of(mesh().regions, is_constrained)) {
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
  int free_edges_;
  std::vector<Material> laws_;
  std::vector<int> law_of_;  // each triangle's
  std::vector<Given> given_;
  std::vector<WeightList> outlines_;
  Eigen::SparseMatrix<double> mass_;
  Eigen::SparseMatrix<double> constant_jacobian_;  // the constraints, and zeros where M has entries
  std::vector<int> slots_;                         // in it, of the elements' free pairs
};

}  // namespace marcher::models
