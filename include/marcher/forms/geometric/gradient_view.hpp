#pragma once

#include <marcher/forms/geometric/gradient_form.hpp>
#include <marcher/problem/start.hpp>
#include <marcher/system/system.hpp>

namespace marcher {

/// z' = L grad E + M grad S: a type with `energy(z)`, generic or with its `energy_gradient`.
template <class Problem, class Vector>
concept GradientProblem =
    StateVector<Vector> && !detail::GeneralProblem<Problem, Vector> &&
    (detail::SumsEnergy<detail::ModelOf<Problem>> ||
     detail::Differentiable<detail::EnergyMember, detail::ModelOf<Problem>, Vector>);

namespace detail {

/// The gradient form as a first-order one.
template <class Problem, StateVector Vector>
class GradientView final : public View<Problem, Vector, GradientForm<Problem, Vector>> {
 public:
  using Form = GradientForm<Problem, Vector>;
  using Model = typename Form::Model;
  using Time = TimeFor<Vector>;
  static constexpr bool takes_derivatives = true;

  GradientView(Problem problem, Index size) : GradientView::View(std::move(problem), size) {}

  [[nodiscard]] const Form& gradient_form() const { return this->reader; }
  void refresh() override { this->reader.refresh(); }

  template <StateVector State>
  requires(Form::template takes<ScalarOf<State>>()) void rhs(const Time& /*t*/, const State& z,
                                                             State& f) const {
    gradient_form().rate(z, f, z);
  }
};

template <class System>
concept GradientSystem = AnySystem<System> && requires(System& system) {
  system.model().gradient_form();
};

template <class Problem, DenseMatrix Start>
requires GradientProblem<Problem, typename Start::PlainObject>
struct Lowering<Problem, Start> {
  using Vector = typename Start::PlainObject;

  static Vector state(const Start& start) { return start; }
  static GradientView<Problem, Vector> view(Problem problem, const TimeFor<Vector>& /*t0*/,
                                            const Vector& state) {
    return {std::move(problem), state.size()};
  }
};

}  // namespace detail
}  // namespace marcher
