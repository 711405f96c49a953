#pragma once

// Finds the members of a model that seem to state physics, but that its form does not read. No call
// is tried, since that would compile the body of a function whose return type is `auto`.

#include <algorithm>
#include <array>
#include <cstdint>
#include <vector>

#include <marcher/core/text.hpp>
#include <marcher/problem/start.hpp>

// In this order: constants; from `friction` on, functions whose names also suit a parameter; from
// `rhs` on, other functions.
// clang-format off
#define MARCHER_MEMBERS(X)                                                                         \
  X(mass) X(damping) X(stiffness) X(prescribed) X(thermal) X(indices) X(bandwidth) X(pattern)      \
  X(linear_solver) X(pairs) X(rigid_bodies) X(imposed_count) X(magnetisation) X(release_time)      \
  X(friction) X(poisson) X(elements) X(inductance) X(resistance) X(voltages) X(clearance)          \
  X(separation)                                                                                    \
  X(rhs) X(residual) X(jacobian) X(on_accepted_step) X(diagnose) X(force) X(potential)             \
  X(constraints) X(potential_gradient) X(potential_hessian) X(prescribed_motion) X(invariants)     \
  X(lagrangian) X(strains) X(discrete_lagrangian) X(energy) X(energy_gradient) X(entropy)          \
  X(entropy_gradient) X(entropies) X(channels) X(hamiltonian) X(mutual) X(imposed_currents)        \
  X(elastic_solve)
// clang-format on

namespace marcher {
namespace detail::member {

#define MARCHER_NAME(name) name,
#define MARCHER_SPELLING(name) std::string_view(#name),
#define MARCHER_DECOY(name) int name;
enum Name { MARCHER_MEMBERS(MARCHER_NAME) count };
inline constexpr std::array spellings{MARCHER_MEMBERS(MARCHER_SPELLING)};
struct Decoys {
  MARCHER_MEMBERS(MARCHER_DECOY)
};

}  // namespace detail::member

/// The members that a model leaves unused on purpose, so that no notice names them:
/// `static constexpr marcher::HelperNames helpers{"potential", "stiffness"};`
class HelperNames {
 public:
  constexpr HelperNames(std::initializer_list<std::string_view> names = {}) {
    for (std::size_t index = 0; index < listed_.size(); ++index) {
      for (const auto name : names) listed_[index] |= name == detail::member::spellings[index];
    }
  }
  [[nodiscard]] constexpr bool lists(detail::member::Name name) const { return listed_[name]; }

