#pragma once

#include <marcher/autodiff/time_derivative.hpp>
#include <marcher/core/names.hpp>
#include <marcher/forms/second_order/form.hpp>
#include <marcher/linear/null_space.hpp>
#include <marcher/nonlinear/root_finder.hpp>

namespace marcher::detail {

/// Balances the forces F on the massless unknowns. Where a damper acts, that gives the velocity.
/// The combinations R F that no damper reaches give the position, and their rates the velocity.
template <class Form>
class MasslessBalance {
 public:
  using Vector = typename Form::Vector;
  using Real = typename Form::Real;
  using Time = typename Form::Time;

  explicit MasslessBalance(const Form& mechanics) : size_(mechanics.size()) {}

  /// Whether the position of an unknown follows from its forces alone, as of the last `settle`.
  [[nodiscard]] bool is_static(Index unknown) const {
    return work_ && work_->statics.coeff(unknown, unknown) != 0;
  }

  Diagnosis settle(const Form& mechanics, const Step<Time>& ahead, Vector& q, Vector& v,
                   Stats& stats) {
    if (mechanics.massless().empty()) return {};
    if (!work_) work_.emplace(size_);
    const Time t = ahead.at(0);

    work_->by_v.list(Force{mechanics, t, q, false}, v, v, [](auto...) {});
    const auto damping = assemble<Matrix>(size_, [&](auto&& add) {
      for_each_entry(work_->by_v.matrix(), [&](Index row, Index column, const auto& entry) {
        if (mechanics.is_massless(row) && mechanics.is_massless(column))
          add(row, column, primal(entry));
      });
      for (Index row = 0; row < size_; ++row) {
        if (!mechanics.is_massless(row)) add(row, row, Real(1));
      }
    });
    work_->statics =
        left_null_projector(damping, is_automatic ? cancellation_level<Real>()
                                                  : Real(64 * Increments<Vector>::root_epsilon()));
    Outcome outcome = find_positions(mechanics, t, q, v, stats);
    if (outcome.ok()) outcome = find_velocities(mechanics, t, ahead.at(1) - t, q, v, stats);
    if (outcome.ok()) return {};
    if (outcome.fault == Fault::non_finite_model)
      return text({"the force on unknown ",
                   unknown_label(names_of(mechanics.model()), outcome.component),
                   " is non-finite (NaN or infinite)"});
    return text({"the forces on the massless unknowns cannot be balanced",
                 suspect(mechanics, outcome),
                 ". Each needs a spring or a damper that holds it, or a mass"});
  }

  /// This and the next come after `settle`.
  Outcome find_positions(const Form& mechanics, const Time& t, Vector& q, const Vector& v,
                         Stats& stats) {
    if (mechanics.massless().empty() || all_zero(work_->statics)) return {};
    Work& work = *work_;
    const auto move = [&]<StateVector State>(const State& x, State& position) {
      for_each_entry(work.statics, [&](Index row, Index column, const Real& entry) {
        position[column] += entry * x[row];
      });
    };
    const auto residual = [&]<StateVector State>(const State& x, State& result) {
      auto&& position = borrow<State>(scratch_, size_);
      auto&& force = borrow<State>(scratch_, size_);
      lift(q, position);
      move(x, position);
      Force{mechanics, t, v, true}(position, force);
      for (Index row = 0; row < size_; ++row)
        result[row] = is_static(row) ? ScalarOf<State>(0) : x[row];
      add_statics(force, result);
    };
    set_zero(work.x);
    set_zero(work.drift);
    const Outcome outcome = work.positions.solve(residual, q, work.drift, work.x, stats);
    if (outcome.ok()) move(work.x, q);
    return outcome;
  }

