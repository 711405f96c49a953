#pragma once

#include <algorithm>
#include <string>

#include <marcher/forms/coupled/field_solver.hpp>
#include <marcher/forms/coupled/rate_solver.hpp>
#include <marcher/nonlinear/gauss_seidel.hpp>
#include <marcher/nonlinear/guess_search.hpp>
#include <marcher/system/consistent_start.hpp>

namespace marcher::detail {

/// The goal of sweeps that end only at the level of rounding.
template <StateVector Vector>
SweepGoal exact_sweeps(const Norm<Vector>& norm, const Vector& y, int most_sweeps) {
  const auto unit = static_cast<double>(epsilon<typename Norm<Vector>::Real>());
  return {.tolerance = 8 * (norm.round_off() + unit),
          .noise = std::max(norm.noise(y), 1e-4),
          .most_sweeps = most_sweeps};
}

/// The inverse of one field's mass matrix: reciprocals if it is diagonal, else factors by the
/// field's own linear solver.
template <AnyView Fields, int I>
class MassInverse {
  using Scalar = typename Fields::Scalar;
  using Vector = typename Fields::Vector;

 public:
  MassInverse(const Fields& fields, Stats& stats)
      : load(zeros<Vector>(fields.size(I))), solver_(make_solver(fields)) {
    Mass<Vector, false> mass;
    mass.assign(fields.template mass_of_field<I>(), fields.size(I));
    if (mass.is_diagonal()) {
      reciprocals_ = mass.diagonal();
      set_rows(rows(reciprocals_), [&](Index row) { return reciprocal(reciprocals_[row]); });
    } else {
      ++stats.factorisations;
      matrix_ = mass.matrix();
      analyse_pattern(solver_, matrix_);
    }
    if (mass.is_diagonal() ? all_finite(reciprocals_) : solver_.factor(matrix_)) return;
    refuse({"the mass matrix of ", fields.name(I), " is singular; make its algebraic unknowns a ",
            "field of order 0, or use Radau or Bdf"});
  }

  /// slope = M^-1 load.
  void apply(Rows<Scalar, Eigen::Dynamic> slope, Stats& stats) {
    if (reciprocals_.size() > 0) {
      set_rows(slope, [&](Index row) { return reciprocals_.data()[row] * load.data()[row]; });
      return;
    }
    ++stats.linear_solves;
    stats.krylov_iterations += solve_or_spoil<Scalar>(solver_, load).count;
    assign(slope, load);
  }

  Vector load;

 private:
  static auto make_solver(const Fields& fields) {
    return make_linear_solver<Scalar>(chooser_of(fields.template field<I>()));
  }

  decltype(make_solver(std::declval<const Fields&>())) solver_;
  typename Fields::Matrix matrix_;  // an iterative solver may refer to it
  Vector reciprocals_;
};

/// The view for methods that know about fields. It finds the algebraic fields and the slopes field
/// by field, each with its own linear solver.
template <CoupledProblem Problem, FieldValue... Values>
class PartitionedView : public FieldView<Problem, Values...> {
 public:
  using Fields = FieldView<Problem, Values...>;
  static constexpr int count = Fields::count;
  static constexpr auto orders = Fields::orders;
  using typename Fields::Vector, typename Fields::Time;
  using Real = RealOf<typename Vector::Scalar>;

  static constexpr auto algebraic_count = std::count(orders.begin(), orders.end(), 0);
  static constexpr bool finds_slopes = true;
  /// Algebraic fields that sweeps cannot solve are solved together, by the general method. So are
  /// rates.
  static constexpr bool needs_derivatives = algebraic_count > 1 || Fields::has_rates;

  PartitionedView(Problem problem, const FieldValues<Values...>& start)
      : Fields(std::move(problem), start),
        guess_(start.joined()),
        sweeps_(needs_derivatives ? guess_.size() : 0),
        rates_(guess_.size()) {}

  void refresh() override {
    Fields::refresh();
    has_masses_ = false;
  }

  /// Forgets all matrices, and solves for the algebraic fields and the slope.
  template <AnySystem System>
  Diagnosis start(System& system, const Step<Time>& ahead, Initialisation mode, Transition cause,
                  Vector& y, Vector& slope) {
    if constexpr (Fields::has_rates) {
      this->forget_failure();
      if (Diagnosis diagnosis = system.make_consistent(ahead, mode, cause, y, slope))
        return diagnosis;
      prepare(system, ahead, y);
      rates_.restart(ahead);
      return {};
    } else {
      return start_by_fields(system, ahead, mode, cause, y, slope);
    }
  }

