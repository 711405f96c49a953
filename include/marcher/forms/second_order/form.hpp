#pragma once

#include <marcher/forms/scalar_field.hpp>
#include <marcher/forms/second_order/elements.hpp>
#include <marcher/forms/second_order/inertia.hpp>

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
concept HasDamping = requires(Model& model) {
  model.damping();
};

template <class Model, class Time, class Vector>
concept HasPrescribedMotion = requires(Model& model, const Time& t, Vector& q) {
  model.prescribed_motion(t, q);
};

/// M q'' = F(t, q, v), where F is the sum of the model's `force`, of minus the gradients of its
/// `potential` and its `elements`, and of minus `damping()` times v.
template <class Problem, StateVector Half>
class SecondOrderForm {
 public:
  using Vector = Half;
  using Model = std::remove_const_t<ModelOf<Problem>>;
  using Scalar = ScalarOf<Vector>;
  using Real = RealOf<Scalar>;
  using Time = TimeOf<Scalar>;
  using Matrix = typename Inertia<Model, Vector>::Matrix;

  static constexpr bool has_force = HasForce<Model, Time, Vector>;
  static constexpr bool has_potential = HasPotential<Model, Vector>;
  static constexpr bool has_damping = HasDamping<Model>;
  static constexpr bool depends_on_velocity = HasVelocityForce<Model, Time, Vector> || has_damping;
  static constexpr bool is_driven = HasPrescribedMotion<Model, Time, Vector>;
  static constexpr bool is_opaque = is_differenced<Problem>;

  /// Whether `force`, and the gradient of the potential, can be had in this scalar.
  template <class Number>
  static constexpr bool force_takes =
      std::same_as<Number, Scalar> ||
      (!is_opaque && (!has_force || HasForce<Model, Time, Rebound<Vector, Number>>));
  template <class Number>
  static constexpr bool potential_takes() {
    if constexpr (std::same_as<Number, Scalar> || is_opaque || !has_potential) {
      return std::same_as<Number, Scalar> || !is_opaque;
    } else {
      return Differentiable<PotentialMember, Model, Rebound<Vector, Number>>;
    }
  }

  SecondOrderForm(Problem problem, Index size) : problem_(std::move(problem)), size_(size) {}

  /// Reads the members that a change of parameters may have altered.
  void refresh() {
    inertia_.read(model(), size_);
    if constexpr (has_damping)
      damping_ = import_matrix<Matrix>(model().damping(), size_, "damping()");
  }

  [[nodiscard]] Problem& problem() { return problem_; }
  [[nodiscard]] const Problem& problem() const { return problem_; }
  [[nodiscard]] const Model& model() const { return model_of(problem_); }
  [[nodiscard]] Index size() const { return size_; }
  [[nodiscard]] const Inertia<Model, Vector>& inertia() const { return inertia_; }
  [[nodiscard]] const Matrix& damping() const { return damping_; }
  [[nodiscard]] const Scratch& scratch() const { return scratch_; }
  [[nodiscard]] auto potential() const { return ScalarField{PotentialMember{}, model(), scratch_}; }

  [[nodiscard]] Scalar potential_energy(const Vector& q) const {
    Scalar sum = 0;
    if constexpr (has_potential) sum = potential()(q);
    for_each_element<Scalar>(
        model(), scratch_, [&](const auto& element) { sum += element.energy(element.gather(q)); });
    return sum;
  }

  /// The gradient of the potential energy at q.
  template <StateVector State>
  void gradient(const State& q, State& result) const {
    set_zero(result);
    if constexpr (has_potential) potential().gradient(q, result);
    for_each_element<ScalarOf<State>>(model(), scratch_, [&](const auto& element) {
      element.add_gradient(element.gather(q), result);
    });
  }

