#pragma once

#include <algorithm>
#include <limits>
#include <optional>
#include <string>

#include <marcher/autodiff/time_derivative.hpp>
#include <marcher/core/pseudo_random.hpp>
#include <marcher/core/text.hpp>
#include <marcher/nonlinear/guess_search.hpp>
#include <marcher/system/equations.hpp>
#include <marcher/system/slope_solver.hpp>

namespace marcher::detail {

inline std::string non_finite(const Outcome& outcome, const Names& names) {
  return text({"the model is non-finite (NaN or infinite) in component ",
               row_label(names, outcome.component)});
}

/// Fills a result with NaN before a user's model first writes it, so that what it leaves out shows.
template <AnySystem System>
void mark_unset(System& system, typename System::Vector& result) {
  if (!system.form().traits().shows_result) return;
  const auto nan = static_cast<typename System::Real>(not_a_number());
  std::fill_n(result.data(), result.size(), typename System::Scalar(nan));
}

template <AnySystem System>
using SlopeSolverFor = SlopeSolver<System, typename System::Vector, System::is_small>;

/// Makes y and its slope consistent with a DAE, or says why they cannot be.
template <AnySystem System>
class ConsistentStart {
 public:
  using Vector = typename System::Vector;
  using Scalar = typename System::Scalar;
  using Real = typename System::Real;
  using Time = typename System::Time;

  /// `ahead` runs from the time in question to the next stop.
  ConsistentStart(System& system, SlopeSolverFor<System>& solver, const Step<Time>& ahead,
                  Transition cause, Vector& y, Vector& slope)
      : system_(system),
        solver_(solver),
        cause_(cause),
        t_(ahead.at(0)),
        reach_(ahead.at(1) - t_),
        scale_(reach_ == 0 ? Real(1) : magnitude(static_cast<Real>(reach_))),
        y_(y),
        slope_(slope),
        residual_(zeros<Vector>(y.size())),
        time_derivative_(residual_),
        work_(residual_) {}

  Diagnosis run(Initialisation mode) {
    const bool holds = system_.index() == 3 || (mode == Initialisation::check && cause_.is_given());
    const Vector given = y_;
    const Vector given_slope = slope_;
    Diagnosis diagnosis = attempt(holds);
    if (!diagnosis) return {};
    if (!holds && cause_.may_jump() && !system_.norm().is_spread() && search(given, given_slope)) {
      return {};
    }
    return diagnosis;
  }

 private:
  using Solver = SlopeSolverFor<System>;
  using Unknowns = typename Solver::Unknowns;
  using Matrix = typename System::Matrix;
  using RealMatrix = MatrixFor<Vector, System::is_small, Real>;

  Diagnosis attempt(bool holds) {
    if (!system_.is_implicit()) set_zero(slope_);
    mark_unset(system_, residual_);
    system_.norm().rescale(y_, 1);
    // Computed states are judged more leniently than typed ones, since unknowns of a higher index
    // are known less well.
    slack_ = static_cast<Real>(tuning::consistency_slack *
                               (cause_.start ? 1 : std::sqrt(1 + system_.norm().size_of_state())));
    if (Diagnosis diagnosis = linearise()) return diagnosis;
    if (system_.is_implicit()) split_mass();
    if (Diagnosis diagnosis = find_hidden_constraints(holds)) return diagnosis;
    differentiate_in_time();
    if (holds) return check();
    if (splitting().has_hidden()) {
      if (Diagnosis diagnosis = meet_hidden_constraints()) return diagnosis;
    }
    const Vector guess = y_;
    if (Diagnosis diagnosis = solve(Unknowns::slope_and_algebraic)) return diagnosis;
    if (system_.is_implicit() || system_.norm()(rows(y_) - guess) > 1) {
      if (Diagnosis diagnosis = linearise()) return diagnosis;
      if (!solver_.factor(system_, Unknowns::slope_and_algebraic)) return {};
    }
    find_algebraic_slope();
    return {};
  }

