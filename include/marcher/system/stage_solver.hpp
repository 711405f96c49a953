#pragma once

#include <algorithm>
#include <cmath>
#include <utility>

#include <marcher/nonlinear/newton.hpp>
#include <marcher/system/fit_check.hpp>
#include <marcher/system/iteration_matrix.hpp>

namespace marcher::detail {

/// Solves the stage equations of any implicit method, and decides when the Jacobian and its factors
/// are renewed. Beyond SimplifiedEquations, the equations have
///
///     guess(x), rest(x)   a good starting value, and a safe one;
///     linearise()         at the start of the step, where the state is known to be sound;
///     factor()            for the step's alpha;
///     exact()             the same equations with the full Newton matrix;
///     inertia()           the real alpha of the factors;
///     probe(x, stage)     the residual of one stage, or null if it is not finite;
///     linearise_at_probe().
///
/// Their `correct` leaves its residual, with a column for each stage, in `residual`.
template <AnySystem System, DenseMatrix Iterate>
class StageSolver {
 public:
  StageSolver(const Iterate& zero, Stepping stepping)
      : residual(zero), newton_(zero), fit_(zero.rows()), probe_(zero), stepping_(stepping) {}

  void forget() {
    newton_.forget();
    factored_alpha_ = 0;
  }

  template <SimplifiedEquations<Iterate> Equations>
  Outcome solve(System& system, Equations& equations, double alpha, const NewtonPolicy& policy,
                Iterate& x) {
    const bool drifted = policy.reuse.has_drifted(alpha, factored_alpha_);
    const int age = system.jacobian_age();
    bool renew = age > 0 && is_worn(system, policy.reuse, drifted || stepping_ == Stepping::fixed);
    Outcome outcome;
    for (int pass = 0; pass < 2; ++pass) {
      if (renew) outcome = equations.linearise();
      if (!outcome.ok()) break;
      if (drifted || system.jacobian_version() != factored_jacobian_) {
        factored_jacobian_ = system.jacobian_version();
        factored_alpha_ = 0;
        if (equations.factor()) factored_alpha_ = alpha;
      }
      equations.guess(x);
      outcome =
          factored_alpha_ == 0
              ? Outcome::failure(Fault::singular_matrix)
              : newton_.iterate(equations, x, goal(system, equations, policy, x), system.stats());
      if (outcome.ok() && is_stalled(system, equations, x)) [[unlikely]] {
        outcome = Outcome::failure(Fault::no_convergence);
        if (system.jacobian_age() == 0) {
          outcome = solve_from_probe(system, equations, policy, x);
          break;
        }
      } else if (outcome.fault == Fault::no_convergence && system.jacobian_age() == 0 &&
                 system.misfits() > 0) {
        outcome = solve_from_guess(system, equations, policy, x);
        break;
      }
      if (outcome.ok() || system.jacobian_age() == 0) break;
      renew = true;
      outcome = {};
    }
    failures_ = outcome.ok() ? 0 : failures_ + 1;
    // A shorter step does not make a constraint more linear, as it does a differential equation.
    // But
    // one that starts from a projected state has no residual to take up.
    const bool is_stuck = failures_ >= 3 && system.has_algebraic_part() && system.index() == 1 &&
                          !system.form().traits().adjusts_steps;
    if (outcome.ok()) return outcome;
    if (stepping_ == Stepping::adaptive) {
      // At a fold, where the solution ends, this would only prolong the failure.
      const auto& step = equations.step;
      if (!is_stuck || magnitude(step.size) < 1e-10 * magnitude(step.start)) return outcome;
      system.note_misfit();
    }
    return solve_damped(system, equations, policy, x);
  }

  /// The alpha of the current factors.
  [[nodiscard]] double factored_alpha() const { return factored_alpha_; }
  [[nodiscard]] int iterations() const { return newton_.iterations(); }

  Iterate residual;

 private:
  static constexpr int last = Iterate::ColsAtCompileTime - 1;

  /// A Jacobian that has begun to slow the iteration is kept until the further corrections have
  /// cost as much as a new one would, which is never more than twice the best.
  bool is_worn(const System& system, const ReusePolicy& reuse, bool is_due_anyway) {
    if (!reuse.is_worn(system.jacobian_age(), newton_.rate(), is_due_anyway)) return false;
    if (System::is_small || stepping_ == Stepping::fixed || !system.has_jacobian()) return true;
    if (std::exchange(worn_jacobian_, system.jacobian_version()) != system.jacobian_version())
      waste_ = 0;
    const Costs& costs = system.costs();
    waste_ += std::max(iterations() - 1.0, tuning::least_waste) * (last + 1) * costs.iteration();
    return waste_ >= costs.jacobian || !(newton_.rate() <= tuning::crawling_rate);
  }

