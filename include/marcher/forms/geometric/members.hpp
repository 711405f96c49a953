#pragma once

#include <marcher/forms/geometric/gradient_view.hpp>
#include <marcher/forms/geometric/lagrangian_view.hpp>

namespace marcher::detail {

template <class Problem, StateVector Vector>
requires LagrangianProblem<Problem, Vector>
struct MembersOfForm<Problem, Motion<Vector>> {
  using Model = std::remove_const_t<ModelOf<Problem>>;

  static Notices unused() {
    return list_unused<Model>(
        {"the Lagrangian form"},
        {{member::lagrangian, true},
         {member::strains, HasStrains<Model, Vector>},
         {member::force, FillsForce<Model, Vector>},
         {member::discrete_lagrangian, IsNotPlain<Model, member::discrete_lagrangian>},
         {member::on_accepted_step, HasMotionHook<Model, Vector>},
         {member::linear_solver, HasLinearSolver<Model>}});
  }
};

template <class Problem, DenseMatrix Start>
requires GradientProblem<Problem, typename Start::PlainObject>
struct MembersOfForm<Problem, Start> {
  using Vector = typename Start::PlainObject;
  using Form = GradientForm<Problem, Vector>;
  using Model = typename Form::Model;

  static Notices unused() {
    constexpr bool has_entropy_gradient = requires {
      requires Form::has_entropy;
      requires GivesGradient<EntropyMember, Model, Vector>;
    };
    return list_unused<Model>(
        {"the gradient form"},
        {{member::energy, true},
         {member::energy_gradient, GivesGradient<EnergyMember, Model, Vector>},
         {member::invariants, HasInvariants<Model, Vector>},
         {member::poisson, HasConstantPoisson<Model> || Form::template gives_poisson<Vector>},
         {member::friction, Form::has_friction},
         {member::entropy, Form::has_entropy},
         {member::entropy_gradient, has_entropy_gradient},
         {member::entropies, Form::has_nodes},
         {member::channels, Form::has_nodes},
         {member::thermal, HasThermal<Model>},
         {member::on_accepted_step, HasStepHook<Model, Vector>},
         {member::linear_solver, HasLinearSolver<Model>}});
  }
};

}  // namespace marcher::detail
