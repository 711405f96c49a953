#pragma once

#include <marcher/forms/electromechanical/machine.hpp>

namespace marcher::detail {

template <class Model>
concept MaySeparate = IsNotPlain<Model, member::separation> || HasSeparation<Model>;
template <class Model>
concept MaySolveElastically = IsNotPlain<Model, member::elastic_solve> || HasElasticSolve<Model>;

template <class Problem>
struct MembersOfForm<Problem, MotionAndCurrents> {
  using Model = std::remove_const_t<ModelOf<Problem>>;

  static Notices unused() {
    constexpr bool has_count = requires(Model & model) { model.imposed_count(); };
    return list_unused<Model>({"the electromechanical form"},
                              {{member::inductance, !HasPairs<Model> || HasFixedInductance<Model>},
                               {member::pairs, HasPairs<Model>},
                               {member::mutual, HasPairs<Model>},
                               {member::resistance, true},
                               {member::voltages, Sources<Problem>::has_voltages},
                               {member::imposed_count, has_count},
                               {member::imposed_currents, has_count},
                               {member::magnetisation, HasMagnetisation<Model>},
                               {member::mass, HasMass<Model>},
                               {member::rigid_bodies, HasRigidBodies<Model>},
                               {member::force, Machine<Problem>::has_force},
                               {member::release_time, HasReleaseTime<Model>},
                               {member::clearance, HasClearance<Model>},
                               {member::separation, MaySeparate<Model>},
                               {member::elastic_solve, MaySolveElastically<Model>}});
  }
};

}  // namespace marcher::detail