 private:
  std::array<bool, detail::member::count> listed_{};
};

namespace detail {

/// A name of the model's is ambiguous here, whatever it names.
template <class Model>
struct WithDecoys : Model, member::Decoys {};

/// C++ cannot tell a private member from a template or overloads. Where one is likely, the kind is
/// `doubtful`.
enum class MemberKind : std::uint8_t { none, doubtful, generic, plain };

/// Even the address of a function of such a type would compile its body.
template <class Model>
constexpr bool is_from_template() {
  return std::string_view(__PRETTY_FUNCTION__).find('<') != std::string_view::npos;
}

template <class Model, bool HasAddresses = !is_from_template<Model>()>
constexpr std::array<MemberKind, member::count> find_members() {
  constexpr bool has_decoys = std::is_class_v<Model> && !std::is_final_v<Model>;
  using Probe = std::conditional_t<has_decoys, WithDecoys<Model>, void>;
  std::array<MemberKind, member::count> kinds{};
  const auto add = [&](member::Name name, bool is_plain) {
    const bool is_doubtful = !std::is_aggregate_v<Model> && name < member::rhs &&
                             (HasAddresses || name >= member::friction);
    if (has_decoys) kinds[name] = is_doubtful ? MemberKind::doubtful : MemberKind::generic;
    if (is_plain) kinds[name] = MemberKind::plain;
  };
  // clang-format off
#define MARCHER_FIND(name)                                                                         \
  if constexpr (!requires { &Probe::name; }) {                                                     \
    if constexpr (!requires { typename Model::name; } &&                                           \
                  !requires { requires !std::is_function_v<decltype(Model::name)>; }) {            \
      add(member::name, requires { requires HasAddresses; &Model::name; });                        \
    }                                                                                              \
  }
  // clang-format on
  MARCHER_MEMBERS(MARCHER_FIND)
  return kinds;
}
#undef MARCHER_FIND
#undef MARCHER_DECOY
#undef MARCHER_SPELLING
#undef MARCHER_NAME
#undef MARCHER_MEMBERS

template <class Model>
inline constexpr auto members_of = find_members<std::remove_const_t<Model>>();

template <class Model, member::Name Name>
concept HasMemberNamed = (members_of<Model>[Name] != MemberKind::none);

/// Whether a trial call might compile something new. A member that only some methods read is then
/// taken on trust.
template <class Model, member::Name Name>
concept IsNotPlain = (members_of<Model>[Name] != MemberKind::plain);

template <class Model>
inline constexpr HelperNames helpers_of;
template <class Model>
requires std::same_as<decltype(Model::helpers), const HelperNames>
inline constexpr HelperNames helpers_of<Model> = Model::helpers;

/// A name that a form knows, and whether it can call the model's member of that name.
struct MemberUse {
  member::Name name;
  bool is_used;
};

using Notices = std::vector<std::string>;

inline Notices list_unused(const std::array<MemberKind, member::count>& kinds,
                           const HelperNames& helpers, std::initializer_list<Phrase> form,
                           std::initializer_list<MemberUse> uses) {
  Notices lines;
  for (std::size_t index = 0; index < kinds.size(); ++index) {
    const auto name = static_cast<member::Name>(index);
    if (kinds[name] == MemberKind::none || helpers.lists(name)) continue;
    const MemberUse* use = uses.begin();
    while (use != uses.end() && use->name != name) ++use;
    const bool is_known = use != uses.end();
    if (is_known && use->is_used) continue;
    if (kinds[name] == MemberKind::doubtful && !(is_known && name >= member::friction)) continue;
    lines.push_back(
        text({"the member `", member::spellings[name], "` is not used by ", text(form),
              is_known ? "; check its signature, and the members that it goes with" : "",
              ". If that is meant, list it in `static constexpr marcher::HelperNames helpers{\"",
              member::spellings[name], "\"};`"}));
  }
  return lines;
}

template <class Model>
Notices list_unused(std::initializer_list<Phrase> form, std::initializer_list<MemberUse> uses) {
  return list_unused(members_of<Model>, helpers_of<Model>, form, uses);
}

/// Each form specialises this, with `unused()`.
template <class Problem, class Start>
struct MembersOfForm {
  static Notices unused() { return {}; }
};

/// One line for each member that the run leaves out.
template <class Problem, class Start>
Notices unused_members() {
  return MembersOfForm<Problem, Start>::unused();
}

/// Whether the equations come from `rhs` or `residual`, and not from a call of the model itself.
template <class Model, class Vector, class Scalar = typename Vector::Scalar>
concept CallsMember = HasRhs<Model, TimeOf<Scalar>, Vector> ||
                      (!GivesRhs<Model, TimeOf<Scalar>, Vector> && HasRhs<Model, Scalar, Vector>) ||
                      (!TakesFirstOrder<Model, Vector> &&
                       (HasResidual<Model, TimeOf<Scalar>, Vector> ||
                        HasResidual<Model, Scalar, Vector>));

template <class Problem, DenseMatrix Start>
requires GeneralProblem<Problem, typename Start::PlainObject>
struct MembersOfForm<Problem, Start> {
  using Vector = typename Start::PlainObject;
  using Model = ModelOf<Problem>;
  using Traits = ProblemTraits<Problem, Vector>;
  static_assert(HasStepHook<Model, Vector> || !HasStepHook<std::remove_const_t<Model>, Vector>,
                "marcher: on_accepted_step cannot change a const problem. Pass it by value, or by "
                "std::ref of one that is not const");

  static Notices unused() {
    constexpr bool is_implicit = Traits::is_implicit;
    return list_unused<Model>(
        {is_implicit ? "the implicit form" : "the first-order form"},
        {{is_implicit ? member::residual : member::rhs, CallsMember<Model, Vector>},
         {is_implicit ? member::count : member::mass, HasMass<Model>},
         {member::jacobian, Traits::has_jacobian},
         {member::indices, HasIndices<Model>},
         {member::bandwidth, HasBandwidth<Model>},
         {member::pattern, HasPattern<Model>},
         {member::linear_solver, HasLinearSolver<Model>},
         {member::on_accepted_step, HasStepHook<Model, Vector>}});
  }
};

template <class Problem, StateVector Vector>
struct MembersOfForm<Problem, StateAndSlope<Vector>> : MembersOfForm<Problem, Vector> {};

}  // namespace detail
}  // namespace marcher