  /// Tries again from better guesses.
  [[gnu::cold]] bool search(const Vector& given, const Vector& given_slope) {
    const Vector slope = system_.is_implicit() ? given_slope : zeros<Vector>(y_.size());
    const auto residual = [&](const Vector& y, Vector& result) {
      static_cast<void>(system_.residual(t_, y, slope, result));
    };
    if (system_.is_implicit()) {  // M tells what is algebraic, and needs a moderate residual
      y_ = given;
      slope_ = slope;
      GuessSearch<Vector>(y_.size(), residual, [](Vector&) {}).sweep(y_);
      system_.norm().rescale(y_, 1);
      if (linearise()) return false;
      split_mass();
    }
    const RealMatrix rows_kept = splitting().constraints();
    const RealMatrix free = splitting().algebraic();
    const auto project = [&](const RealMatrix& projector, Vector& vector) {
      set_zero(work_);
      for_each_entry(projector, [&](Index row, Index column, const Real& entry) {
        if (entry != 0) work_[row] += entry * vector[column];  // 0 times infinity would be NaN
      });
      vector = work_;
    };
    GuessSearch<Vector> guesses(
        y_.size(),
        [&](const Vector& y, Vector& result) {
          residual(y, result);
          project(rows_kept, result);
        },
        [&](Vector& direction) { project(free, direction); });
    Vector guess = given;
    for (int sweep = 0; sweep < guesses.most_sweeps && guesses.sweep(guess); ++sweep) {
      y_ = guess;
      slope_ = slope;
      if (attempt(false)) continue;
      // If M depends on y, what has moved may have turned out to be differential.
      subtract_from(guess, given);
      multiply(splitting().algebraic(), guess, work_);
      return system_.norm()(rows(guess) - work_) <= 1;
    }
    return false;
  }

  auto& splitting() { return solver_.splitting(); }
  Real uncertainty() { return static_cast<Real>(system_.jacobian_report().uncertainty); }

  Diagnosis linearise() {
    if (const Outcome outcome = system_.residual(t_, y_, slope_, residual_); !outcome.ok()) {
      return non_finite(outcome, system_.names());
    }
    if (const Outcome outcome = system_.linearise(t_, y_, slope_, scale_); !outcome.ok()) {
      return text({"Jacobian entry (", row_label(system_.names(), outcome.component), ", ",
                   unknown_label(system_.names(), system_.jacobian_report().bad_column),
                   ") is non-finite"});
    }
    return {};
  }

  /// A rank defect may be an accident of the guess, as for z^3 = 1 at z = 0. This moves `guess` by
  /// `work_`, and stays there if that lowers defect().
  void try_elsewhere(Vector& guess, auto&& defect) {
    const Index before = defect();
    if (before == 0) return;
    const Vector original = guess;
    add_to(guess, work_);
    if (!linearise() && defect() < before) return;
    guess = original;
    if (!linearise()) defect();
  }

  void split_mass() {
    const Increments<Vector> increments(slope_, y_, system_.norm(), scale_);
    for (Index index = 0; index < y_.size(); ++index) {
      work_[index] = static_cast<Real>(pseudo_random(index)) * increments.large(index);
    }
    try_elsewhere(slope_, [&] {
      splitting().split(system_.mass(), uncertainty());
      return splitting().defect();
    });
  }

  Diagnosis find_hidden_constraints(bool holds) {
    if (splitting().defect() == 0) return {};
    const auto rank = [&] { return splitting().find_hidden(system_.jacobian(), uncertainty()); };
    if (rank() == 0) return {};
    const Vector given = y_;
    const Increments<Vector> increments(y_, system_.norm());
    for (Index index = 0; index < y_.size(); ++index) {
      time_derivative_[index] = static_cast<Real>(pseudo_random(index) / 16) *
                                increments.large(index) / Increments<Vector>::root_epsilon();
    }
    multiply(splitting().algebraic(), time_derivative_, work_);
    try_elsewhere(y_, rank);
    if (holds) {
      y_ = given;
      if (Diagnosis diagnosis = linearise()) return diagnosis;
    }
    if (!splitting().has_hidden()) return {};
    const auto block = [&] { return splitting().block(system_.mass(), system_.jacobian()); };
    if (system_.index() == 3 ||
        (system_.index() == 2 &&
         count_nonzero_diagonal(splitting().dependent_rows(block())) == 0)) {
      return {};
    }
    return explain_defect();
  }

  /// Tells redundant equations, which make alpha M - J singular for every alpha, from a high index.
  std::string explain_defect() {
    const auto dependent_at = [&](const Real& alpha) {
      return splitting().dependent_rows(shifted(alpha, system_.mass(), system_.jacobian()));
    };
    const auto size_of = [](const Matrix& matrix) {
      Real sum = std::numeric_limits<Real>::min();
      for_each_entry(matrix, [&](Index, Index, const Scalar& entry) { sum += magnitude(entry); });
      return sum;
    };
    const Real odd = static_cast<Real>(pseudo_random(0));
    const RealMatrix dependent = dependent_at(odd / scale_);
    const Real fast = std::min<Real>(size_of(system_.jacobian()) / size_of(system_.mass()),
                                     1 / (scale_ * epsilon<Real>()));
    if (count_nonzero_diagonal(dependent) > 0 &&
        count_nonzero_diagonal(dependent_at(odd * fast)) > 0) {
      return text({"the matrix is singular: ", equations_in(dependent, first_row(dependent)),
                   " dependent, so the unknowns are not determined. Remove or replace one"});
    }
    const RealMatrix& hidden = splitting().hidden();
    return text({"the DAE has index ", system_.index() + 1, " or higher, since ",
                 equations_in(hidden, first_row(hidden)), " free of the algebraic unknowns. ",
                 system_.index() > 1 ? "Raise the highest index that indices() gives"
                                     : "Declare the index of each unknown with indices()",
                 ", or wrap the problem in marcher::any_index"});
  }