  /// The same without rates, where each field's own solver serves.
  template <AnySystem System>
  Diagnosis start_by_fields(System& system, const Step<Time>& ahead, Initialisation mode,
                            Transition cause, Vector& y, Vector& slope) {
    prepare(system, ahead, y);
    Vector solved = y;
    Outcome outcome = sweep_algebraic(system, ahead.at(0), solved);
    if (outcome.fault == Fault::singular_matrix && !needs_derivatives) {
      nudge(solved);
      if (sweep_algebraic(system, ahead.at(0), solved).ok()) outcome = {};
    }
    if (outcome.ok()) outcome = check_rank();
    Diagnosis failure;
    if (!outcome.ok()) {
      failure = algebraic_failure(outcome, cause);
      if (cause.may_jump() && !is_misdeclared() && search(system, ahead, y, solved)) failure = {};
    }
    if constexpr (needs_derivatives) {
      is_joint_ = failure.has_value();
      if (is_joint_) {
        const Diagnosis diagnosis = system.make_consistent(ahead, mode, cause, y, slope);
        if (!diagnosis) return {};
        return text(
            {*failure, ". Nor can the algebraic fields be solved for ", "together: ", *diagnosis});
      }
    }
    if (failure) return failure;
    if (!find_slopes(system.stats(), ahead.at(0), solved, slope).ok()) {
      return text({this->failure(), ". ", cause.advice("Check its initial values")});
    }
    if (mode == Initialisation::check && cause.is_given()) {
      subtract_from(solved, y);
      system.norm().rescale(y, 1);
      if (system.norm()(solved) <= tuning::consistency_slack) return {};
      return text({this->place_of(system.norm().worst(solved)), " does not meet the field's ",
                   "equations. ", cause.advice("Give initial values that do"),
                   ", or use Initialisation::solve"});
    }
    y = solved;
    return {};
  }

  /// Solves for the algebraic fields of y, whose slopes count as zero unless rates are used, and
  /// finds the other slopes.
  template <AnySystem System>
  Outcome find_slope(System& system, const Time& t, const Real& step, Vector& y, Vector& slope) {
    if (is_warm_) copy_algebraic(guess_, y);
    Outcome outcome;
    if constexpr (needs_derivatives) {
      copy_algebraic(y, guess_);
      if (!is_joint_) outcome = sweep_algebraic(system, t, y);
      if (is_joint_ || (!outcome.ok() && !is_misdeclared())) {
        copy_algebraic(guess_, y);
        outcome = system.slope_solver().solve_from_near(system, t, step, y, slope);
        is_joint_ = is_joint_ || outcome.ok();
      }
    } else {
      outcome = sweep_algebraic(system, t, y);
    }
    if (!outcome.ok()) return outcome;
    is_warm_ = chains_;
    if (is_warm_) copy_algebraic(y, guess_);
    if constexpr (Fields::has_rates) {
      return rates_.solve(system, t, step, y, slope);
    } else {
      return find_slopes(system.stats(), t, y, slope);
    }
  }

  /// While this is on, each `find_slope` after the first starts from the solution of the one
  /// before.
  void chain_guesses(bool chains) {
    chains_ = chains;
    is_warm_ = false;
  }

  /// Words for the failure to solve an algebraic field.
  [[nodiscard]] std::string algebraic_failure(const Outcome& outcome, Transition cause = {}) {
    if (outcome.fault == Fault::non_finite_model) {
      return text({this->failure(), ". Check the field's domain",
                   cause.start ? " and its initial guess" : ""});
    }
    const int index = this->field_of(outcome.component);
    const bool is_known = outcome.component >= 0 && orders[index] == 0;
    const std::string subject =
        is_known ? "the algebraic " + this->name(index) : "an algebraic field";
    if (is_misdeclared()) {
      return subject + " declares itself linear, but its matrix has changed. Remove `linear`";
    }
    if (outcome.fault == Fault::singular_matrix && cause.may_jump() && !cause.start) {
      return text({subject, " is singular, or has no solution. ", cause.advice("")});
    }
    if (outcome.fault == Fault::singular_matrix) {
      return subject + " is singular: its equations do not determine its own unknowns. Look for " +
             "a missing boundary condition, a redundant equation, or an index above 1";
    }
    return text({"Newton's method found no solution for ", subject, ". It may have none, or turn ",
                 "singular here. ",
                 cause.may_jump() ? cause.advice("Check its equations, or give a better guess")
                                  : "Check its equations, or try a smaller step"});
  }

  /// Moves the algebraic fields' values from one state to another.
  void copy_algebraic(const Vector& from, Vector& to) const {
    unroll<count>([&](auto i) {
      if constexpr (orders[i] == 0) {
        assign(segment(to, this->begin(i), this->end(i)),
               segment(from, this->begin(i), this->end(i)));
      }
    });
  }

  template <int I>
  [[nodiscard]] auto& algebraic_solver() {
    return std::get<I>(helpers_);
  }

 private:
  template <int I>
  using Helper =
      Box<std::conditional_t<orders[I] == 0, FieldSolver<Fields, I>, MassInverse<Fields, I>>>;

  void for_each_algebraic(auto&& visit) {
    unroll<count>([&](auto i) {
      if constexpr (orders[i] == 0) visit(std::get<i>(helpers_));
    });
  }

  bool is_misdeclared() {
    bool found = false;
    for_each_algebraic([&](auto& solver) { found = found || solver->is_misdeclared(); });
    return found;
  }

