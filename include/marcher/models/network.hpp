#pragma once

// Meshed conductors, windings, magnets and iron as rigid bodies: the equivalent network of Tripodi
// et al. (2015), on tetrahedra. The state is [centre and quaternion of each body that moves, their
// velocities, the free currents]. Units are SI.

#include <algorithm>
#include <concepts>
#include <memory>
#include <vector>

#include <marcher/models/network/slowest_modes.hpp>
#include <marcher/models/network_parameters.hpp>
#include <marcher/models/network_snapshot.hpp>

namespace marcher::models {

/// The constructor fills the constant matrices, which all copies share.
class Network {
 public:
  template <std::same_as<double> Real = double>  // so that only the files that call it compile it
  explicit Network(const NetworkParameters& parameters)
      : solver_(std::make_shared<const detail::network::CircuitSolver>(
            parameters, detail::network::keep_slowest_modes<Eigen::MatrixX<Real>>)) {}

  /// The bodies as they were given, with no free currents.
  [[nodiscard]] MotionAndCurrents start() const {
    MotionAndCurrents start{scene().start(), Eigen::VectorXd(scene().freedoms()),
                            Eigen::VectorXd::Zero(resistance().rows())};
    for (double* v = start.v.data(); const BodyMotion& motion : scene().motions) {
      v = std::copy_n(motion.velocity.data(), 3, v);
      v = std::copy_n(motion.angular_velocity.data(), 3, v);
    }
    return start;
  }

  /// The fields, forces and losses in a state of a run.
  [[nodiscard]] NetworkSnapshot at(double t, const Eigen::VectorXd& state) const {
    detail::check_state_size(scene().positions() + scene().freedoms() + resistance().rows(),
                             state.size());
    return {solver_, t, state};
  }

  /// The same for `start()`, which is all that a problem of magnetostatics needs.
  [[nodiscard]] NetworkSnapshot at_start(double t = 0) const {
    const auto [q, v, currents] = start();
    Eigen::VectorXd state = Eigen::VectorXd::Zero(q.size() + v.size() + currents.size());
    std::copy_n(v.data(), v.size(), std::copy_n(q.data(), q.size(), state.data()));
    return at(t, state);
  }

  // The members of the electromechanical form.

  [[nodiscard]] const Eigen::MatrixXd& inductance() const { return assembly().inductance; }
  [[nodiscard]] const Eigen::MatrixXd& resistance() const { return assembly().resistance; }
  [[nodiscard]] const Eigen::MatrixXd& magnetisation() const { return assembly().material; }
  [[nodiscard]] const std::vector<CircuitPair>& pairs() const { return assembly().pairs; }

  void mutual(Eigen::Index pair, const Eigen::VectorXd& q, Eigen::MatrixXd& block,
              std::vector<Eigen::MatrixXd>& gradient) const {
    assembly().mutual(pair, q, block, gradient);
  }
  [[nodiscard]] Separation separation(Eigen::Index pair, const Eigen::VectorXd& q) const {
    return assembly().separation(pair, q);
  }

  void voltages(double t, Eigen::VectorXd& e) const { assembly().add_voltages(t, e); }
  [[nodiscard]] Eigen::Index imposed_count() const {
    return assembly().count(detail::network::imposed);
  }
  void imposed_currents(double t, Eigen::VectorXd& currents, Eigen::VectorXd& rates) const {
    assembly().imposed_currents(t, currents, rates);
  }

  [[nodiscard]] std::vector<RigidBody> rigid_bodies() const {
    std::vector<RigidBody> bodies;
    for (const BodyMotion& motion : scene().motions) bodies.push_back(*motion.mass);
    return bodies;
  }
  /// Gravity.
  void force(double /*t*/, const Eigen::VectorXd& /*q*/, const Eigen::VectorXd& /*v*/,
             Eigen::VectorXd& f) const {
    for (Eigen::Index first = 0; const BodyMotion& motion : scene().motions) {
      for (Eigen::Index axis = 0; axis < 3; ++axis)
        f[first + axis] = motion.mass->mass * assembly().gravity[axis];
      first += 6;
    }
  }
  [[nodiscard]] std::vector<double> release_time() const {
    std::vector<double> times;
    for (const BodyMotion& motion : scene().motions)
      times.insert(times.end(), motion.release_times.begin(), motion.release_times.end());
    return times;
  }
  [[nodiscard]] double clearance(const Eigen::VectorXd& q) const { return scene().clearance(q); }

 private:
  [[nodiscard]] const detail::network::Assembly& assembly() const { return solver_->assembly; }
  [[nodiscard]] const detail::network::Scene& scene() const { return assembly().scene; }

  std::shared_ptr<const detail::network::CircuitSolver> solver_;
};

}  // namespace marcher::models
