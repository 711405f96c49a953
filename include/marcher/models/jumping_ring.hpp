#pragma once

// A ring above a coil that carries an alternating current (Tripodi et al. 2015, section 2.2). Both
// are filaments. The state is [height, velocity, current]. Units are SI.

#include <cmath>
#include <numbers>

#include <marcher/forms/electromechanical/form.hpp>
#include <marcher/models/coaxial_coils.hpp>
#include <marcher/models/common/parameter_checks.hpp>

namespace marcher::models {

struct JumpingRingParameters {
  double current = 20;  ///< the amplitude in the coil
  double frequency = 50;
  double turns = 500;
  double coil_radius = 0.04;
  double ring_radius = 0.03;
  double wire_radius = 3e-3;  ///< the ring touches the coil at this distance
  double resistance = 1.54e-4;
  double inductance = 9.4e-8;
  double mass = 0.0183;
  double start_gap = 0.01;
  double gravity = 9.81;

  friend bool operator==(const JumpingRingParameters&, const JumpingRingParameters&) = default;
};

/// Circuit 0 is the ring, and circuit 1 the coil.
class JumpingRing {
 public:
  explicit JumpingRing(const JumpingRingParameters& parameters = {}) : parameters_(parameters) {
    detail::check_positive("coil_radius", parameters.coil_radius);
    detail::check_positive("ring_radius", parameters.ring_radius);
    detail::check_positive("wire_radius", parameters.wire_radius);
    detail::check_positive("inductance", parameters.inductance);
    check_parameter("resistance", parameters.resistance, parameters.resistance >= 0,
                    "zero or more");
    detail::check_positive("mass", parameters.mass);
    detail::check_positive("frequency", parameters.frequency);
  }

  void inductance(const auto& q, auto& matrix) const {
    matrix(0, 0) = parameters_.inductance;
    matrix(0, 1) = matrix(1, 0) = coupling(q[0]);
  }
  [[nodiscard]] double resistance() const { return parameters_.resistance; }

  [[nodiscard]] static int imposed_count() { return 1; }
  void imposed_currents(auto t, auto& currents) const {
    using std::sin;
    currents[0] = parameters_.current * sin(2 * std::numbers::pi * parameters_.frequency * t);
  }

  [[nodiscard]] double mass() const { return parameters_.mass; }
  void force(double /*t*/, const auto& /*q*/, const auto& /*v*/, auto& f) const {
    f[0] = -parameters_.mass * parameters_.gravity;
  }

  [[nodiscard]] Separation separation(Eigen::Index /*pair*/, const Eigen::VectorXd& q) const {
    return {{parameters_.ring_radius - parameters_.coil_radius, 0, q[0]}};
  }
  [[nodiscard]] double clearance(const Eigen::VectorXd& q) const {
    return std::hypot(parameters_.ring_radius - parameters_.coil_radius, q[0]) -
           parameters_.wire_radius;
  }

  /// The mutual inductance of ring and coil.
  template <class Number>
  [[nodiscard]] Number coupling(const Number& height) const {
    return parameters_.turns *
           loop_inductance(parameters_.coil_radius, parameters_.ring_radius, height);
  }

  [[nodiscard]] const JumpingRingParameters& parameters() const { return parameters_; }
  [[nodiscard]] MotionAndCurrents start() const {
    const Eigen::VectorXd zero = Eigen::VectorXd::Zero(1);
    return {Eigen::VectorXd::Constant(1, parameters_.start_gap), zero, zero};
  }

 private:
  JumpingRingParameters parameters_;
};

}  // namespace marcher::models