  /// Differences in time look no further than `reach`.
  Outcome find_velocities(const Form& mechanics, const Time& t, const Time& reach, const Vector& q,
                          Vector& v, Stats& stats) {
    if (mechanics.massless().empty()) return {};
    Work& work = *work_;
    const bool has_statics = !all_zero(work.statics);
    if (has_statics) {
      work.by_q.list(Force{mechanics, t, v, true}, q, q, [](auto...) {});
      // The forces balance, so the size of their terms is added to show their rounding.
      set_zero(work.x);
      for_each_entry(work.by_q.matrix(), [&](Index row, Index column, const auto& entry) {
        work.x[row] += magnitude(entry) * magnitude(q[column]);
      });
      work.in_time.at_any_scale(
          [&](const Time& now, Vector& f) {
            Force{mechanics, now, v, true}(q, f);
            add_to(f, work.x);
          },
          t, reach / 16, work.drift);
    }
    const auto residual = [&]<StateVector State>(const State& x, State& result) {
      auto&& velocity = borrow<State>(scratch_, size_);
      auto&& rate = borrow<State>(scratch_, size_);
      for (Index row = 0; row < size_; ++row)
        velocity[row] = mechanics.is_massless(row) ? x[row] : ScalarOf<State>(v[row]);
      Force{mechanics, t, q, false}(velocity, result);
      for (Index row = 0; row < size_; ++row) {
        if (!mechanics.is_massless(row)) result[row] = x[row] - v[row];
        if (is_static(row)) result[row] = 0;
      }
      if (!has_statics) return;
      lift(work.drift, rate);
      add_product(work.by_q.matrix(), 1, velocity, rate);
      add_statics(rate, result);
    };
    work.x = v;
    const Outcome outcome = work.velocities.solve(residual, v, v, work.x, stats);
    if (!outcome.ok()) return outcome;
    for (const Index unknown : mechanics.massless()) v[unknown] = work.x[unknown];
    return {};
  }

 private:
  using Matrix = MatrixFor<Vector, is_small_vector<Vector>, Real>;
  static constexpr bool is_automatic = Form::template is_automatic<Vector>();
  using Tangent = DerivedTangent<Vector, is_automatic>;

  /// F as a function of the positions or of the velocities, with the `other` held.
  struct Force {
    const Form& mechanics;
    const Time& t;
    const Vector& other;
    bool takes_positions;

    template <StateVector State>
    void operator()(const State& x, State& f) const {
      auto&& held = borrow<State>(mechanics.scratch(), x.size());
      auto&& p = borrow<State>(mechanics.scratch(), x.size());
      lift(other, held);
      mechanics.momentum(t, takes_positions ? x : held, takes_positions ? held : x, p, f);
    }
  };

  struct Work {
    explicit Work(Index size)
        : by_q(size),
          by_v(size),
          positions(size),
          velocities(size),
          in_time(size),
          x(zeros<Vector>(size)),
          drift(x) {}

    Tangent by_q;
    Tangent by_v;
    RootFinder<Vector, AutomaticLu, Tangent> positions;
    RootFinder<Vector, AutomaticLu, Tangent> velocities;
    TimeDifferences<Vector> in_time;
    Vector x;
    Vector drift;  // dF/dt at a fixed state
    Matrix statics = zero_matrix<Matrix>(x.size());
  };

  /// sum += R f. Its zeros are passed over, since other rows of f may be infinite.
  template <StateVector State>
  void add_statics(const State& f, State& sum) const {
    for_each_entry(work_->statics, [&](Index row, Index column, const Real& entry) {
      if (entry != 0) sum[row] += entry * f[column];
    });
  }

  /// A singular matrix names no unknown, so this looks for one on which no force depends.
  [[gnu::cold]] std::string suspect(const Form& mechanics, const Outcome& outcome) const {
    Index found =
        outcome.component >= 0 && mechanics.is_massless(outcome.component) ? outcome.component : -1;
    for (const Index unknown : mechanics.massless()) {
      if (found < 0 && is_static(unknown) && work_->positions.matrix().coeff(unknown, unknown) == 0)
        found = unknown;
    }
    return found < 0 ? std::string()
                     : text({", least of all those on unknown ",
                             unknown_label(names_of(mechanics.model()), found)});
  }

  Index size_;
  std::optional<Work> work_;
  Scratch scratch_;
};

/// For a form in which no unknown can be massless.
template <class Form>
requires(!Form::may_be_massless) class MasslessBalance<Form> {
 public:
  explicit MasslessBalance(const Form& /*mechanics*/) {}
  static bool is_static(Index /*unknown*/) { return false; }
  static Diagnosis settle(const auto&... /*arguments*/) { return {}; }
  static Outcome find_positions(const auto&... /*arguments*/) { return {}; }
  static Outcome find_velocities(const auto&... /*arguments*/) { return {}; }
};

}  // namespace marcher::detail
