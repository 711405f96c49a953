#pragma once

#include <span>
#include <utility>
#include <vector>

#include <marcher/core/interpolant.hpp>
#include <marcher/driver/gradients/constraints.hpp>
#include <marcher/driver/gradients/recorded_call.hpp>

namespace marcher::detail {

/// A step of the forward run.
template <std::same_as<Eigen::VectorXd> Vector>
struct KeptStep {
  Step<double> step;
  double end;  ///< where an event may have cut it
  /// A column for each of the method's `nodes`. To save memory, only the first or none.
  ColumnMatrix<ScalarOf<Vector>> states{};

  [[nodiscard]] double fraction(double t) const {
    return t == step.end ? 1 : (t - step.start) / step.size;
  }
};

/// Takes the first `size` rows of a step's dense output at the nodes.
template <std::same_as<Eigen::VectorXd> Vector>
void keep_states(const Interpolant<Vector>& path, const std::vector<double>& nodes, Index size,
                 KeptStep<Vector>& kept) {
  kept.states.resize(size, std::ssize(nodes));
  for (Index place = 0; const double node : nodes) {
    auto state = kept.states.col(place++);
    state = path.terms[0].head(size);
    double factor = node - path.nodes[0];
    for (int term = 1; term <= path.degree && factor != 0; factor *= node - path.nodes[term++])
      state += factor * path.terms[term].head(size);
  }
}

/// What the way back needs of a method. Places in a step go by their fraction of it.
template <std::same_as<Eigen::VectorXd> Vector>
struct StepAdjoint {
  virtual ~StepAdjoint() = default;

  /// Takes steps again, from the state at the start of the first. Gives each its states if `keeps`,
  /// and leaves y at the end of the last.
  virtual void replay(std::span<KeptStep<Vector>> steps, bool keeps, Vector& y) = 0;

  /// The model has changed.
  virtual void forget() = 0;
  /// Begins the way back through a step that has its states.
  virtual void open(const KeptStep<Vector>& kept) = 0;
  virtual void state_at(double fraction, Vector& y) = 0;
  /// Takes the derivative of the loss by the state there.
  virtual void add(double fraction, const Vector& adjoint) = 0;
  /// Gives that by the state at the start, and leaves that by the parameters on the tape.
  virtual void close(Vector& adjoint) = 0;

  std::vector<double> nodes{0};  ///< at which the states of a step are kept
  int quadrature_points = 5;     ///< of the Radau rule that matches the method
};

}  // namespace marcher::detail
