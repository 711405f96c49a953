#pragma once

#include <marcher/forms/second_order/force_balance.hpp>

namespace marcher::detail {

template <class Model, member::Name Name, class Source, class Vector>
concept MayGiveTangent = IsNotPlain<Model, Name> || GivesTangent<Source, Vector>;

template <class Problem, StateVector Vector>
struct MembersOfForm<Problem, Motion<Vector>> {
  using Form = SecondOrderForm<Problem, Vector>;
  using Model = typename Form::Model;

  static Notices unused() {
    return list_unused<Model>(
        {"the second-order form"},
        {{member::force, FillsForce<Model, Vector>},
         {member::jacobian,
          Form::has_force && MayGiveTangent<Model, member::jacobian, Model, Vector>},
         {member::potential, Form::has_potential},
         {member::invariants, Form::has_potential && HasInvariants<Model, Vector>},
         {member::potential_gradient,
          Form::has_potential && GivesGradient<PotentialMember, Model, Vector>},
         {member::potential_hessian,
          !HasInvariants<Model, Vector> &&
              MayGiveTangent<Model, member::potential_hessian, HessianAsJacobian<Model>, Vector>},
         {member::elements, HasElements<Model>},
         {member::mass, HasMass<Model>},
         {member::damping, Form::has_damping},
         {Form::is_structure ? member::stiffness : member::count, true},
         {member::prescribed, HasPrescribed<Model>},
         {member::prescribed_motion, Form::is_driven},
         {member::constraints, HasConstraints<Model, Vector>},
         {member::on_accepted_step, HasMotionHook<Model, Vector>},
         {member::bandwidth, true},
         {member::pattern, true},
         {member::linear_solver, HasLinearSolver<Model>}});
  }
};

}  // namespace marcher::detail