  static Index first_row(const RealMatrix& projector) {
    Index row = 0;
    while (row + 1 < projector.rows() && projector.coeff(row, row) == 0) ++row;
    return row;
  }

  /// "equation 2 is" or "the combination of equations 1, 2 is".
  std::string equations_in(const RealMatrix& projector, Index row) const {
    std::vector<int> combined;
    for_each_entry(projector, [&](Index entry_row, Index column, const Real& entry) {
      if (entry_row == row && entry != 0) combined.push_back(static_cast<int>(column));
    });
    if (combined.size() < 2) combined = {static_cast<int>(row)};
    return text({combined.size() > 1 ? "the combination of " : "",
                 listed("equation", system_.names().equations, combined), " is"});
  }

  void differentiate_in_time() {
    set_zero(time_derivative_);
    if (splitting().defect() == 0) return;
    // A model that is not smooth enough for dual numbers gives NaN, as t sqrt(t) does at 0.
    if (!system_.differentiate_in_time(t_, y_, slope_, time_derivative_) ||
        !all_finite(time_derivative_)) {
      const auto function = [&](const Time& t, Vector& value) {
        system_.evaluate(t, y_, slope_, value);
      };
      TimeDifferences<Vector>(y_.size()).at_any_scale(function, t_, reach_ / 16, time_derivative_);
    }
    if (system_.is_implicit()) assign(time_derivative_, Real(-1) * rows(time_derivative_));
  }

  /// The entry of projector * values that exceeds its allowance most, if any does.
  Diagnosis violation(const RealMatrix& projector, const Vector& values,
                      const RealVectorOf<Vector>& allowance, const char* what) {
    RealVectorOf<Vector> allowed = allowance;
    multiply(transformed<RealMatrix>(projector, [](const Real& entry) { return magnitude(entry); }),
             allowance, allowed);
    multiply(projector, values, work_);
    const Index row = worst_row(work_, allowed);
    if (magnitude(work_[row]) <= slack_ * allowed[row]) return {};
    return text(
        {equations_in(projector, row), what, ", with residual ", magnitude(work_[row]),
         system_.index() == 3
             ? ". At index 3 the start is checked, and only marcher::any_index solves for it"
             : "",
         ". ", cause_.advice("Give initial values that satisfy it")});
  }

  static Index worst_row(const Vector& values, const RealVectorOf<Vector>& allowance) {
    return largest_row(values.size(), [&](Index row) -> Real {
      return is_zero(values[row]) ? Real(0) : Real(magnitude(values[row]) / allowance[row]);
    });
  }

  Diagnosis check() {
    if (Diagnosis diagnosis = solve(Unknowns::slope)) return diagnosis;
    if (!cause_.is_given()) return {};
    if (Diagnosis diagnosis = linearise()) return diagnosis;
    solver_.weigh_equations(system_, y_, slope_, scale_);
    if (Diagnosis diagnosis =
            violation(splitting().constraints(), residual_, solver_.row_tolerance(), " not met")) {
      return diagnosis;
    }
    if (!splitting().has_hidden()) {
      if (solver_.factor(system_, Unknowns::slope_and_algebraic)) find_algebraic_slope();
      return {};
    }
    // The slope's own tolerance is what the tolerances of the equations allow it.
    const RealVectorOf<Vector> slope_tolerance = tolerance_of_slope();
    RealVectorOf<Vector> allowance = slope_tolerance;
    set_zero(allowance);
    for_each_entry(system_.jacobian(), [&](Index row, Index column, const Scalar& entry) {
      allowance[row] += magnitude(entry) * slope_tolerance[column];
    });
    multiply(system_.jacobian(), slope_, residual_);
    add_to(residual_, time_derivative_);
    return violation(splitting().hidden(), residual_, allowance,
                     " met, but its time derivative (a hidden constraint) is not");
  }

