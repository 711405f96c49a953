#pragma once

#include <utility>

#include <marcher/forms/discrete_gradient.hpp>
#include <marcher/forms/model_parts.hpp>

namespace marcher::detail {

template <class Model, class Vector>
concept HasInvariants = requires(Model& model, const Vector& z) {
  model.invariants(z);
};

/// The argument of a model's energies: its invariants if it names any, and otherwise z itself.
template <class Model, StateVector Vector>
decltype(auto) invariants_of(const Model& model, const Vector& z) {
  if constexpr (HasInvariants<Model, Vector>) {
    return as_vector(model.invariants(z));
  } else {
    return z;
  }
}

template <class Model, StateVector Vector>
using InvariantsOf = std::remove_cvref_t<decltype(invariants_of(std::declval<const Model&>(),
                                                                std::declval<const Vector&>()))>;

/// A `Member` names a scalar function of a model by value(model, x), and its hand-written gradient
/// by gradient(model, x, result).
template <class Member, class Model, class Vector>
concept GivesValue = requires(const Member& member, Model& model,
                              const InvariantsOf<Model, Vector>& x) {
  { member.value(model, x) } -> std::convertible_to<ScalarOf<Vector>>;
  requires is_dual<ScalarOf<Vector>>
  == is_dual<decltype(member.value(model, x))>;
};

template <class Member, class Model, class Vector>
concept GivesGradient = requires(const Member& member, Model& model,
                                 InvariantsOf<Model, Vector>& x) {
  member.gradient(model, std::as_const(x), x);
};

template <class Member, class Model, class Vector>
concept Differentiable = GivesGradient<Member, Model, Vector> ||
    GivesValue<Member, Model,
               Rebound<Vector, SweepNumber<ScalarOf<Vector>, Vector::RowsAtCompileTime>>>;

/// An energy or an entropy, with its gradient and its discrete gradients. These are taken in the
/// invariants, so that they keep the momentum maps of the symmetry (Gonzalez 1996).
template <class Member, class Model>
struct ScalarField {
  Member member;
  const Model& model;
  const Scratch& scratch;

  template <StateVector Vector>
  ScalarOf<Vector> operator()(const Vector& z) const {
    return member.value(model, invariants_of(model, z));
  }

  template <StateVector Vector>
  void gradient(const Vector& z, Vector& result) const {
    if constexpr (HasInvariants<Model, Vector>) {
      const auto x = invariants_of(model, z);
      auto slope = x;
      slope_at(x, slope);
      through_invariants(z, slope, result);
    } else {
      slope_at(z, result);
    }
  }

  template <StateVector Vector, RealNumber Real>
  void gradient(const Averaging<Real>& averaging, const Vector& from, const Vector& to,
                Vector& result) const {
    const auto value = [&](const auto& x) { return value_at(x); };
    const auto slope = [&](const auto& x, auto& entries) { slope_at(x, entries); };
    if constexpr (HasInvariants<Model, Vector>) {
      const auto first = invariants_of(model, from);
      auto mean = first;
      discrete_gradient(scratch, averaging, value, slope, first, invariants_of(model, to), mean);
      mean_along(
          scratch, averaging.invariant_points,
          [&](const Vector& z, Vector& entries) { through_invariants(z, mean, entries); }, from, to,
          result);
    } else {
      discrete_gradient(scratch, averaging, value, slope, from, to, result);
    }
  }

 private:
  /// A function of plain numbers may come with a generic gradient. Its value is then a constant.
  template <StateVector Argument>
  ScalarOf<Argument> value_at(const Argument& x) const {
    if constexpr (requires {
                    { member.value(model, x) } -> std::same_as<ScalarOf<Argument>>;
                  } ||
                  !is_dual<ScalarOf<Argument>>) {
      return member.value(model, x);
    } else {
      auto&& plain = borrow<RealVectorOf<Argument>>(scratch, x.size());
      for (Index row = 0; row < x.size(); ++row) plain[row] = primal(x[row]);
      return member.value(model, plain);
    }
  }

  template <StateVector Argument>
  void slope_at(const Argument& x, Argument& result) const {
    if constexpr (requires { member.gradient(model, x, result); }) {
      set_zero(result);
      member.gradient(model, x, result);
      require_size(result, x.size(), "gradient");
    } else {
      detail::gradient(
          scratch, [&](const auto& point) { return member.value(model, point); }, x, result);
    }
  }

  template <StateVector Vector>
  void through_invariants(const Vector& z, const auto& slope, Vector& result) const {
    pull_back(
        scratch, [&](const auto& point) { return invariants_of(model, point); }, z, slope, result);
  }
};

template <class Member, class Model>
ScalarField(Member, const Model&, const Scratch&) -> ScalarField<Member, Model>;

}  // namespace marcher::detail
