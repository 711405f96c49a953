#pragma once

#include <list>
#include <utility>
#include <vector>

#include <marcher/core/pseudo_random.hpp>
#include <marcher/core/slices.hpp>
#include <marcher/forms/coupled/own_problem.hpp>
#include <marcher/system/single_stage.hpp>
#include <marcher/system/system.hpp>

namespace marcher::detail {

/// Holds an object that is made later and never moves, as a user's linear solver may demand.
template <class Type>
class Box {
 public:
  template <class... Arguments>
  void emplace(Arguments&&... arguments) {
    item_.clear();
    item_.emplace_back(std::forward<Arguments>(arguments)...);
  }
  [[nodiscard]] bool empty() const { return item_.empty(); }
  Type* operator->() { return &item_.front(); }

 private:
  std::list<Type> item_;
};

/// A tuple with one Member<I> for each field.
template <template <int> class Member, int... I>
std::tuple<Member<I>...> for_each_field(std::integer_sequence<int, I...>);
template <template <int> class Member, int Count>
using PerField = decltype(for_each_field<Member>(std::make_integer_sequence<int, Count>{}));

/// The rows of one field in a vector of the whole state.
template <class Vector>
[[gnu::always_inline]] inline auto segment(Vector& vector, Index begin, Index end) {
  return slice(vector, begin, end - begin);
}

/// The equations of one implicit stage for every field, M alpha (y - base) = f(t, y). `start` is
/// a sound state at the start of `step`.
template <StateVector Vector>
struct StageRequest {
  using Time = TimeFor<Vector>;

  Step<Time> step;
  Time t;
  RealOf<typename Vector::Scalar> alpha;
  const Vector& start;
  const Vector& base;
};

/// Solves the equations of field I with its own tangent, while the other fields stand still.
template <AnyView Fields, int I>
class FieldSolver {
  using Vector = typename Fields::Vector;
  using Own =
      System<OwnProblem<Fields, I>, Vector, Needs{.jacobian = true, .consistent_values = false}>;
  using Real = typename Own::Real;
  using Request = StageRequest<Vector>;
  static constexpr bool is_algebraic = Fields::orders[I] == 0;
  static constexpr bool takes_rates = Fields::template takes_rates<I>();

 public:
  static constexpr bool is_linear = requires { requires Fields::template FieldAt<I>::linear; };

  FieldSolver(const Fields& fields, const Norm<Vector>& norm, Stepping stepping)
      : begin_(fields.begin(I)),
        end_(fields.end(I)),
        system_(OwnProblem<Fields, I>(fields), end_ - begin_,
                tolerances([&](Index row) { return norm.rtol()[row]; }),
                tolerances([&](Index row) { return norm.atol()[row]; })),
        stage_(system_, stepping),
        start_(stage_.base),
        slope_(start_),
        values_(start_),
        delta_(start_) {}

  /// Forgets the tangent, and takes a new one at (t, y), by which the matrices are sized.
  void restart(const Fields& fields, Stats& stats, const Step<typename Own::Time>& step,
               const Vector& y) {
    const Binding binding(*this, fields, y, stats);
    system_.problem().alpha = 0;
    system_.refresh();
    system_.discard_jacobian();
    assign(start_, own(y));
    system_.norm().rescale(start_, 1);
    stage_.restart(system_, step, start_, slope_);
    stats.linear_solver = system_.stats().linear_solver;
    solves_ = 0;
    is_misdeclared_ = false;
  }

  /// `y` brings the guess and takes the solution. In a sweep that is not the first of its stage,
  /// the factors have just proved themselves, and one correction serves if it is small enough.
  Outcome solve(const Fields& fields, Stats& stats, const Request& request, Vector& y,
                bool is_first_sweep) {
    const Binding binding(*this, fields, y, stats);
    if constexpr (takes_rates) {  // the tangent holds alpha times the derivative by its own rate
      auto& problem = system_.problem();
      problem.base = &request.base;
      if (tuning::field_newton.reuse.has_drifted(
              static_cast<double>(request.alpha),
              static_cast<double>(std::exchange(problem.alpha, request.alpha))))
        system_.discard_jacobian();
    }
    if ((!is_linear || takes_rates) &&
        std::exchange(generation_, fields.generation()) != fields.generation())
      system_.age_jacobian();
    const bool is_direct =
        is_linear && is_algebraic && solves_ > 0 && system_.jacobian_report().uncertainty == 0;
    Outcome outcome;
    if (is_direct) {
      outcome = solve_directly(request, y);
    } else if (is_first_sweep || !refine(request, y)) {
      outcome = iterate(request, y);
    }
    ++solves_;
    if (outcome.ok()) return {};
    return Outcome::failure(outcome.fault, begin_ + std::max(outcome.component, 0));
  }

  /// Applies the field's own (alpha M - J)^-1 to its rows.
  void filter(const Fields& fields, Stats& stats, Vector& vector) {
    const Binding binding(*this, fields, vector, stats);
    assign(delta_, own(vector));
    stage_.filter(system_, delta_);
    assign(own(vector), delta_);
  }

  /// Whether the last factors belong to a matrix that only rounding keeps from being singular. It
  /// must look so both when the unknowns have equal scales and when they have their tolerances.
  bool is_nearly_singular() {
    const auto amplification = [&](auto&& unit) {
      set_zero(delta_);
      for_each_entry(system_.jacobian(), [&](Index row, Index column, const auto& entry) {
        delta_[row] += static_cast<Real>(pseudo_random(row)) * magnitude(entry) * unit(column);
      });
      stage_.filter(system_, delta_);
      const auto size = [&](Index row) -> Real { return magnitude(delta_[row]) / unit(row); };
      return size(largest_row(delta_.size(), size));
    };
    const auto tolerance = [&](Index row) {
      return system_.norm().tolerance(row, primal(start_[row]));
    };
    const Real limit = 1 / (10 * epsilon<Real>());
    return !(amplification([](Index) { return Real(1); }) < limit) &&
           !(amplification(tolerance) < limit);
  }