  template <AnySystem System>
  void prepare(System& system, const Step<Time>& ahead, const Vector& y) {
    this->forget_failure();
    chain_guesses(false);
    const Time t = ahead.at(0);
    unroll<count>([&](auto i) {
      auto& helper = std::get<i>(helpers_);
      if constexpr (orders[i] == 0) {
        // No error estimate sees these fields, so they are always solved to the last digits.
        if (helper.empty()) helper.emplace(*this, system.norm(), Stepping::fixed);
        helper->restart(*this, system.stats(), {t, t, 1, t, t}, y);
      } else if (!has_masses_ && !Fields::has_rates) {
        helper.emplace(*this, system.stats());
      }
    });
    has_masses_ = true;
  }

  /// A singular tangent may be an accident of the guess, as for z^3 = 1 at z = 0.
  void nudge(Vector& y) const {
    for (Index row = 0; row < y.size(); ++row) {
      if (orders[this->field_of(row)] > 0) continue;
      y[row] += static_cast<Real>(pseudo_random(row) / 16) * std::max<Real>(magnitude(y[row]), 1);
    }
  }

  /// Tries again from better guesses.
  template <AnySystem System>
  [[gnu::cold]] bool search(System& system, const Step<Time>& ahead, Vector guess, Vector& solved) {
    const Time t = ahead.at(0);
    const auto residual = [&](const Vector& y, Vector& result) {
      unroll<count>([&](auto i) {
        if constexpr (orders[i] == 0) {
          ++system.stats().evaluations;
          this->template evaluate<i>(t, y.data(), y.data() + this->begin(i),
                                     result.data() + this->begin(i));
        }
      });
    };
    GuessSearch<Vector> guesses(guess.size(), residual, [&](Vector& direction) {
      copy_algebraic(std::exchange(direction, zeros<Vector>(guess.size())), direction);
    });
    for (int sweep = 0; sweep < guesses.most_sweeps && guesses.sweep(guess); ++sweep) {
      solved = guess;
      prepare(system, ahead, solved);
      if (sweep_algebraic(system, t, solved).ok() && check_rank().ok()) return true;
    }
    return false;
  }

  Outcome check_rank() {
    Outcome outcome;
    unroll<count>([&](auto i) {
      if constexpr (orders[i] == 0) {
        if (outcome.ok() && std::get<i>(helpers_)->is_nearly_singular()) {
          outcome = Outcome::failure(Fault::singular_matrix, this->begin(i));
        }
      }
    });
    return outcome;
  }

  template <AnySystem System>
  Outcome sweep_algebraic(System& system, const Time& t, Vector& y) {
    const auto sweep = [&](Vector& x, bool is_first) {
      Outcome outcome;
      for_each_algebraic([&](auto& solver) {
        if (!outcome.ok()) return;
        outcome = solver->solve(*this, system.stats(), {{t, t, 1, t, t}, t, 1, x, x}, x, is_first);
        if (outcome.fault == Fault::no_convergence && solver->is_nearly_singular()) {
          outcome.fault = Fault::singular_matrix;
        }
      });
      return outcome;
    };
    if constexpr (needs_derivatives) {
      constexpr int most_sweeps = 20;
      auto& norm = system.norm();
      norm.rescale(y, 1);
      return sweeps_.iterate(sweep, y, norm, exact_sweeps(norm, y, most_sweeps), system.stats());
    } else {
      return sweep(y, true);
    }
  }

  Outcome find_slopes(Stats& stats, const Time& t, const Vector& y, Vector& slope) {
    Outcome outcome;
    unroll<count>([&](auto i) {
      const auto* const own = y.data() + this->begin(i);
      const auto rate = segment(slope, this->end(i) - this->size(i), this->end(i));
      if constexpr (orders[i] == 0) {
        std::fill_n(rate.data, this->size(i), 0);
      } else if (outcome.ok()) {
        if constexpr (orders[i] == 2)
          std::copy_n(own + this->size(i), this->size(i), slope.data() + this->begin(i));
        auto& mass = std::get<i>(helpers_);
        ++stats.evaluations;
        this->template evaluate<i>(t, y.data(), own, mass->load.data());
        outcome = this->check(i, t, y, own, mass->load.data());
        if (outcome.ok()) mass->apply(rate, stats);
      }
    });
    return outcome;
  }

  PerField<Helper, count> helpers_;
  Vector guess_;
  GaussSeidel<Vector> sweeps_;
  std::conditional_t<Fields::has_rates, RateSolver<Vector>, Unused> rates_;
  bool has_masses_ = false;
  bool chains_ = false;
  bool is_warm_ = false;
  bool is_joint_ = false;
};

template <class Problem, class... Values>
struct PartitionedLowering<Problem, FieldValues<Values...>>
    : Lowering<Problem, FieldValues<Values...>> {
  static PartitionedView<Problem, Values...> view(Problem problem, const auto& /*t0*/,
                                                  const auto& /*state*/,
                                                  const FieldValues<Values...>& start) {
    return {std::move(problem), start};
  }
};

}  // namespace marcher::detail
