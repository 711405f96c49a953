#pragma once

#include <marcher/forms/geometric/gradient_view.hpp>
#include <marcher/forms/geometric/lagrangian_view.hpp>

namespace marcher::detail {

/// Elements beside a function of the whole vector may be its helpers, so they count only if the
/// model says so.
inline Notices with_advice_on_elements(Notices lines, const char* name) {
  for (std::string& line : lines) {
    if (line.starts_with("the member `elements`")) {
      line +=
          text({" To use them, let them state all of it, and write `static constexpr "
                "marcher::SumOfElements ",
                name, "{};`"});
    }
  }
  return lines;
}

template <class Problem, StateVector Vector>
requires LagrangianProblem<Problem, Vector>
struct MembersOfForm<Problem, Motion<Vector>> {
  using Form = SecondOrderForm<Problem, Vector, true>;
  using Model = typename Form::Model;
  using Parts = typename Form::Parts;

  static Notices unused() {
    const auto of_sum = [](member::Name name, bool is_used) {
      return MemberUse{SumsLagrangian<Model> ? name : member::count, is_used};
    };
    Notices lines = list_unused<Model>(
        {"the Lagrangian form"},
        {{member::lagrangian, true},
         {member::strains, !SumsLagrangian<Model> && HasStrains<Model, Vector>},
         {member::force, FillsForce<Model, Vector>},
         {member::discrete_lagrangian,
          !SumsLagrangian<Model> && IsNotPlain<Model, member::discrete_lagrangian>},
         {member::damping, Form::has_damping},
         {member::prescribed, HasPrescribed<Model>},
         {member::prescribed_motion, Form::is_driven},
         {member::constraints, Form::is_constrained},
         of_sum(member::elements, Form::has_elements),
         of_sum(member::mass, HasMass<Parts>),
         of_sum(member::stiffness, Form::is_structure),
         of_sum(member::potential, Form::has_potential),
         of_sum(member::invariants, Form::has_potential && HasInvariants<Parts, Vector>),
         of_sum(member::potential_gradient,
                Form::has_potential && GivesGradient<PotentialMember, Parts, Vector>),
         {member::on_accepted_step, HasMotionHook<Model, Vector>},
         {member::linear_solver, HasLinearSolver<Model>}});
    return with_advice_on_elements(std::move(lines), "lagrangian");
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
    Notices lines = list_unused<Model>(
        {"the gradient form"},
        {{member::energy, true},
         {Form::sums_energy || Form::sums_entropies ? member::elements : member::count, true},
         {member::energy_gradient,
          !Form::sums_energy && GivesGradient<EnergyMember, Model, Vector>},
         {member::invariants,
          HasInvariants<Model, Vector> && (!Form::sums_energy || Form::has_entropy ||
                                           (Form::has_nodes && !Form::sums_entropies))},
         {member::poisson, HasConstantPoisson<Model> || Form::template gives_poisson<Vector>},
         {member::friction, Form::has_friction},
         {member::entropy, Form::has_entropy},
         {member::entropy_gradient, has_entropy_gradient},
         {member::entropies, Form::has_nodes},
         {member::channels, Form::has_nodes},
         {member::thermal, HasThermal<Model>},
         {member::on_accepted_step, HasStepHook<Model, Vector>},
         {member::linear_solver, HasLinearSolver<Model>}});
    return with_advice_on_elements(std::move(lines), "energy");
  }
};

}  // namespace marcher::detail