  [[nodiscard]] std::int64_t misfits() const { return system_.misfits(); }

  /// Whether a field that declares itself linear was caught not to be.
  [[nodiscard]] bool is_misdeclared() const { return is_misdeclared_; }

 private:
  /// Points the field's problem at the run, and afterwards adds the work done to its counters.
  struct Binding {
    Binding(FieldSolver& owner, const Fields& fields, const Vector& y, Stats& total)
        : solver(owner), stats(total) {
      solver.system_.problem().fields = &fields;
      solver.system_.problem().state = &y;
      solver.system_.problem().base = nullptr;
    }
    Binding(const Binding&) = delete;
    ~Binding() {
      Stats& own = solver.system_.stats();
      for (const auto counter : {&Stats::evaluations, &Stats::factorisations, &Stats::linear_solves,
                                 &Stats::newton_iterations, &Stats::newton_failures,
                                 &Stats::jacobians, &Stats::krylov_iterations}) {
        stats.*counter += std::exchange(own.*counter, 0);
      }
    }

    FieldSolver& solver;
    Stats& stats;
  };

  auto own(auto& vector) const { return segment(vector, begin_, end_); }

  std::vector<double> tolerances(auto&& of_row) const {
    std::vector<double> values;
    for (Index row = begin_; row < end_; ++row) values.push_back(static_cast<double>(of_row(row)));
    return values;
  }

  Outcome iterate(const Request& request, Vector& y) {
    constexpr NewtonPolicy policy = tuning::field_newton;
    // An algebraic field has no past: its guess is its base, and its tangent is taken there.
    assign(start_, own(is_algebraic ? y : request.start));
    assign(stage_.base, own(is_algebraic ? y : request.base));
    assign(stage_.guess, own(y) - stage_.base);
    assign(values_, own(y));
    system_.norm().rescale(values_, 1);
    const auto& t = request.t;
    const Outcome outcome =
        is_algebraic
            ? stage_.solve(system_, {t, t, 1, t, t}, start_, slope_, t, 1, policy)
            : stage_.solve(system_, request.step, start_, slope_, t, request.alpha, policy);
    if (!outcome.ok()) return outcome;
    last_change_ = system_.norm()(rows(stage_.x) - stage_.guess);
    assign(own(y), rows(stage_.base) + stage_.x);
    return {};
  }

  /// Newton's correction with the last factors.
  Outcome correct(const Request& request, const Vector& values, Vector& delta) {
    if constexpr (is_algebraic) {
      system_.rhs(request.t, values, delta);
    } else {
      assign(slope_, request.alpha * (rows(values) - stage_.base));
      static_cast<void>(system_.residual(request.t, values, slope_, delta));
    }
    if (!all_finite(delta)) return check_finite(delta, Fault::non_finite_model);
    stage_.filter(system_, delta);
    return check_finite(delta, Fault::singular_matrix);
  }

  bool refine(const Request& request, Vector& y) {
    struct Refinement {
      Index worst(const Vector& delta) { return solver.system_.norm().worst(delta); }
      Outcome correct(const Vector& values, Vector& delta) {
        const Outcome outcome = solver.correct(request, values, delta);
        return outcome.ok() ? Outcome{solver.last_change_ = solver.system_.norm()(delta)} : outcome;
      }
      FieldSolver& solver;
      const Request& request;
    } refinement{*this, request};
    assign(values_, own(y));
    const double enough = std::max(last_change_ / 10, system_.norm().noise(values_));
    const NewtonGoal goal{.round_off = enough, .most_iterations = 1, .matrix_is_current = true};
    if (!newton_.iterate(refinement, values_, goal, system_.stats()).ok()) return false;
    assign(own(y), values_);
    return true;
  }

  /// One correction solves a linear field. A false claim would go unseen, so the first solves and
  /// a sample of the later ones are checked by a second.
  Outcome solve_directly(const Request& request, Vector& y) {
    if (is_misdeclared_) return Outcome::failure(Fault::no_convergence);
    assign(values_, own(y));
    Outcome outcome = correct(request, values_, delta_);
    if (!outcome.ok()) return outcome;
    add_to(own(y), delta_);
    if (solves_ > tuning::first_linearity_checks && solves_ % tuning::linearity_check_period != 0)
      return {};
    auto& norm = system_.norm();
    assign(values_, own(y));
    norm.rescale(values_, 1);
    const double allowed =
        std::sqrt(static_cast<double>(epsilon<Real>())) * (norm(delta_) + norm.size_of_state() + 1);
    outcome = correct(request, values_, delta_);
    is_misdeclared_ = outcome.ok() && norm(delta_) > std::max(allowed, 1e-3);
    return is_misdeclared_ ? Outcome::failure(Fault::no_convergence) : outcome;
  }

  Index begin_;
  Index end_;
  Own system_;
  SingleStage<VirtualSystem<Vector>> stage_;
  Vector start_;
  Vector slope_;
  Vector values_;
  Vector delta_;
  Newton<Vector> newton_{delta_};
  double last_change_ = 0;

  std::int64_t generation_ = 0;
  std::int64_t solves_ = 0;
  bool is_misdeclared_ = false;
};

}  // namespace marcher::detail
