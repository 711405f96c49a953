#pragma once

#include <marcher/forms/motion_view.hpp>
#include <marcher/forms/second_order/constraints.hpp>
#include <marcher/problem/start.hpp>
#include <marcher/system/system.hpp>

namespace marcher::detail {

/// The second-order form as a first-order one in y = (q, v). Constraints are differentiated twice,
/// and each step is projected back onto them.
template <class Problem, StateVector Half>
class SecondOrderView final : public MotionView<Problem, Half, SecondOrderForm<Problem, Half>> {
 public:
  using Form = SecondOrderForm<Problem, Half>;
  using Model = typename Form::Model;
  using Vector = Stacked<Half>;
  using Scalar = ScalarOf<Half>;
  using Real = RealOf<Scalar>;
  using Time = TimeOf<Scalar>;
  static constexpr bool is_constrained = HasConstraints<Model, Half>;
  /// The inverse of a consistent mass matrix would make the Jacobian dense.
  static constexpr bool keeps_mass =
      !Inertia<Model, Half>::is_lumped && !is_constrained && !is_small_vector<Vector>;

  SecondOrderView(Problem problem, Index freedoms)
      : SecondOrderView::MotionView(std::move(problem), freedoms, freedoms),
        q_(zeros<Half>(freedoms)),
        v_(q_),
        work_(q_) {}

  using SecondOrderView::MotionView::size;
  [[nodiscard]] const Form& mechanics() const { return this->reader; }
  [[nodiscard]] auto& constraints() { return constraints_; }
  void refresh() override { this->reader.refresh(); }

  [[nodiscard]] FormTraits traits() const override {
    return {SecondOrderView::MotionView::traits().follows_path, is_constrained || Form::is_driven};
  }

  [[nodiscard]] Eigen::SparseMatrix<Scalar> mass() const requires keeps_mass {
    const auto& inertia = mechanics().inertia();
    return assemble<Eigen::SparseMatrix<Scalar>>(2 * size(), [&](auto&& add) {
      for (Index row = 0; row < size(); ++row) {
        add(row, row, 1);
        if (!inertia.is_free(row)) add(size() + row, size() + row, 1);
      }
      for_each_entry(inertia.matrix(), [&](Index row, Index column, const Scalar& entry) {
        if (inertia.is_free(row)) add(size() + row, size() + column, entry);
      });
    });
  }

  template <StateVector State>
  requires(Form::template force_takes<ScalarOf<State>>&&
               Form::template potential_takes<ScalarOf<State>>()) void rhs(const Time& t,
                                                                           const State& y,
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
      for (const Index unknown : mechanics().inertia().prescribed()) a[unknown] = given[unknown];
    } else {
      mechanics().accelerate(t, q, v, a);
    }
    if constexpr (is_constrained) constraints_.constrain(mechanics(), t, q, v, a);
    stack(v, a, f);
  }

  /// Sets the prescribed unknowns. A start that misses the constraints by more than its tolerance
  /// is a mistake, and not something to project away.
  Diagnosis review_start(Context<Vector>& system, Transition cause, const Step<Time>& ahead,
                         Vector& y) override {
    if constexpr (is_constrained || Form::is_driven) {
      auto&& moved = borrow<Vector>(mechanics().scratch(), y.size());
      moved = y;
      if (!project(system, ahead.at(0), moved).ok()) {
        return "the positions cannot be brought onto the constraints. Check that those are "
               "independent, and give positions that meet them";
      }
      for (const Index unknown : mechanics().inertia().prescribed()) {
        for (const Index row : {unknown, size() + unknown}) y[row] = moved[row];
      }
      if (cause.start &&
          system.norm().across(rows(moved) - y, y, moved) > tuning::consistency_slack) {
        subtract_from(moved, y);
        system.norm().rescale(y, 1);
        const Index worst = system.norm().worst(moved);
        return text({"the start does not meet the constraints: ", this->describe(worst),
                     " is off by ", magnitude(moved[worst]), ". Both g and dg/dt must be zero"});
      }
      y = moved;
    }
    return {};
  }

  bool adjust_step(Context<Vector>& system, const Step<Time>& step, Vector& next,
                   Outcome& outcome) override {
    const Outcome projected = project(system, step.at(1), next);
    if (!projected.ok()) outcome = projected;
    return true;
  }

 private:
  Outcome project(Context<Vector>& system, const Time& t, Vector& y) {
    unstack(y, q_, v_);
    mechanics().prescribe(t, q_, v_, work_);
    Outcome outcome;
    if constexpr (is_constrained) {
      constraints_.linearise(mechanics(), t, q_);
      outcome = constraints_.place(mechanics(), t, q_, work_, system.stats());
      if (!outcome.ok()) return outcome;
      constraints_.linearise(mechanics(), t, q_);
      outcome = constraints_.align(mechanics(), t, q_, v_);
    }
    stack(q_, v_, y);
    return outcome;
  }

  std::conditional_t<is_constrained, Constraints<Form>, Unused> constraints_;
  Half q_;
  Half v_;
  Half work_;
};

template <class Type>
inline constexpr bool is_second_order_view = false;
template <class Problem, StateVector Half>
inline constexpr bool is_second_order_view<SecondOrderView<Problem, Half>> = true;

template <class System>
concept SecondOrderSystem = AnySystem<System> && is_second_order_view<typename System::Model>;

template <class System>
concept UnconstrainedSystem = SecondOrderSystem<System> && !System::Model::is_constrained;

template <class Problem, StateVector Half>
struct Lowering<Problem, Motion<Half>> : MotionLowering<Half> {
  static SecondOrderView<Problem, Half> view(Problem problem, const TimeFor<Half>& /*t0*/,
                                             const Stacked<Half>& state) {
    return {std::move(problem), state.size() / 2};
  }
};

}  // namespace marcher::detail