  /// Whether the iteration only seemed to converge. Most misfits show in the last stage.
  [[gnu::always_inline]] bool is_stalled(System& system, auto& equations, const Iterate& x) {
    // At index 3 a sound correction need not lessen the residual of each row, nor in a reduction.
    if (system.index() == 3 || system.norm().leaves_out_rows()) return false;
    const auto& norm = system.norm();
    const Iterate& correction = newton_.correction();
    const auto holds = [&](const auto& sum) { return norm.anywhere(sum > 0); };
    fit_.weigh(system, equations.y, column(correction, last), equations.inertia());
    for (int stage = last; stage >= 0; --stage) {
      const auto before = column(std::as_const(residual), stage);
      if (!holds(stage == last ? fit_.excess(before)
                               : fit_.excess_over(before, column(std::as_const(residual), last))))
        continue;
      if constexpr (last > 0) {
        using Real = typename System::Real;
        assign(entries(probe_), entries(x) + Real(tuning::probe_overshoot) * entries(correction));
      }
      assign(column(probe_, stage),
             column(x, stage) + fit_.push(system, equations.y, column(correction, stage)));
      const auto* const probed = equations.probe(probe_, stage);
      if (probed != nullptr && holds(fit_.stall(before, rows(*probed)))) return true;
    }
    return false;
  }

  /// The stiffness goes away within the step, so the Jacobian is taken where it has gone. That one
  /// serves no other solve.
  [[gnu::noinline]] Outcome solve_from_probe(System& system, auto& equations,
                                             const NewtonPolicy& policy, Iterate& x) {
    forget();
    system.note_misfit();
    Outcome outcome = Outcome::failure(Fault::no_convergence);
    if (equations.linearise_at_probe().ok() && equations.factor()) {
      x = probe_;
      outcome = newton_.iterate(equations, x, goal(system, equations, policy, x), system.stats());
    }
    system.discard_jacobian();
    return outcome;
  }

  /// Stiffness that has gone away may come back within a step, as at each touch of a contact.
  [[gnu::noinline]] Outcome solve_from_guess(System& system, auto& equations,
                                             const NewtonPolicy& policy, Iterate& x) {
    equations.guess(probe_);
    const bool is_solved = equations.probe(probe_, last) != nullptr &&
                           solve_from_probe(system, equations, policy, x).ok() &&
                           !is_stalled(system, equations, x);
    return is_solved
               ? Outcome{}
               : Outcome::failure(Fault::no_convergence, equations.worst(newton_.correction()));
  }

  /// A fixed step has no error estimate to set a scale, so it is solved to the last digits.
  NewtonGoal goal(System& system, auto& equations, const NewtonPolicy& policy,
                  const Iterate& x) const {
    const auto& norm = system.norm();
    const bool current = system.jacobian_age() == 0;
    NewtonGoal goal{.round_off = norm.round_off(),
                    .matrix_is_current = current,
                    .lags = norm.own_rows() < system.size()};
    if (current) goal.noise = norm.noise(equations.y);
    if (stepping_ == Stepping::adaptive) {
      goal.tolerance = std::max(policy.tolerance, 4 * goal.round_off);
      goal.noise = std::max(goal.noise, 1e-6);
      goal.most_iterations = tuning::most_newton_iterations;
      goal.trusted_correction = current || policy.trusts_old_matrix ? policy.trusted_correction : 0;
    } else {
      const auto unit = static_cast<double>(epsilon<typename System::Real>());
      goal.round_off += unit * (1 + norm(x));
      goal.noise = std::max(goal.noise, 1e3 * goal.round_off);
      goal.most_iterations = 10 - 2 * static_cast<int>(std::log10(unit));
    }
    return goal;
  }

  /// The full damped method, for a step that cannot shrink or gains nothing by it.
  [[gnu::noinline]] Outcome solve_damped(System& system, auto& equations,
                                         const NewtonPolicy& policy, Iterate& x) {
    forget();
    NewtonGoal aim = goal(system, equations, policy, x);
    equations.rest(x);
    aim.matrix_is_current = true;
    aim.round_off = system.norm().round_off();
    aim.tolerance = 1e-9;
    aim.noise = std::max(system.norm().noise(equations.y), 1e-4);
    auto full = equations.exact();
    const Outcome outcome = newton_.iterate_damped(full, x, aim, system.stats());
    system.discard_jacobian();
    return outcome;
  }

  Newton<Iterate> newton_;
  FitCheck<System> fit_;
  Iterate probe_;
  Stepping stepping_;
  int failures_ = 0;  ///< of the simplified method, in a row
  double factored_alpha_ = 0;
  std::int64_t factored_jacobian_ = -1;
  std::int64_t worn_jacobian_ = -1;
  double waste_ = 0;
};

/// Newton's last correction is not followed by a call of the model, and may have crossed the edge
/// of its domain, from where no later step could start. Where that is plausible, this looks.
template <AnySystem System, StateVector Vector>
Outcome check_domain(System& system, const Step<typename System::Time>& step, const Vector& y,
                     const Vector& next, const Vector& slope, Vector& work) {
  using Real = typename System::Real;
  const Real crossings = sum_rows<Real>(
      rows(y), [&](Index row) __attribute__((always_inline))->Real {
        const Real below = std::min<Real>(primal(next.data()[row]), 0);
        return primal(y.data()[row]) < 0 ? Real(0) : below;
      });
  const bool crossed_zero = system.norm().anywhere(crossings < 0);
  if (!crossed_zero && !system.has_left_domain()) return {};
  return system.residual(step.at(1), next, slope, work);
}

}  // namespace marcher::detail
