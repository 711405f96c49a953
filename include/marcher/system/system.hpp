#pragma once

#include <cstdlib>
#include <utility>

#include <marcher/problem/directional_derivative.hpp>
#include <marcher/problem/solver_choice.hpp>
#include <marcher/system/consistent_start.hpp>
#include <marcher/system/iteration_matrix.hpp>

namespace marcher::detail {

/// What a method asks of a model. The model is compiled for nothing else, so that under an explicit
/// method it never meets a dual number.
struct Needs {
  bool jacobian = false;
  bool time_derivative = false;
  bool real_solves = jacobian;
  bool complex_solves = false;
  bool consistent_values = jacobian;
};

template <class Self, class Problem, StateVector Vector>
using SystemBase = std::conditional_t<ProblemTraits<Problem, Vector>::is_small,
                                      Equations<Self, Vector, true>, VirtualSystem<Vector>>;

// NOLINTBEGIN(modernize-use-override): members override only if the base is VirtualSystem

/// A problem of a general form, or a view, as equations. It owns all that depends on the problem's
/// type. VirtualSystem says what each member does.
template <class Problem, StateVector Vector, Needs Need = Needs{.jacobian = true}>
class System final : public SystemBase<System<Problem, Vector, Need>, Problem, Vector> {
  using Base = SystemBase<System, Problem, Vector>;
  using Traits = ProblemTraits<Problem, Vector>;
  using Stored = std::conditional_t<AnyView<Problem>, Problem, GeneralView<Problem, Vector>>;
  static constexpr bool is_differentiated = Need.jacobian || Stored::needs_derivatives;
  static constexpr bool solves_constraints =
      !Traits::is_plain && (Need.consistent_values || Stored::needs_derivatives);

 public:
  using typename Base::Interface, typename Base::Matrix;
  using typename Base::Real, typename Base::Scalar, typename Base::Time;
  using Model = typename Traits::Model;
  using Complex = std::complex<Scalar>;

  System(Problem problem, Index size, const Tolerance& rtol, const Tolerance& atol,
         const Bounds& bounds = {})
      : Base(kind(), size, rtol, atol, bounds),
        form_(std::move(problem)),
        linearisation_(size),
        directions_(size),
        in_time_(size),
        slope_solver_(size) {
    if constexpr (is_differentiated) linearisation_.declare_pattern_of(model(), size);
    if constexpr (is_differentiated && Stored::takes_derivatives) linearisation_.expect_nesting();
    if (Ranks* const ranks = form_.ranks()) {
      this->norm().spread_over(*ranks);
      this->guess_costs();
    }
    if constexpr (requires { form_.underlying(); })
      this->set_names(checked_names(names_of(users_problem(form_)), size, AnyView<Problem>));
    refresh();
  }

  [[nodiscard]] Problem& problem() {
    if constexpr (AnyView<Problem>) {
      return form_;
    } else {
      return form_.underlying();
    }
  }
  [[nodiscard]] Model& model() { return model_of(problem()); }
  [[nodiscard]] Stored& form() { return form_; }
  [[nodiscard]] auto& slope_solver() { return slope_solver_; }
  /// With an iterative solver, the point of the last linearisation.
  [[nodiscard]] auto& directions() { return directions_; }

  static constexpr Kind kind() {
    return Traits::is_plain ? Kind::ode : Traits::is_implicit ? Kind::implicit : Kind::mass_matrix;
  }
  [[nodiscard]] bool differentiates() const { return is_differentiated; }

  [[gnu::always_inline]] void evaluate(const Time& t, const Vector& y, const Vector& slope,
                                       Vector& result) {
    call_model<Traits::is_implicit>(model(), t, y, slope, result);
  }

  void evaluate(const Time& t, const WideOf<Vector>& y, const WideOf<Vector>& slope,
                WideOf<Vector>& result) {
    if constexpr (takes_wide) call_model<Traits::is_implicit>(model(), t, y, slope, result);
  }

  void refresh() {
    form_.refresh();
    if constexpr (Traits::has_mass) {
      static_assert(HasMass<const Model>, "marcher: mass() must be a const member");
      mass_.assign(std::as_const(model()).mass(), this->size());
      this->set_singular(slope_solver_.adopt_mass(mass_.matrix()));
    }
    if constexpr (HasIndices<Model> && !is_any_index<Problem>) {
      static_assert(HasIndices<const Model>, "marcher: indices() must be a const member");
      this->set_indices(read_indices(std::as_const(model()).indices(), this->size()));
    }
  }

  Diagnosis make_consistent(const Step<Time>& ahead, Initialisation mode, Transition cause,
                            Vector& y, Vector& slope) {
    if constexpr (solves_constraints) {
      if (Traits::is_implicit || this->has_algebraic_part()) {
        Diagnosis diagnosis = start_dae(interface(), slope_solver_, ahead, mode, cause, y, slope);
        this->set_singular(slope_solver_.splitting().defect() > 0);
        return diagnosis;
      }
    }
    return start_ode(interface(), ahead.at(0), y, slope);
  }

