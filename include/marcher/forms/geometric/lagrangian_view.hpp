#pragma once

#include <utility>

#include <marcher/forms/model_parts.hpp>
#include <marcher/forms/second_order/view.hpp>

namespace marcher {
namespace detail {

template <class Model, class Vector>
concept HasStrains = requires(Model& model, const Vector& q) {
  model.strains(q);
};

template <class Model, class Vector>
concept HasLagrangian = HasStrains<Model, Vector> || requires(Model& model, const Vector& q) {
  model.lagrangian(q, q);
} || requires(Model& model, const RealOf<ScalarOf<Vector>>& t, const Vector& q) {
  model.lagrangian(t, q, q);
};

}  // namespace detail

/// d/dt dL/dv - dL/dq = f: a type with a generic `lagrangian(q, v)`, started from a Motion.
template <class Problem, class Vector>
concept LagrangianProblem =
    StateVector<Vector> && detail::HasLagrangian<detail::ModelOf<Problem>, Vector>;

namespace detail {

/// The Euler-Lagrange equations as an implicit problem in y = (q, v). The velocity of a variable
/// without inertia is an algebraic unknown.
template <class Problem, StateVector HalfType>
class LagrangianView final : public MotionView<Problem, HalfType> {
 public:
  using Half = HalfType;
  using Model = std::remove_const_t<ModelOf<Problem>>;
  using Time = TimeFor<Half>;
  using Real = RealOf<ScalarOf<Half>>;

  /// Whether the equations can be had in this scalar.
  template <class Number>
  static constexpr bool takes = std::same_as<Number, ScalarOf<Half>> ||
                                (!is_differenced<Problem> &&
                                 HasForce<Model, Time, Half> ==
                                     HasForce<Model, Time, Rebound<Half, Number>>);

  LagrangianView(Problem problem, Index size)
      : LagrangianView::MotionView(std::move(problem), size), size_(size) {}

  [[nodiscard]] const Model& model() const { return model_of(this->reader); }
  [[nodiscard]] const Scratch& scratch() const { return scratch_; }

  /// L, where `strains` is the model's strains or nothing.
  template <StateVector State>
  ScalarOf<State> lagrangian(const auto& t, const State& q, const State& v,
                             const auto&... strains) const {
    if constexpr (HasStrains<Model, Half> && sizeof...(strains) == 0) {
      return lagrangian(t, q, v, as_vector(model().strains(q)));
    } else if constexpr (requires { model().lagrangian(q, v, strains...); }) {
      return model().lagrangian(q, v, strains...);
    } else {
      static_assert(
          requires { model().lagrangian(t, q, v, strains...); },
          "marcher: lagrangian must be a const member that is generic in q and v, and for "
          "a general method in t too");
      return model().lagrangian(t, q, v, strains...);
    }
  }

  /// The momentum dL/dv, and its rate dL/dq + f.
  template <StateVector State>
  void momentum(const Time& t, const State& q, const State& v, State& p, State& rate) const {
    auto&& force = borrow<State>(scratch_, size_);
    differentiate(static_cast<Real>(t), q, v, rate, p);
    call_force(model(), t, q, v, force);
    add_to(rate, force);
  }

  template <StateVector State>
  requires takes<ScalarOf<State>>
  void residual(const Time& t, const State& y, const State& slope, State& result) const {
    using Part = Rebound<Half, ScalarOf<State>>;
    using Rate = Dual<ScalarOf<State>>;
    auto&& q = borrow<Part>(scratch_, size_);
    auto&& v = borrow<Part>(scratch_, size_);
    auto&& force = borrow<Part>(scratch_, size_);
    auto&& path = borrow<Rebound<Half, Rate>>(scratch_, size_);
    auto&& pace = borrow<Rebound<Half, Rate>>(scratch_, size_);
    auto&& by_q = borrow<Rebound<Half, Rate>>(scratch_, size_);
    auto&& by_v = borrow<Rebound<Half, Rate>>(scratch_, size_);
    unstack(y, q, v);
    for (Index row = 0; row < size_; ++row) {
      path[row].value() = q[row];
      path[row].derivative() = pace[row].value() = v[row];
      pace[row].derivative() = slope[size_ + row];
    }
    differentiate(Rate::variable(static_cast<Real>(t)), path, pace, by_q, by_v);
    call_force(model(), t, q, v, force);
    for (Index row = 0; row < size_; ++row) {
      result[row] = slope[row] - v[row];
      result[size_ + row] = by_v[row].derivative() - by_q[row].value() - force[row];
    }
  }

 private:
  static_assert(!HasConstraints<Model, Half> && !HasPrescribed<Model> && !HasDamping<Model>,
                "marcher: constraints, prescribed and damping belong to the second-order form, and "
                "a problem with a lagrangian would ignore them");

  template <StateVector State>
  void differentiate(const auto& t, const State& q, const State& v, State& by_q,
                     State& by_v) const {
    gradients(
        scratch_, [&](const auto& x, const auto& rate) { return lagrangian(t, x, rate); }, q, v,
        by_q, by_v);
  }

  Index size_;
  Scratch scratch_;
};

template <class Type>
inline constexpr bool is_lagrangian_view = false;
template <class Problem, StateVector Half>
inline constexpr bool is_lagrangian_view<LagrangianView<Problem, Half>> = true;

template <class System>
concept LagrangianSystem = AnySystem<System> && is_lagrangian_view<typename System::Model>;

template <class Problem, StateVector Half>
requires LagrangianProblem<Problem, Half>
struct Lowering<Problem, Motion<Half>> : MotionLowering<Half> {
  static LagrangianView<Problem, Half> view(Problem problem, const TimeFor<Half>& /*t0*/,
                                            const Stacked<Half>& state) {
    return {std::move(problem), state.size() / 2};
  }
};

}  // namespace detail
}  // namespace marcher
