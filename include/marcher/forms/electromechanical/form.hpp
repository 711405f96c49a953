#pragma once

// Circuits that move: d(L(q) i)/dt + R i = e, with the force i' (dL/dq) i / 2 on the mechanics.
// docs/electromechanical.md lists the members that a problem of this form may have.

#include <Eigen/Core>
#include <Eigen/Geometry>

#include <vector>

#include <marcher/autodiff/dual.hpp>
#include <marcher/problem/wrappers.hpp>

namespace marcher {

/// The start of an electromechanical problem. The state of a run is [q, v, currents].
struct MotionAndCurrents {
  /// The generalised coordinates. Then for each rigid body its centre of mass, and the quaternion
  /// (w, x, y, z) that turns body axes into those of space.
  Eigen::VectorXd q;
  /// Their rates. Then for each body its velocity in space, and its angular velocity in body axes.
  Eigen::VectorXd v;
  /// The unknown currents, without those that are imposed or stand for magnetisation.
  Eigen::VectorXd currents;
};

/// A free body with six degrees of freedom.
struct RigidBody {
  double mass = 0;
  Eigen::Matrix3d inertia = Eigen::Matrix3d::Zero();  ///< about the centre of mass, in body axes
};

/// Two parts in relative motion, and the block of the inductance matrix that they add to. The block
/// stands for its mirror image too, unless it lies on the diagonal. Pairs may share entries.
struct CircuitPair {
  Eigen::Index row = 0;
  Eigen::Index column = 0;
  Eigen::Index rows = 1;
  Eigen::Index columns = 1;
};

/// Where one part of a pair is, as seen from the other.
struct Separation {
  Eigen::Vector3d offset = Eigen::Vector3d::Zero();
  Eigen::Quaterniond orientation = Eigen::Quaterniond::Identity();
};

/// What an elastic solve is told about the step that it is to take.
struct ElasticStep {
  double time;  ///< at the start
  double size;
  const Eigen::VectorXd& q;           ///< at the start
  const Eigen::VectorXd& v;           ///< at the start
  const Eigen::VectorXd& start_load;  ///< the magnetic force on each degree of freedom
  const Eigen::VectorXd& end_load;
};

namespace detail {

/// The derivatives of a matrix, one for each degree of freedom.
using MatrixGradient = std::vector<Eigen::MatrixXd>;

template <class Model>
concept HasPairs = requires(Model& model) {
  model.pairs();
};

/// Whether the inductance at q comes in this type of number, as one matrix or pair by pair.
template <class Model, class Number, class... Gradient>
concept GivesInductance = requires(const Model& model, const Eigen::VectorX<Number>& q,
                                   Eigen::MatrixX<Number>& matrix, Gradient&... gradient) {
  requires(HasPairs<Model> ? requires { model.mutual(Eigen::Index{}, q, matrix, gradient...); }
                           : requires { model.inductance(q, matrix, gradient...); });
};

template <class Model>
concept HasFixedInductance = requires(Model& model) {
  model.inductance();
};
template <class Model>
concept HasFixedResistance = requires(Model& model) {
  model.resistance();
};
template <class Model>
concept HasMovingResistance = requires(Model& model, const Eigen::VectorXd& q, Eigen::MatrixXd& R) {
  model.resistance(q, R);
};
template <class Model>
concept HasRigidBodies = requires(Model& model) {
  model.rigid_bodies();
};
template <class Model>
concept HasMagnetisation = requires(Model& model) {
  model.magnetisation();
};
template <class Model>
concept HasReleaseTime = requires(Model& model) {
  model.release_time();
};
template <class Model>
concept HasClearance = requires(Model& model, const Eigen::VectorXd& q) {
  model.clearance(q);
};
template <class Model>
concept HasSeparation = requires(Model& model, const Eigen::VectorXd& q) {
  model.separation(Eigen::Index{}, q);
};
template <class Model>
concept HasElasticSolve = requires(Model& model, const ElasticStep& step, Eigen::VectorXd& q) {
  model.elastic_solve(step, q, q);
};

template <class Model>
concept StatesCircuits =
    (GivesInductance<Model, double> ||
     GivesInductance<Model, double, MatrixGradient>)&&(HasFixedResistance<Model> ||
                                                       HasMovingResistance<Model>);

}  // namespace detail

/// A type with `inductance(q, L)`, or `pairs()` and `mutual(pair, q, block)`, and a `resistance`.
template <class Problem>
concept ElectromechanicalProblem = detail::StatesCircuits<detail::ModelOf<Problem>>;

}  // namespace marcher