  RealVectorOf<Vector> tolerance_of_slope() {
    assign(work_, solver_.row_tolerance());
    solver_.apply_inverse(work_);
    RealVectorOf<Vector> tolerance = solver_.row_tolerance();
    for (Index index = 0; index < y_.size(); ++index) {
      tolerance[index] = magnitude(work_[index]) + uncertainty() * magnitude(slope_[index]);
    }
    return tolerance;
  }

  /// The differential unknowns must meet these constraints already. What they miss within the
  /// tolerance is projected away, since no step would be short enough to absorb it.
  Diagnosis meet_hidden_constraints() {
    solver_.weigh_equations(system_, y_, slope_, scale_);
    if (Diagnosis diagnosis = violation(splitting().hidden(), residual_, solver_.row_tolerance(),
                                        " not met by the differential unknowns")) {
      return diagnosis;
    }
    if (all_zero(work_) || !solver_.factor(system_, Unknowns::slope_and_algebraic)) return {};
    solver_.apply_inverse(work_);
    multiply(splitting().algebraic(), work_, residual_);
    add_to(y_, rows(work_) - residual_);
    return linearise();
  }

  Diagnosis solve(Unknowns unknowns) {
    const Outcome outcome =
        solver_.solve_from_afar(system_, t_, scale_, unknowns, time_derivative_, y_, slope_);
    if (outcome.ok()) return {};
    if (outcome.fault == Fault::non_finite_model) return non_finite(outcome, system_.names());
    if (Diagnosis diagnosis = linearise()) return diagnosis;
    solver_.weigh_equations(system_, y_, slope_, scale_);
    if (!system_.is_implicit()) {  // the slope can always meet the other equations
      multiply(splitting().constraints(), residual_, work_);
      if (!all_zero(work_)) residual_ = work_;
    }
    const Index row = worst_row(residual_, solver_.row_tolerance());
    return text({"Newton's method found no consistent values",
                 outcome.fault == Fault::singular_matrix ? " (its matrix became singular)" : "",
                 ". The worst equation is ", equation_label(system_.names(), row),
                 ", with residual ", magnitude(residual_[row]), ". ",
                 cause_.advice("Check that it has a solution, or give a better guess")});
  }

  /// Differentiates the constraints: R (dG/dt + J y') = 0.
  void find_algebraic_slope() {
    if (splitting().defect() == 0) return;
    differentiate_in_time();
    multiply(system_.jacobian(), slope_, residual_);
    add_to(residual_, time_derivative_);
    multiply(splitting().hidden(), residual_, work_);
    subtract_from(residual_, work_);
    solver_.apply_inverse(residual_);
    multiply(splitting().algebraic(), residual_, work_);
    if (all_finite(work_)) add_to(slope_, work_);
  }

  System& system_;
  Solver& solver_;
  Transition cause_;
  Time t_;
  Time reach_;
  Real scale_;
  Real slack_ = 1;
  Vector& y_;
  Vector& slope_;
  Vector residual_;
  Vector time_derivative_;
  Vector work_;
};

/// Names an entry that the model does not set, or only adds to. It would get a stale value.
template <AnySystem System, StateVector Vector>
[[gnu::cold]] Diagnosis find_unset(System& system, const typename System::Time& t,
                                   const Vector& y) {
  const Vector slope = zeros<Vector>(y.size());
  Vector result = slope;
  if (!system.residual(t, y, slope, result).ok()) return {};
  mark_unset(system, result);
  const Outcome outcome = system.residual(t, y, slope, result);
  if (outcome.ok()) return {};
  return text({"the model does not set component ", row_label(system.names(), outcome.component),
               " of its result. It must ",
               "take the result by reference (auto& f), and assign every entry"});
}

template <AnySystem System, StateVector Vector>
Diagnosis start_dae(System& system, SlopeSolverFor<System>& solver,
                    const Step<TimeFor<Vector>>& ahead, Initialisation mode, Transition cause,
                    Vector& y, Vector& slope) {
  Vector solved = y;
  if (Diagnosis diagnosis =
          ConsistentStart<System>(system, solver, ahead, cause, solved, slope).run(mode)) {
    return find_unset(system, ahead.at(0), y).value_or(*diagnosis);
  }
  y = solved;
  return {};
}

template <AnySystem System, StateVector Vector>
Diagnosis start_ode(System& system, const TimeFor<Vector>& t, Vector& y, Vector& slope) {
  mark_unset(system, slope);
  static_cast<void>(system.find_slope(t, 1, y, slope));
  const Outcome outcome = system.norm().check_finite(slope, Fault::non_finite_model);
  return outcome.ok() ? Diagnosis{}
                      : find_unset(system, t, y).value_or(non_finite(outcome, system.names()));
}

}  // namespace marcher::detail
