#pragma once

// A clamped wire in a uniform magnetic field is switched onto a battery and a resistor. It bends,
// twists and warms (Queiruga and Zohdi 2016). The voltage is algebraic, the mechanics of second
// order in time, and the temperature of first order.

#include <Eigen/Core>
#include <algorithm>

#include <marcher/forms/coupled/coupled_fields.hpp>
#include <marcher/models/beam/fields.hpp>

namespace marcher::models {

/// The fields of a beam, with one column or entry for each node, the ends included.
struct BeamNodes {
  Eigen::Matrix3Xd position;                              ///< of the centre line
  Eigen::Matrix<double, 9, Eigen::Dynamic> displacement;  ///< u, d1 and d2
  Eigen::Matrix<double, 9, Eigen::Dynamic> velocity;      ///< their rates
  Eigen::VectorXd temperature;
  Eigen::VectorXd voltage;
};

/// If the moduli do not depend on temperature and r_bar is positive, then
/// battery = resistor + joule + damping + d/dt (kinetic + strain).
struct BeamBudget {
  double kinetic = 0;  ///< energies
  double strain = 0;
  double battery = 0;  ///< powers
  double resistor = 0;
  double joule = 0;
  double damping = 0;
};

/// A beam with two directors and linear elements, as three coupled fields.
class Beam : public CoupledFields<detail::beam::Voltage, detail::beam::Mechanics,
                                  detail::beam::Temperature> {
 public:
  using Start = FieldValues<Eigen::VectorXd, Motion<Eigen::VectorXd>, Eigen::VectorXd>;

  /// Throws std::invalid_argument for a parameter out of range.
  explicit Beam(const BeamParameters& parameters = {})
      : Beam(detail::beam::BeamField{detail::beam::Constants((parameters.check(), parameters))}) {}

  [[nodiscard]] const BeamParameters& parameters() const { return constants(); }

  /// Straight, cold and at rest. A run solves for the voltage.
  [[nodiscard]] Start start() const {
    const Eigen::Index inner = parameters().elements - 1;
    const Eigen::VectorXd rest = Eigen::VectorXd::Zero(9 * inner);
    return {Eigen::VectorXd::Zero(inner + 1), {rest, rest}, Eigen::VectorXd::Zero(inner)};
  }

  [[nodiscard]] BeamNodes nodes(const Eigen::VectorXd& state) const {
    const auto [voltage, motion, temperature] = start().split(state);
    const Eigen::Index count = parameters().elements + 1;
    BeamNodes nodes;
    nodes.displacement.setZero(9, count);
    nodes.velocity.setZero(9, count);
    nodes.temperature.setZero(count);
    nodes.voltage.setZero(count);
    for (Eigen::Index index = 0; index < motion.q.size(); ++index) {
      nodes.displacement(index % 9, 1 + index / 9) = motion.q[index];
      nodes.velocity(index % 9, 1 + index / 9) = motion.v[index];
    }
    std::ranges::copy(temperature, &nodes.temperature[1]);
    std::ranges::copy(voltage, &nodes.voltage[1]);
    nodes.position = nodes.displacement.topRows<3>();
    for (int node = 0; node < count; ++node) {
      nodes.position(0, node) += node * constants().spacing - parameters().half_length;
    }
    return nodes;
  }

  /// u_z in the middle; then u_y, the temperature and the voltage at three quarters of the length.
  [[nodiscard]] Eigen::Vector4d probes(const Eigen::VectorXd& state) const {
    const BeamNodes all = nodes(state);
    const auto at = [&](double fraction, const auto& values) {
      const double place = fraction * parameters().elements;
      const auto node = static_cast<int>(place);
      return values[node] + (place - node) * (values[node + 1] - values[node]);
    };
    return {at(0.5, all.displacement.row(2)), at(0.75, all.displacement.row(1)),
            at(0.75, all.temperature), at(0.75, all.voltage)};
  }

  /// The mean current density of each element.
  [[nodiscard]] Eigen::VectorXd current_density(const Eigen::VectorXd& state) const {
    Eigen::VectorXd currents(parameters().elements);
    for_each_element(
        state, [&](int index, const auto& element) { currents[index] = element.current(0.5); });
    return currents;
  }

  [[nodiscard]] BeamBudget budget(const Eigen::VectorXd& state) const {
    const detail::beam::Constants& c = constants();
    const double volume = c.weight * c.area;
    const auto square_speed = [&](const auto& element, double s) {
      double sum = 0;
      for (int part = 0; part < 3; ++part) {
        const auto velocity = element.velocity(part, s);
        sum += (part == 0 ? 1 : c.gyration) * dot(velocity, velocity);
      }
      return sum;
    };
    BeamBudget budget;
    double current = 0;
    for_each_element(state, [&](int, const auto& element) {
      // Simpson's rule is exact for the consistent mass, and the trapezoidal one for the lumped.
      const double ends = (square_speed(element, 0) + square_speed(element, 1)) / 2;
      const double mean = c.lumped_mass ? ends : (ends + 2 * square_speed(element, 0.5)) / 3;
      budget.kinetic += c.density * c.area * c.spacing * mean / 2;
      current = element.current(0.5);
      for (int point = 0; point < c.gauss_points; ++point) {
        const double s = c.place(point);
        const detail::beam::Section<double> section(element, s);
        for (const double energy : section.invariants(section.mu(), section.lambda())) {
          budget.strain += volume * energy / 4;
        }
        budget.joule += volume * element.current(s) * element.current(s) / c.sigma;
        budget.damping += volume * c.damping * square_speed(element, s);
      }
    });
    if (c.r_bar == 0) return budget;
    budget.battery = -c.area * current * c.j_bar / c.r_bar;
    budget.resistor = c.area * current * current / c.r_bar;
    return budget;
  }

 private:
  explicit Beam(const detail::beam::BeamField& shared)
      : CoupledFields({shared}, {shared}, {shared}) {}

  [[nodiscard]] const detail::beam::Constants& constants() const {
    return std::get<0>(fields).constants;
  }

  template <class Visit>
  void for_each_element(const Eigen::VectorXd& state, Visit&& visit) const {
    const auto [voltage, motion, temperature] = start().split(state);
    detail::beam::for_each_element(constants(), voltage, motion.q, motion.v, temperature, visit);
  }
};

}  // namespace marcher::models
