#pragma once

#include <marcher/forms/elements.hpp>
#include <marcher/forms/scalar_field.hpp>
#include <marcher/forms/second_order/linear_structure.hpp>

namespace marcher::detail {

struct PotentialMember {
  static auto value(auto& model, const auto& x) -> decltype(model.potential(x)) {
    return model.potential(x);
  }
  static auto gradient(auto& model, const auto& x, auto& result)
      -> decltype(model.potential_gradient(x, result)) {
    return model.potential_gradient(x, result);
  }
};

template <class Model, class Vector>
concept HasPotential = GivesValue<PotentialMember, Model, Vector>;

template <class Model>
concept AnyStructure = std::derived_from<Model, LinearStructure>;

/// The sum of a model's `potential`, its `elements`, and q K q / 2 if it is a linear structure.
/// If `Mixed`, some elements may have no energy.
template <class Model, StateVector Vector, bool Mixed>
struct PotentialEnergy {
  using Real = RealOf<ScalarOf<Vector>>;
  static constexpr bool has_field = HasPotential<Model, Vector>;

  const Model& model;
  const MatrixFor<Vector, is_small_vector<Vector>>& stiffness;
  const Scratch& scratch;

  [[nodiscard]] auto field() const { return ScalarField{PotentialMember{}, model, scratch}; }
  [[nodiscard]] ElementField<Model, Mixed> elements() const { return {model, scratch}; }

  ScalarOf<Vector> operator()(const Vector& q) const {
    ScalarOf<Vector> sum = elements()(q);
    if constexpr (has_field) sum += field()(q);
    if constexpr (AnyStructure<Model>) sum += quadratic_form(stiffness, q) / 2;
    return sum;
  }

  /// The gradient of all but the stiffness matrix, at q or as gradient(averaging, from, to).
  template <StateVector State>
  void nonlinear_gradient(State& result, const auto&... where) const {
    if constexpr (has_field) {
      field().gradient(where..., result);
    } else {
      set_zero(result);
    }
    elements().add_gradient(where..., result);
  }

  template <StateVector State>
  void gradient(const State& q, State& result) const {
    nonlinear_gradient(result, q);
    if constexpr (AnyStructure<Model>) add_product(stiffness, 1, q, result);
  }

  /// The discrete gradient between two points.
  template <StateVector State>
  void gradient(const Averaging<Real>& averaging, const State& from, const State& to,
                State& result) const {
    nonlinear_gradient(result, averaging, from, to);
    if constexpr (AnyStructure<Model>) add_product(stiffness, 1, middle(from, to), result);
  }

  /// Twice the gradients, by each end of a line, of the energy at its middle. An element takes the
  /// mean of its strains, since the chord of a stiff spring's arc is shorter than the spring.
  template <StateVector State>
  void midpoint_gradients(const State& from, const State& to, State& by_from, State& by_to) const {
    set_zero(by_from);
    if constexpr (has_field) field().gradient(middle(from, to), by_from);
    if constexpr (AnyStructure<Model>) add_product(stiffness, 1, middle(from, to), by_from);
    assign(by_to, by_from);
    elements().template for_each<ScalarOf<State>>([&](const auto& element) {
      const auto both = element.midpoint_gradients(element.gather(from), element.gather(to));
      element.scatter(both[0], by_from);
      element.scatter(both[1], by_to);
    });
  }

 private:
  template <StateVector State>
  decltype(auto) middle(const State& from, const State& to) const {
    decltype(auto) point = borrow<State>(scratch, from.size());
    assign(point, Real(0.5) * (rows(from) + to));
    return point;
  }
};

}  // namespace marcher::detail
