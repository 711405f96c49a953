#pragma once

#include <memory>
#include <string>
#include <vector>

#include <marcher/io/vtk.hpp>
#include <marcher/models/network/circuit_solver.hpp>

namespace marcher::models {

/// A `Network` at one time and state. Bodies are numbered as they were given. All vectors are in
/// the axes of space, and a matrix has one column for each cell of a body's mesh.
class NetworkSnapshot {
 public:
  struct Load {
    Eigen::Vector3d force;
    Eigen::Vector3d torque;  ///< about the centre of mass
  };

  struct Reading {
    std::string name;  ///< a lead's `plus`, or a winding's region
    double current;
    double voltage;  ///< of the source, less the drop in the supply's resistance and inductance
  };

  [[nodiscard]] Eigen::Vector3d centre(std::size_t body) const {
    return detail::network::to_vector(part(body).pose.origin);
  }

  /// J, in A/m^2.
  [[nodiscard]] Eigen::Matrix3Xd current_density(std::size_t body) const {
    return in_cells(body, part(body).body->current);
  }
  /// M, in A/m; that of magnets included.
  [[nodiscard]] Eigen::Matrix3Xd magnetisation(std::size_t body) const {
    return in_cells(body, part(body).body->polarised);
  }

  /// B at any point that is not on a face of magnetic material, where it jumps.
  [[nodiscard]] Eigen::Vector3d flux_density(const Eigen::Vector3d& point) const {
    using namespace detail::network;
    Point sum;
    for (const auto& [body, pose, values, carriers] : parts_)
      sum = sum + pose.turn(carriers.flux_density(pose.turn_back(to_point(point) - pose.origin)));
    for (std::size_t field = 0; field < assembly().fields.size(); ++field) {
      const double size = parts_[0].body->cells[0].radius();
      const auto [x, y, z] = assembly().fields[field].potential(point, size).slopes;
      sum = sum + strength(field) * Point{y[2] - z[1], z[0] - x[2], x[1] - y[0]};
    }
    return to_vector(sum);
  }

  /// The magnetic force and torque of all other bodies and of the applied fields.
  [[nodiscard]] Load load(std::size_t body) const {
    const Part& own = part(body);
    const Eigen::MatrixXd parts = pull(own, own.carriers, &own);
    return {in_space(own, &parts(1, 0)), in_space(own, &parts(4, 0))};
  }

  /// The force on each cell, that of the body's own field included. Together they are its load.
  [[nodiscard]] Eigen::Matrix3Xd cell_forces(std::size_t body) const {
    using namespace detail::network;
    const Part& own = part(body);
    const auto count = static_cast<Index>(own.body->cells.size());
    const Carriers by_cell = own.carriers.rewired(count, [](const Weights& weights, Index cell) {
      return Weights{{cell, weights.front().value}};
    });
    const Eigen::MatrixXd parts = pull(own, by_cell, nullptr);
    Eigen::Matrix3Xd forces(3, count);
    for (Index cell = 0; cell < count; ++cell) forces.col(cell) = in_space(own, &parts(1, cell));
    return forces;
  }

  /// The Joule power in a body, and in the resistances of its supplies.
  [[nodiscard]] double loss(std::size_t body) const {
    const Part& own = part(body);
    double sum = 0;
    for (std::size_t index = 0; const auto& current : evaluate(own.body->current, own.values))
      sum += own.body->resistances[index++] * dot(current, current);
    return sum;
  }
  [[nodiscard]] double loss() const {
    double sum = 0;
    for (std::size_t body = 0; body < parts_.size(); ++body) sum += loss(body);
    return sum;
  }

  /// It grows by the power of the sources, less the loss and the work of the magnetic forces. The
  /// magnets are part of the store, and the applied fields are among the sources.
  [[nodiscard]] double magnetic_energy() const {
    const Eigen::VectorXd flux = solver_->at(state_, values_).matrix * values_;
    double energy = flux.dot(values_) / 2;
    for (std::size_t index = 0; index < parts_.size(); ++index) {
      const detail::network::Body& body = *parts_[index].body;
      if (body.has_magnets) energy -= flux[assembly().circuit(index, body.starts[3] - 1)];
    }
    return energy;
  }

  /// A body's leads, and then its windings.
  [[nodiscard]] std::vector<Reading> supplies(std::size_t body) const {
    using namespace detail::network;
    const Part& own = part(body);
    if (own.body->ports.empty()) return {};
    Eigen::VectorXd rates;
    // By Kirchhoff's law round its circuit, a current source gives what the voltage sources do not.
    const Eigen::VectorXd induced = solver_->induced_voltages(time_, state_, values_, rates);
    Eigen::VectorXd given = Eigen::VectorXd::Zero(assembly().size());
    assembly().add_voltages(time_, given);
    const Eigen::VectorXd drops =
        project(own.body->current, own.body->resistances, evaluate(own.body->current, own.values),
                own.values.size());
    const Eigen::VectorXd own_rates = gather(body, rates);
    std::vector<Reading> readings;
    for (const auto& [name, supply, circuit] : own.body->ports) {
      const Weights& through = own.body->through(readings.size());
      const double current = evaluate(through, own.values).x;
      double source = supply.voltage ? (*supply.voltage)(time_) : 0;
      if (supply.current) {
        const Index index = assembly().circuit(body, circuit);
        source = induced[index] + drops[circuit] - given[index];
      }
      readings.push_back({name, current,
                          source - supply.resistance * current -
                              supply.inductance * evaluate(through, own_rates).x});
    }
    return readings;
  }