  [[gnu::always_inline]] Outcome solve_for_slope(const Time& t, const Real& step, Vector& y,
                                                 Vector& slope) {
    if constexpr (Stored::finds_slopes) {
      return form_.find_slope(*this, t, step, y, slope);
    } else if constexpr (solves_constraints) {
      if (Traits::is_implicit || this->has_algebraic_part()) {
        return slope_solver_.solve_from_near(*this, t, step, y, slope);
      }
    }
    if constexpr (Traits::has_mass) {
      this->rhs(t, y, slope);
      mass_.is_diagonal() ? mass_.divide(slope) : slope_solver_.apply_inverse(slope);
    }
    return {};
  }

  Outcome project(const Step<Time>& step, const typename Base::Constraints& constraints,
                  Vector& y) {
    if constexpr (Stored::needs_derivatives) {
      return slope_solver_.project(*this, step, constraints, y);
    }
    std::abort();
  }

  Outcome differentiate(const Time& t, const Vector& y, const Vector& slope, const Real& step,
                        bool needs_matrices) {
    Outcome outcome;
    if constexpr (is_differentiated) {
      if constexpr (SolvesIteratively<Model>) directions_.move_to(t, y, slope, step);
      if (IsMatrixFree<Model> && !needs_matrices) return outcome;
      if constexpr (is_indirect) {
        typename Jacobian::Model indirect{*this};
        outcome = linearisation_.evaluate(indirect, t, y, slope, this->norm(), step);
      } else {
        outcome = linearisation_.evaluate(model(), t, y, slope, this->norm(), step);
      }
      this->renew_row_scale(y, step);
    }
    return outcome;
  }

  bool differentiate_in_time(const Time& t, const Vector& y, const Vector& slope,
                             Vector& derivative) {
    if constexpr (takes_dual_time) {
      run_inlined<Scalar, Base::is_small>(
          [&] { in_time_.evaluate(model(), t, y, slope, derivative); });
    }
    return takes_dual_time;
  }

  [[nodiscard]] const Matrix& jacobian() const {
    if constexpr (is_differentiated) return linearisation_.jacobian();
    std::abort();
  }

  [[nodiscard]] const Matrix& mass() const {
    if constexpr (Traits::has_mass) return mass_.matrix();
    if constexpr (Traits::is_implicit && is_differentiated) return linearisation_.mass();
    std::abort();
  }

  [[nodiscard]] JacobianReport jacobian_report() const {
    JacobianReport report;
    if constexpr (is_differentiated) report = linearisation_.report();
    report.is_exact = report.is_exact && std::derived_from<SolverChoiceOf<Model>, BuiltIn>;
    return report;
  }

  void multiply_by_mass(const Vector& x, Vector& result) {
    if constexpr (Traits::has_mass) {
      mass_.apply(x, result);
    } else if constexpr (Traits::is_implicit && is_differentiated && IsMatrixFree<Model>) {
      directions_.apply(model(), this->norm(), x, 0, 1, result);
    } else if constexpr (Traits::is_implicit) {
      multiply(mass(), x, result);
    }
  }

  ShiftedSolver<Vector, Scalar>& real_solver(std::size_t number) {
    return solver_in<Scalar, Need.real_solves>(real_solvers_, number);
  }
  ShiftedSolver<Vector, Complex>& complex_solver(std::size_t number) {
    return solver_in<Complex, Need.complex_solves>(complex_solvers_, number);
  }

 private:
  /// Whether the Jacobian comes from code that is compiled once for all models.
  static constexpr bool is_indirect = !Base::is_small && !Traits::has_jacobian;
  static constexpr bool takes_dual_time = [] {
    if constexpr (Need.time_derivative || solves_constraints) return Traits::takes_dual_time();
    return false;
  }();
  static constexpr bool takes_wide = [] {
    if constexpr (is_differentiated && is_indirect)
      return Traits::template takes_duals<sparse_directions>();
    return false;
  }();
  using Jacobian =
      std::conditional_t<is_indirect,
                         IndirectLinearisation<Vector, Traits::is_implicit, takes_wide>,
                         Linearisation<Problem, Vector>>;

  template <class Number>
  using Solvers =
      std::conditional_t<Base::is_small, Unused,
                         IndirectList<ShiftedSolver<Vector, Number>,
                                      typename SolverOf<System, Model, Vector, Number>::type>>;

  Interface& interface() { return *this; }

  template <class Number, bool IsNeeded>
  ShiftedSolver<Vector, Number>& solver_in(Solvers<Number>& solvers, std::size_t number) {
    if constexpr (IsNeeded) {
      return solvers.at(number, interface(), chooser_of(std::as_const(model())));
    }
    std::abort();
  }

  Stored form_;
  std::conditional_t<is_differentiated, Jacobian, Unused> linearisation_;
  std::conditional_t<is_differentiated && SolvesIteratively<Model>,
                     DirectionalDerivative<Problem, Vector>, Unused>
      directions_;
  std::conditional_t<takes_dual_time, DualTime<Vector, Traits::is_implicit>, Unused> in_time_;
  std::conditional_t<Traits::has_mass, Mass<Vector, Base::is_small>, Unused> mass_;
  std::conditional_t<Traits::is_plain, Unused, SlopeSolver<Interface, Vector, Base::is_small>>
      slope_solver_;
  Solvers<Scalar> real_solvers_;
  Solvers<Complex> complex_solvers_;
};
// NOLINTEND(modernize-use-override)

}  // namespace marcher::detail
