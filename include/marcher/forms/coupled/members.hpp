#pragma once

#include <marcher/forms/coupled/field_layout.hpp>
#include <marcher/problem/supplied_jacobian.hpp>
#include <marcher/problem/unused_members.hpp>

namespace marcher::detail {

template <class Model, class... Arguments>
concept HasFieldHook = requires(Model& model, const Arguments&... arguments) {
  model.on_accepted_step(arguments...);
};

template <class Model, class Matrix, class... Arguments>
concept HasFieldJacobian = requires(const Model& model, Matrix& matrix,
                                    const Arguments&... arguments) {
  requires(Model::order < 2 && requires { model.jacobian(arguments..., matrix); }) ||
      (Model::order == 2 && requires { model.jacobian(arguments..., matrix, matrix); });
};

template <class Model, class Scalar, class... Arguments>
concept MayGiveFieldJacobian = IsNotPlain<Model, member::jacobian> ||
    HasFieldJacobian<Model, Eigen::MatrixX<Scalar>, Arguments...> ||
    HasFieldJacobian<Model, SparseEntries<Scalar>, Arguments...>;

template <class Model, class Scalar, class... Arguments>
Notices unused_in_field(int index) {
  static_assert(
      HasFieldHook<Model, Arguments...> || !HasFieldHook<std::remove_const_t<Model>, Arguments...>,
      "marcher: on_accepted_step cannot change a const field. Pass it by value, or by std::ref of "
      "one that is not const");
  constexpr bool has_diagnosis = requires(const Model& model, const Arguments&... arguments) {
    model.diagnose(arguments...);
  };
  return list_unused<Model>({"field ", index, ", of order ", int{Model::order}},
                            {{member::rhs, true},
                             {member::mass, HasMass<Model>},
                             {member::jacobian, MayGiveFieldJacobian<Model, Scalar, Arguments...>},
                             {member::bandwidth, true},
                             {member::pattern, true},
                             {member::linear_solver, true},
                             {member::diagnose, has_diagnosis},
                             {member::on_accepted_step, HasFieldHook<Model, Arguments...>}});
}

template <CoupledProblem Problem, class... Values>
struct MembersOfForm<Problem, FieldValues<Values...>> {
  using Model = ModelOf<Problem>;
  using Scalar = typename FieldValues<Values...>::Scalar;

  static Notices unused() {
    Notices lines = list_unused<Model>({"coupled fields, outside a field"},
                                       {{member::linear_solver, HasLinearSolver<Model>}});
    [&]<class... Parts>(std::type_identity<std::tuple<Parts...>>) {
      unroll<sizeof...(Values)>([&](auto i) {
        using Field = ModelOf<std::remove_reference_t<decltype(std::get<decltype(i)::value>(
            std::declval<Model&>().fields))>>;
        for (std::string& line : unused_in_field<Field, Scalar, TimeOf<Scalar>,
                                                 Eigen::Map<const Rebound<Parts, Scalar>>...>(i)) {
          lines.push_back(std::move(line));
        }
      });
    }(std::type_identity<PartsOf<Values...>>{});
    return lines;
  }
};

}  // namespace marcher::detail