  /// All cells in their places, with J, M and the number of their body. The force on each costs
  /// about as much as the filling of the inductance.
  [[nodiscard]] VtkMesh shape(bool with_forces = false) const {
    using namespace detail::network;
    Index points = 0;
    Index cells = 0;
    for (const Part& each : parts_) {
      points += std::ssize(each.body->cells.nodes());
      cells += static_cast<Index>(each.body->cells.size());
    }
    const Eigen::MatrixXd vectors(3, cells);
    VtkMesh mesh{.points = Eigen::MatrixXd(3, points),
                 .cell_data = {{"body", Eigen::MatrixXd(1, cells)},
                               {"current_density", vectors},
                               {"magnetisation", vectors}}};
    if (with_forces) mesh.cell_data.push_back({"force", vectors});
    int point = 0;
    for (std::size_t body = 0; body < parts_.size(); ++body) {
      const Cells& own = parts_[body].body->cells;
      const auto field = [&, first = std::ssize(mesh.tetrahedra)](std::size_t index) {
        return mesh.cell_data[index].values.middleCols(first, static_cast<Index>(own.size()));
      };
      field(0).setConstant(static_cast<double>(body));
      field(1) = current_density(body);
      field(2) = magnetisation(body);
      if (with_forces) field(3) = cell_forces(body);
      for (const auto& [a, b, c, d] : own.corners())
        mesh.tetrahedra.push_back({point + a, point + b, point + c, point + d});
      for (const Point& node : own.nodes())
        mesh.points.col(point++) = to_vector(parts_[body].pose.place(node));
    }
    return mesh;
  }

 private:
  friend class Network;

  struct Part {
    const detail::network::Body* body;
    detail::network::Pose pose;
    Eigen::VectorXd values;              ///< of its circuits
    detail::network::Carriers carriers;  ///< of all of them, as one
  };

  NetworkSnapshot(std::shared_ptr<const detail::network::CircuitSolver> solver, double t,
                  const Eigen::VectorXd& state)
      : solver_(std::move(solver)), time_(t), state_(state), values_(solver_->values(t, state)) {
    const detail::network::Scene& scene = assembly().scene;
    for (std::size_t body = 0; body < scene.size(); ++body) {
      const Eigen::VectorXd values = gather(body, values_);
      parts_.push_back({&scene.bodies[body], scene.pose(body, state), values,
                        scene.bodies[body].carriers.combined(values)});
    }
  }

  [[nodiscard]] const detail::network::Assembly& assembly() const { return solver_->assembly; }

  [[nodiscard]] const Part& part(std::size_t body) const {
    if (body < parts_.size()) return parts_[body];
    refuse_input({"there is no body ", body, ", since the network has ", parts_.size()});
  }

  [[nodiscard]] double strength(std::size_t field) const {
    return values_[values_.size() - static_cast<Eigen::Index>(assembly().fields.size() - field)];
  }

  [[nodiscard]] Eigen::VectorXd gather(std::size_t body, const Eigen::VectorXd& all) const {
    Eigen::VectorXd own(assembly().scene.bodies[body].starts[3]);
    for (Eigen::Index index = 0; index < own.size(); ++index)
      own[index] = all[assembly().circuit(body, index)];
    return own;
  }

  static Eigen::Vector3d in_space(const Part& own, const double* vector) {
    return detail::network::to_vector(own.pose.turn({vector[0], vector[1], vector[2]}));
  }

  [[nodiscard]] Eigen::Matrix3Xd in_cells(std::size_t body,
                                          const detail::network::Distribution& weights) const {
    const Part& own = parts_[body];
    Eigen::Matrix3Xd result(3, static_cast<Eigen::Index>(own.body->cells.size()));
    for (Eigen::Index cell = 0; cell < result.cols(); ++cell) {
      result.col(cell) =
          detail::network::to_vector(own.pose.turn(evaluate(weights.data()[cell], own.values)));
    }
    return result;
  }

  /// The coupling of some carriers of a body, and its gradient, with all sources but one.
  [[nodiscard]] Eigen::MatrixXd pull(const Part& own, const detail::network::Carriers& target,
                                     const Part* left_out) const {
    using namespace detail::network;
    Eigen::MatrixXd sum = Eigen::MatrixXd::Zero(with_gradient, target.circuits);
    for (const Part& other : parts_) {
      if (&other == left_out) continue;
      sum += coupling<with_gradient>(target, other.carriers.placed(own.pose.view(other.pose)));
    }
    for (std::size_t field = 0; field < assembly().fields.size(); ++field) {
      sum += strength(field) *
             coupling<with_gradient>(target, own.pose, assembly().fields[field].potential);
    }
    return sum;
  }

  std::shared_ptr<const detail::network::CircuitSolver> solver_;
  double time_;
  Eigen::VectorXd state_;
  Eigen::VectorXd values_;  ///< of all circuits
  std::vector<Part> parts_;
};

}  // namespace marcher::models
