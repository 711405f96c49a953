#pragma once

#include <marcher/core/step.hpp>
#include <marcher/forms/second_order/constraints.hpp>
#include <marcher/problem/start.hpp>
#include <marcher/system/system.hpp>

namespace marcher::detail {

/// The second-order form as a first-order one in y = (q, v). Constraints are differentiated twice,
/// and each step is projected back onto them.
template <class Problem, StateVector Half>
class SecondOrderView : public View {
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

  SecondOrderView(Problem problem, Index size)
      : mechanics_(std::move(problem), size), q_(zeros<Half>(size)), v_(q_), work_(q_) {}

  [[nodiscard]] Problem& underlying() { return mechanics_.problem(); }
  [[nodiscard]] const Problem& underlying() const { return mechanics_.problem(); }
  [[nodiscard]] const Form& mechanics() const { return mechanics_; }
  [[nodiscard]] auto& constraints() { return constraints_; }
  void refresh() { mechanics_.refresh(); }

  [[nodiscard]] auto linear_solver() const requires HasLinearSolver<Model> {
    return mechanics_.model().linear_solver();
  }

  [[nodiscard]] Eigen::SparseMatrix<Scalar> mass() const requires keeps_mass {
    const auto& inertia = mechanics_.inertia();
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
    auto&& q = borrow<Part>(mechanics_.scratch(), size());
    auto&& v = borrow<Part>(mechanics_.scratch(), size());
    auto&& a = borrow<Part>(mechanics_.scratch(), size());
    unstack(y, q, v);
    if constexpr (keeps_mass) {
      auto&& given = borrow<Part>(mechanics_.scratch(), size());
      mechanics_.prescribe(t, q, v, given);
      mechanics_.force(t, q, v, a);
      for (const Index unknown : mechanics_.inertia().prescribed()) a[unknown] = given[unknown];
    } else {
      mechanics_.accelerate(t, q, v, a);
    }
    if constexpr (is_constrained) constraints_.constrain(mechanics_, t, q, v, a);
    stack(v, a, f);
  }

  /// For the methods that meet the constraints and the prescribed motion by themselves.
  void leave_steps_alone() { adjusts_ = false; }

  /// Sets the prescribed unknowns. A start that misses the constraints by more than its tolerance
  /// is a mistake, and not something to project away.
  template <AnySystem System>
  Diagnosis review_start(System& system, const Time& t, Vector& y) {
    if constexpr (is_constrained || Form::is_driven) {
      auto&& moved = borrow<Vector>(mechanics_.scratch(), y.size());
      moved = y;
      if (!project(system, t, moved).ok()) {
        return "the positions cannot be brought onto the constraints. Check that those are "
               "independent, and give positions that meet them";
      }
      for (const Index unknown : mechanics_.inertia().prescribed()) {
        for (const Index row : {unknown, size() + unknown}) y[row] = moved[row];
      }
      if (system.stats().steps == 0 && system.norm().across(rows(moved) - y, y, moved) > 10) {
        subtract_from(moved, y);
        system.norm().rescale(y, 1);
        const Index worst = system.norm().worst(moved);
        return text({"the start does not meet the constraints: ", describe(worst), " is off by ",
                     magnitude(moved[worst]), ". Both g and dg/dt must be zero"});
      }
      y = moved;
    }
    return {};
  }

  template <AnySystem System>
  requires(is_constrained || Form::is_driven) bool adjust_step(System& system,
                                                               const Step<Time>& step, Vector& next,
                                                               Outcome& outcome) {
    if (!adjusts_) return false;
    const Outcome projected = project(system, step.at(1), next);
    if (!projected.ok()) outcome = projected;
    return true;
  }

  void on_accepted_step(const Time& t, const Vector& y) requires HasMotionHook<Model, Half> {
    unstack(y, q_, v_);
    mechanics_.arrive(t, q_, v_);
  }

  [[nodiscard]] std::string describe(Index component) const {
    return describe_motion(component, size());
  }

 private:
  [[nodiscard]] Index size() const { return mechanics_.size(); }

  template <AnySystem System>
  Outcome project(System& system, const Time& t, Vector& y) {
    unstack(y, q_, v_);
    mechanics_.prescribe(t, q_, v_, work_);
    Outcome outcome;
    if constexpr (is_constrained) {
      constraints_.linearise(mechanics_, t, q_);
      outcome = constraints_.place(mechanics_, t, q_, work_, system.stats());
      if (!outcome.ok()) return outcome;
      constraints_.linearise(mechanics_, t, q_);
      outcome = constraints_.align(mechanics_, t, q_, v_);
    }
    stack(q_, v_, y);
    return outcome;
  }

  Form mechanics_;
  std::conditional_t<is_constrained, Constraints<Form>, Unused> constraints_;
  Half q_;
  Half v_;
  Half work_;
  bool adjusts_ = true;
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
