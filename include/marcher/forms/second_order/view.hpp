#pragma once

#include <vector>

#include <marcher/forms/second_order/massless.hpp>
#include <marcher/forms/second_order/motion_view.hpp>

namespace marcher::detail {

/// The second-order form as a first-order one in y = (q, v). If it `IsDae`, the row of a massless
/// unknown's velocity says that its forces balance.
template <class Problem, StateVector Half, bool IsDae = false>
class SecondOrderView final : public MotionView<Problem, Half, false> {
  using Base = MotionView<Problem, Half, false>;

 public:
  using typename Base::Form, typename Base::Vector, typename Base::Time;
  using Scalar = ScalarOf<Half>;
  using Base::Base, Base::mechanics, Base::size;
  static constexpr bool is_dae = IsDae && Form::may_be_massless;
  /// The inverse of a consistent mass matrix would make the Jacobian dense.
  static constexpr bool keeps_mass =
      is_dae && !Form::has_lumped_mass && !Form::is_constrained && !is_small_vector<Vector>;

  [[nodiscard]] FormTraits traits() const override {
    FormTraits traits = Base::traits();
    traits.omits_massless = !is_dae && !mechanics().massless().empty();
    return traits;
  }

  [[nodiscard]] auto mass() const requires is_dae {
    return assemble<MatrixFor<Vector, is_small_vector<Vector>>>(2 * size(), [&](auto&& add) {
      for (Index row = 0; row < size(); ++row) {
        add(row, row, 1);
        if (!(keeps_mass && mechanics().supports().is_free(row)) && !mechanics().is_massless(row))
          add(size() + row, size() + row, 1);
      }
      if constexpr (keeps_mass) {
        for_each_entry(mechanics().inertia().matrix(),
                       [&](Index row, Index column, const Scalar& entry) {
                         if (mechanics().supports().is_free(row))
                           add(size() + row, size() + column, entry);
                       });
      }
    });
  }

  /// Without a damper, the velocity of a massless unknown is the derivative of its equation.
  [[nodiscard]] std::vector<int> indices() const requires is_dae {
    std::vector<int> all(static_cast<std::size_t>(2 * size()), 1);
    for (const Index unknown : mechanics().massless()) all.data()[size() + unknown] = 2;
    return all;
  }

  template <StateVector State>
  requires(Form::template takes<ScalarOf<State>>()) void rhs(const Time& t, const State& y,
                                                             State& f) const {
    using Part = Rebound<Half, ScalarOf<State>>;
    auto&& q = borrow<Part>(mechanics().scratch(), size());
    auto&& v = borrow<Part>(mechanics().scratch(), size());
    auto&& a = borrow<Part>(mechanics().scratch(), size());
    unstack(y, q, v);
    if constexpr (keeps_mass) {
      auto&& given = borrow<Part>(mechanics().scratch(), size());
      mechanics().prescribe(t, q, v, given);
      mechanics().force(t, q, v, a);
      for (const Index unknown : mechanics().prescribed()) a[unknown] = given[unknown];
    } else if constexpr (Form::is_constrained) {
      set_zero(a);
      mechanics().prescribe(t, q, v, a);
      if (this->linearise_at(t, q, v, a))
        this->constrained_inertia().accelerate(mechanics(), t, q, v, a);
    } else {
      mechanics().accelerate(t, q, v, a);
    }
    if constexpr (!is_dae) {
      for (const Index unknown : mechanics().massless()) a[unknown] = 0;
    }
    stack(v, a, f);
  }

  Diagnosis prepare_start(Context<Vector>& run, Initialisation mode, Transition cause,
                          const Step<Time>& ahead, Vector& y) override {
    Diagnosis diagnosis = Base::prepare_start(run, mode, cause, ahead, y);
    if constexpr (is_dae) {
      if (!diagnosis) diagnosis = this->settle(massless_, run, mode, cause, ahead, y);
    }
    return diagnosis;
  }

 private:
  std::conditional_t<is_dae, MasslessBalance<Form>, Unused> massless_{mechanics()};
};

template <class Problem, StateVector Half>
struct Lowering<Problem, Motion<Half>> : MotionLowering<Half> {
  static SecondOrderView<Problem, Half> view(Problem problem, const TimeFor<Half>& t0,
                                             const Stacked<Half>& state) {
    return {std::move(problem), t0, state};
  }
};

template <class Problem, StateVector Half>
requires(!StatesLagrangian<ModelOf<Problem>, Half>) struct DaeLowering<Problem, Motion<Half>>
    : MotionLowering<Half> {
  static SecondOrderView<Problem, Half, true> view(Problem problem, const TimeFor<Half>& t0,
                                                   const Stacked<Half>& state) {
    return {std::move(problem), t0, state};
  }
};

}  // namespace marcher::detail