  /// Its discrete gradient between two points.
  void gradient(const Averaging<Real>& averaging, const Vector& from, const Vector& to,
                Vector& result) const {
    set_zero(result);
    if constexpr (has_potential) potential().gradient(averaging, from, to, result);
    for_each_element<Scalar>(model(), scratch_, [&](const auto& element) {
      element.add_gradient(averaging, element.gather(from), element.gather(to), result);
    });
  }

  /// The forces that have no potential.
  template <StateVector State>
  void applied_force(const Time& t, const State& q, const State& v, State& f) const {
    call_force(model(), t, q, v, f);
    if constexpr (has_damping) add_product(damping_, -1, v, f);
  }

  template <StateVector State>
  void force(const Time& t, const State& q, const State& v, State& f) const {
    applied_force(t, q, v, f);
    if constexpr (has_potential || HasElements<Model>) {
      auto&& slope = borrow<State>(scratch_, size_);
      gradient(q, slope);
      subtract_from(f, slope);
    }
  }

  /// Overwrites the entries of the prescribed unknowns. Without a `prescribed_motion` they keep
  /// their velocity.
  template <StateVector State>
  void prescribe(const Time& t, State& q, State& v, State& a) const {
    for (const Index unknown : inertia_.prescribed()) a[unknown] = 0;
    if constexpr (is_driven) {
      using Jet = Dual<Dual<Scalar>>;
      static_assert(HasPrescribed<Model> && HasPrescribedMotion<Model, Jet, Rebound<Vector, Jet>>,
                    "marcher: prescribed_motion(t, q) must be generic in both t and q, and "
                    "prescribed() must list the unknowns that it sets");
      auto&& path = borrow<Rebound<Vector, Jet>>(scratch_, size_);
      for (const Index unknown : inertia_.prescribed()) {
        path[unknown] = primal(q[unknown]);
        path[unknown].value().derivative() = primal(v[unknown]);
      }
      model().prescribed_motion(Jet::variable(Dual<Scalar>::variable(static_cast<Real>(t))), path);
      for (const Index unknown : inertia_.prescribed()) {
        q[unknown] = path[unknown].value().value();
        v[unknown] = path[unknown].value().derivative();
        a[unknown] = path[unknown].derivative().derivative();
      }
    }
  }

  /// The acceleration, without any constraints. Sets the prescribed entries of q and v.
  template <StateVector State>
  void accelerate(const Time& t, State& q, State& v, State& a) const {
    if constexpr (is_driven) {
      auto&& given = borrow<State>(scratch_, size_);
      set_zero(given);
      prescribe(t, q, v, given);
      force(t, q, v, a);
      add_product(inertia_.matrix(), -1, given, a);
      inertia_.solve(a);
      add_to(a, given);
    } else {
      force(t, q, v, a);
      inertia_.solve(a);
    }
  }

  /// Tells a model with data that depend on its path that it has arrived here.
  void arrive(const Time& t, const Vector& q, const Vector& v) {
    if constexpr (HasMotionHook<Model, Vector>) model_of(problem_).on_accepted_step(t, q, v);
  }

 private:
  static_assert(
      has_force || has_potential || HasElements<Model>,
      "marcher: a problem that starts from a Motion is a callable (t, q, v, f), or has "
      "force(t, q, v, f), potential(q), elements(add) or lagrangian(q, v), as const members");
  static_assert(has_potential == HasPotential<const Model, Vector> &&
                    has_damping == HasDamping<const Model> &&
                    HasMass<Model> == HasMass<const Model> &&
                    HasPrescribed<Model> == HasPrescribed<const Model>,
                "marcher: each of potential, mass, damping and prescribed must be a const member");
  static_assert(!has_potential || Differentiable<PotentialMember, Model, Vector>,
                "marcher: potential(q) must be generic in its scalar, or come with "
                "potential_gradient(q, g)");

  Problem problem_;
  Index size_;
  Inertia<Model, Vector> inertia_;
  Matrix damping_ = zero_matrix<Matrix>(size_);
  Scratch scratch_;
};

}  // namespace marcher::detail
