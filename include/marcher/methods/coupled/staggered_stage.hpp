#pragma once

#include <marcher/forms/coupled/partitioned_view.hpp>
#include <marcher/methods/stepper.hpp>

namespace marcher::detail {

/// Solves an implicit stage by block Gauss-Seidel sweeps over the fields, in place of SingleStage.
template <AnySystem System>
class StaggeredStage {
  using Vector = typename System::Vector;
  using Real = typename System::Real;
  using Time = typename System::Time;
  using Fields = typename System::Model::Fields;

 public:
  StaggeredStage(System& system, Stepping stepping, Acceleration acceleration, int most_sweeps)
      : base(zeros<Vector>(system.size())),
        guess(base),
        x(base),
        sweeps_(system.size(), acceleration),
        stepping_(stepping),

        most_sweeps_(most_sweeps) {
    unroll<Fields::count>([&](auto i) {
      if constexpr (Fields::orders[i] > 0) {
        std::get<i>(solvers_).emplace(system.model(), system.norm(), stepping);
      }
    });
  }

  void restart(System& system, const Step<Time>& step, const Vector& y, const Vector& /*slope*/) {
    unroll<Fields::count>([&](auto i) {
      if constexpr (Fields::orders[i] > 0) {
        std::get<i>(solvers_)->restart(system.model(), system.stats(), step, y);
      }
    });
  }

  Outcome solve(System& system, const Step<Time>& step, const Vector& y,
                const Vector& /*start_slope*/, const Time& t, const Real& alpha,
                const NewtonPolicy& policy) {
    alpha_ = alpha;
    const StageRequest<Vector> request{step, t, alpha, y, base};
    assign(x, rows(base) + guess);
    Outcome outcome = sweep(system, request, policy);
    if (!outcome.ok() && !sweeps_.has_failed() && stepping_ == Stepping::fixed) {
      x = y;  // the guess for one field may have spoilt the equations of another
      outcome = sweep(system, request, policy);
    }
    subtract_from(x, base);

    return outcome;
  }

  /// Applies the diagonal blocks' part of (alpha M - J)^-1.
  void filter(System& system, Vector& residual) {
    for_each_solver(
        system, [&](auto& solver) { solver->filter(system.model(), system.stats(), residual); });
  }

  void smooth(System& system, Vector& vector) {
    if constexpr (Fields::has_rates) {  // without the couplings, which the blocks leave out too
      multiply(system.model().own_masses(), vector, guess);
      assign(vector, alpha_ * rows(guess));
    } else {
      assign(vector, alpha_ * rows(system.times_mass(vector)));
    }
    filter(system, vector);
  }

  /// The fields keep their own factors.
  Real refactor(System& /*system*/) const { return alpha_; }

  [[gnu::cold]] std::string explain(System& system, const Outcome& outcome) const {
    if (!sweeps_.has_failed()) return {};
    const bool is_slow = sweeps_.rate() < 1;
    return text(
        {"the sweeps ", is_slow ? "converge too slowly" : "diverge", ", most in ",
         system.model().name(system.model().field_of(outcome.component)),
         "; they were given up after ", sweeps_.sweeps(), ". Try ",
         sweeps_.acceleration() == Acceleration::none     ? "the method's `aitken` or `anderson`, "
         : sweeps_.acceleration() == Acceleration::aitken ? "`anderson` in place of `aitken`, "
                                                          : "",
         is_slow ? "more max_sweeps, " : "", "a smaller step, or Monolithic"});
  }

  Vector base;
  Vector guess;
  Vector x;

 private:
  template <int I>
  using Solver = std::conditional_t<Fields::orders[I] == 0, Unused, Box<FieldSolver<Fields, I>>>;

  void for_each_solver(System& system, auto&& visit) {
    unroll<Fields::count>([&](auto i) {
      if constexpr (Fields::orders[i] == 0) {
        visit(system.model().template algebraic_solver<i>());
      } else {
        visit(std::get<i>(solvers_));
      }
    });
  }

  Outcome sweep(System& system, const StageRequest<Vector>& request, const NewtonPolicy& policy) {
    auto& norm = system.norm();
    if (stepping_ == Stepping::fixed) norm.rescale(x, 1);
    SweepGoal goal = exact_sweeps(norm, x, most_sweeps_);
    if (stepping_ == Stepping::adaptive) goal.tolerance += policy.tolerance;

    goal.leading_end = system.model().end(0);
    const auto once = [&](Vector& state, bool is_first) {
      Outcome outcome;
      for_each_solver(system, [&](auto& solver) {
        if (!outcome.ok()) return;
        const auto misfits = solver->misfits();
        outcome = solver->solve(system.model(), system.stats(), request, state, is_first);
        if (solver->misfits() != misfits) system.note_misfit();
      });
      return outcome;
    };
    return sweeps_.iterate(once, x, norm, goal, system.stats());
  }

  PerField<Solver, Fields::count> solvers_;
  GaussSeidel<Vector> sweeps_;
  Stepping stepping_;

  int most_sweeps_;
  Real alpha_ = 1;
};

}  // namespace marcher::detail
