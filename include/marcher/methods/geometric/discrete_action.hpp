#pragma once

#include <array>
#include <string_view>

#include <marcher/core/step.hpp>
#include <marcher/forms/second_order/form.hpp>

namespace marcher::detail {

/// One step of a variational integrator in position-momentum form (Marsden and West 2001).
/// evaluate(x, residual, impulse) gives its equations, and the change of momentum once they hold.
/// The unknowns are the increments of q to each node, and then the impulses of the constraints.
/// Those act at the start and at the inner nodes, so that the nodes meet them.
template <class Form>
struct ActionStep {
  const Form& mechanics;
  const Step<typename Form::Time>& step;
  const typename Form::Vector& q;
  const typename Form::Vector& p;
  const Pieces<typename Form::Scalar>& normals;  ///< at the start
};

/// A straight path, with the action taken at its middle.
template <class Form>
struct MidpointAction : ActionStep<Form> {
  using Real = typename Form::Real;
  using Unknowns = Extended<typename Form::Vector, Form::fixed_constraints>;
  static constexpr std::string_view name = "VariationalMidpoint";
  static constexpr std::array nodes{1.0};

  template <StateVector State, StateVector Part>
  void evaluate(const State& x, State& residual, Part& impulse) const {
    const Form& form = this->mechanics;
    const Index size = form.size();
    const auto h = static_cast<Real>(this->step.size);
    auto&& position = borrow<Part>(form.scratch(), size);
    auto&& increment = borrow<Part>(form.scratch(), size);
    auto&& by_shift = borrow<Part>(form.scratch(), size);
    auto&& force = borrow<Part>(form.scratch(), size);
    lift(this->q, position);
    take_rows(x, 0, increment);
    form.differentiate_action(this->step.at(0.5), h, position, increment, impulse, by_shift);
    if constexpr (Form::is_constrained) {
      this->normals.add_transposed_product(x.data() + size, impulse.data());
      assign(force, rows(position) + increment);
      form.constraints().evaluate(this->step.at(1), force, residual.data() + size);
    }
    add_to(position, Real(0.5) * rows(increment));
    assign(increment, Real(1 / h) * rows(increment));
    form.applied_force(this->step.at(0.5), position, increment, force);
    assign(by_shift, rows(by_shift) - impulse - Real(h / 2) * rows(force) - this->p);
    lift(by_shift, residual);
    add_to(impulse, h * rows(force));
  }
};

/// A parabola, with the action by Simpson's rule.
template <class Form>
struct SimpsonAction : ActionStep<Form> {
  using Real = typename Form::Real;
  using Unknowns = Extended<Stacked<typename Form::Vector>,
                            std::max(2 * Form::fixed_constraints, int{Eigen::Dynamic})>;
  static constexpr std::string_view name = "VariationalSimpson";
  static constexpr std::array nodes{0.5, 1.0};

  template <StateVector State, StateVector Part>
  void evaluate(const State& x, State& residual, Part& impulse) const {
    const Form& form = this->mechanics;
    const Index size = form.size();
    const auto h = static_cast<Real>(this->step.size);
    auto&& position = borrow<Part>(form.scratch(), size);
    auto&& velocity = borrow<Part>(form.scratch(), size);
    auto&& momentum = borrow<Part>(form.scratch(), size);
    auto&& kicks = borrow<Part>(form.scratch(), size);
    set_zero(impulse);
    set_zero(residual);
    for (Index row = 0; row < size; ++row) residual[size + row] = 6 * this->p[row];
    for (const Node& node : rule) {
      const auto t = this->step.at(node.at);
      for (Index row = 0; row < size; ++row) {
        const auto& middle = x[row];
        const auto& end = x[size + row];
        position[row] = node.value[1] * middle + node.value[2] * end + this->q[row];
        velocity[row] = (node.slope[1] * middle + node.slope[2] * end) / h;
      }
      form.momentum(t, position, velocity, momentum, kicks);
      assign(kicks, Real(node.weight * h) * rows(kicks));
      if constexpr (Form::is_constrained) {
        const Index first = 2 * size + (node.at == 0.5 ? form.constraint_count() : 0);
        if (node.at == 0) this->normals.add_transposed_product(x.data() + first, kicks.data());
        if (node.at == 0.5)
          form.constraints().add_forces(t, position, x.data() + first, kicks.data());
        if (node.at > 0) form.constraints().evaluate(t, position, residual.data() + first);
      }
      for (Index row = 0; row < size; ++row) {
        const ScalarOf<Part>& kick = kicks[row];
        impulse[row] += kick / 6;
        if (!form.is_massless(row)) {
          residual[row] += node.value[1] * kick + node.weight * node.slope[1] * momentum[row];
          residual[size + row] +=
              node.value[0] * kick + node.weight * node.slope[0] * momentum[row];
        } else {
          // A first-order equation is tested with lines: parabolas would give it a parasitic mode.
          residual[row] += (1 - node.at) * kick;
          residual[size + row] += node.at * kick;
        }
      }
    }
  }

 private:
  /// Six times Simpson's weight, and the three Lagrange polynomials there.
  struct Node {
    double at;
    int weight;
    int value[3];
    int slope[3];
  };
  static constexpr Node rule[3] = {{0, 1, {1, 0, 0}, {-3, 4, -1}},
                                   {0.5, 4, {0, 1, 0}, {-1, 0, 1}},
                                   {1, 1, {0, 0, 1}, {1, -4, 3}}};
};

}  // namespace marcher::detail
