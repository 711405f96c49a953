#pragma once

#include <array>
#include <string_view>
#include <utility>

#include <marcher/forms/geometric/legendre_transform.hpp>

namespace marcher::detail {

/// One step of a variational integrator in position-momentum form (Marsden and West 2001).
/// evaluate(x, residual, impulse) gives its equations, and the change of momentum once they hold.
template <class View>
struct ActionStep {
  const View& view;
  const LegendreTransform<View>& legendre;
  const Step<typename View::Time>& step;
  const typename View::Half& q;
  const typename View::Half& p;
};

/// A straight path, with the action taken at its middle. The unknown is the increment of q.
template <class View>
struct MidpointAction : ActionStep<View> {
  using Real = typename View::Real;
  using Unknowns = typename View::Half;
  static constexpr std::string_view name = "VariationalMidpoint";
  static constexpr std::array nodes{1.0};

  template <StateVector State>
  void evaluate(const State& increment, State& residual, State& impulse) const {
    const Scratch& scratch = this->view.scratch();
    const auto h = static_cast<Real>(this->step.size);
    auto&& position = borrow<State>(scratch, increment.size());
    auto&& velocity = borrow<State>(scratch, increment.size());
    auto&& force = borrow<State>(scratch, increment.size());
    lift(this->q, position);
    // The action is differentiated by q0 and by q1 - q0, so that short steps lose no digits.
    gradients(
        scratch, [&](const auto& start, const auto& shift) { return action(start, shift, h); },
        position, increment, impulse, residual);
    add_to(position, Real(0.5) * rows(increment));
    assign(velocity, Real(1 / h) * rows(increment));
    call_force(this->view.model(), this->step.at(0.5), position, velocity, force);
    assign(residual, rows(residual) - impulse - Real(h / 2) * rows(force) - this->p);
    add_to(impulse, h * rows(force));
  }

 private:
  template <StateVector State>
  ScalarOf<State> action(const State& start, const State& shift, const Real& h) const {
    const View& form = this->view;
    auto&& end = borrow<State>(form.scratch(), start.size());
    assign(end, rows(start) + shift);
    if constexpr (requires { form.model().discrete_lagrangian(start, end, h); }) {
      return form.model().discrete_lagrangian(start, std::as_const(end), h);
    } else {
      auto&& middle = borrow<State>(form.scratch(), start.size());
      auto&& velocity = borrow<State>(form.scratch(), start.size());
      assign(middle, start + Real(0.5) * rows(shift));
      assign(velocity, Real(1 / h) * rows(shift));
      const auto t = static_cast<Real>(this->step.at(0.5));
      if constexpr (HasStrains<typename View::Model, Unknowns>) {
        auto strains = as_vector(form.model().strains(start));
        const auto last = as_vector(form.model().strains(std::as_const(end)));
        assign(strains, Real(0.5) * (rows(strains) + last));
        return h * form.lagrangian(t, middle, velocity, strains);
      } else {
        return h * form.lagrangian(t, middle, velocity);
      }
    }
  }
};

/// A parabola, with the action by Simpson's rule. The unknowns are the increments of q to the
/// middle and to the end.
template <class View>
struct SimpsonAction : ActionStep<View> {
  using Real = typename View::Real;
  using Unknowns = Stacked<typename View::Half>;
  static constexpr std::string_view name = "VariationalSimpson";
  static constexpr std::array nodes{0.5, 1.0};

  template <StateVector State, StateVector Part>
  void evaluate(const State& increments, State& residual, Part& impulse) const {
    const Scratch& scratch = this->view.scratch();
    const Index size = this->q.size();
    const auto h = static_cast<Real>(this->step.size);
    auto&& position = borrow<Part>(scratch, size);
    auto&& velocity = borrow<Part>(scratch, size);
    auto&& momentum = borrow<Part>(scratch, size);
    auto&& rate = borrow<Part>(scratch, size);
    set_zero(impulse);
    set_zero(residual);
    for (Index row = 0; row < size; ++row) residual[size + row] = 6 * this->p[row];
    for (const Node& node : rule) {
      for (Index row = 0; row < size; ++row) {
        const auto& middle = increments[row];
        const auto& end = increments[size + row];
        position[row] = node.value[1] * middle + node.value[2] * end + this->q[row];
        velocity[row] = (node.slope[1] * middle + node.slope[2] * end) / h;
      }
      this->view.momentum(this->step.at(node.at), position, velocity, momentum, rate);
      for (Index row = 0; row < size; ++row) {
        const ScalarOf<Part> kick = (node.weight * h) * rate[row];
        impulse[row] += kick / 6;
        if (this->legendre.has_inertia(row)) {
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
