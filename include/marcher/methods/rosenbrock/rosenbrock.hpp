#pragma once

#include <array>
#include <utility>

#include <marcher/autodiff/time_derivative.hpp>
#include <marcher/core/unroll.hpp>
#include <marcher/methods/combination.hpp>
#include <marcher/methods/growth_watch.hpp>
#include <marcher/methods/rosenbrock/tableaus.hpp>
#include <marcher/methods/stepper.hpp>
#include <marcher/system/fit_check.hpp>
#include <marcher/system/iteration_matrix.hpp>

namespace marcher {
namespace detail {

/// A Rosenbrock tableau in the precision of a run.
template <RealNumber Real, int Stages, int DenseRows>
struct RosenbrockWeights {
  using Row = std::array<Real, Stages>;

  constexpr explicit RosenbrockWeights(const RosenbrockTableau<Stages, DenseRows>& tableau)
      : inverse_gamma(1 / tableau.gamma.template as<Real>()),
        nodes(row(tableau.nodes)),
        d(row(tableau.d)) {
    for (int i = 0; i < Stages; ++i) {
      a[i] = row(tableau.a[i]);
      c[i] = row(tableau.c[i]);
    }
    for (int i = 0; i < DenseRows; ++i) dense[i] = row(tableau.dense[i]);
  }

  static constexpr Row row(const Coefficient (&entries)[Stages]) {
    Row values{};
    for (int j = 0; j < Stages; ++j) values[j] = entries[j].template as<Real>();
    return values;
  }

  Real inverse_gamma;
  Row nodes;
  Row d;
  std::array<Row, Stages> a{};
  std::array<Row, Stages> c{};
  std::array<Row, DenseRows> dense{};
};

/// A Rosenbrock step: one Jacobian, one factorisation, and a linear solve for each stage.
template <AnySystem System, const auto& Scheme>
class RosenbrockStepper : public StepperBase<System> {
 public:
  using Vector = typename System::Vector;
  using Real = typename System::Real;
  using Time = typename System::Time;

  RosenbrockStepper(System& system, Stepping stepping)
      : matrix_(system),
        fit_(system.size()),
        differences_(system.size()),
        u_(zero_vectors<Vector, stages>(system.size())),
        f_(zeros<Vector>(system.size())),
        end_f_(f_),
        f_t_(f_),
        state_(f_),
        coupling_(f_),
        residual_(f_),
        probed_(f_),
        estimates_(stepping == Stepping::adaptive) {}

  [[nodiscard]] StepperTraits traits() const {
    return {.name = Scheme.name,
            .error_order = Scheme.order,
            .dense_degree = 1 + dense_rows,
            .control_law = ControlLaw::predictive,
            .highest_index = 1,
            .has_filter = true};
  }

  void restart(System& system, const Step<Time>& step, const Vector& y, const Vector& slope) {
    system.rhs(step.at(0), y, f_);
    linearise_for_restart(system, step, y, slope);
    matrix_.prepare(system);
    suspect_end_ = step.end;
  }

  void resume(System& system, const Step<Time>& step, const Vector& y, const Vector& /*slope*/) {
    system.rhs(step.at(0), y, f_);
  }

  Outcome attempt(System& system, const Step<Time>& step, const Vector& y, Vector& next) {
    Outcome outcome = run_step(system, step, y, next);
    if (!outcome.ok()) return outcome;
    auto& norm = system.norm();
    if (estimates_) outcome.error = norm.across(u_.back(), y, next);
    if (!norm.all_finite(next)) return diagnose(system, step, y);

    if (outcome.error <= 1) {
      Outcome end = renew_slope(system, step, next);
      if ((suspect_end_ - step.start) * step.size > 0 && end.ok() &&
          push_through(system, step, y, next))
        end = renew_slope(system, step, next);
      if (!end.ok()) return end;
      if (!estimates_ || !holds(system, stall(system, step, y, next))) return outcome;
      return judge_at_probe(system, step, y, next, outcome);
    }
    suspect_end_ = step.end + step.size;
    norm.rescale(y, static_cast<Real>(step.size));
    return norm.judge(outcome.error, u_.back());
  }

  /// The same with no verdict. Returns the error of each lane.
  Real attempt_unchecked(System& system, const Step<Time>& step, const Vector& y, Vector& next) {
    static_cast<void>(run_step(system, step, y, next));
    system.rhs(step.at(1), next, end_f_);
    Real error = system.norm().across(u_.back(), y, next);
    if constexpr (is_lanes<Real>) {
      error = select(stall(system, step, y, next) > 0, error + tuning::stalled_lane_error, error);
      if constexpr (System::kind() == Kind::ode)
        error = max(error, growth_error(system, step, y, next));
    }
    return error;
  }
  [[nodiscard]] Vector& start_rhs() { return f_; }
  [[nodiscard]] const Vector& end_rhs() const { return end_f_; }

  Outcome interpolate(System& /*system*/, const Step<Time>& /*step*/, const Vector& y,
                      const Vector& next, Interpolant<Vector>& interpolant) {
    interpolant.set_line(y, next);
    unroll<dense_rows>([&](auto row) {
      const auto negated = [&](int j) -> Real { return -weights().dense[row][j]; };
      interpolant.append(sum_terms<nonzero_bits(shape.dense[row], stages)>(negated, u_), 0);
    });
    return {};
  }

  void accept(System& /*system*/, const Step<Time>& /*step*/, const Vector& /*next*/) {
    take_over(f_, end_f_);
  }

  [[gnu::always_inline]] Outcome renew_slope(System& system, const Step<Time>& step,
                                             const Vector& next) {
    system.rhs(step.at(1), next, end_f_);
    return system.norm().check_finite(end_f_, Fault::non_finite_model);
  }

  void filter(System& system, Vector& residual) { matrix_.solve(system, residual); }

  [[nodiscard]] RosenbrockStepper& factors() { return *this; }
  Real refactor(System& system) {
    matrix_.factor(system, alpha_);
    return alpha_;
  }
  void smooth(System& system, Vector& vector) {
    assign(vector, alpha_ * rows(system.times_mass(vector)));
    filter(system, vector);
  }

 private:
  static constexpr int stages = Scheme.stages;
  static constexpr int dense_rows = Scheme.dense_rows;
  using Table = RosenbrockWeights<ConstantOf<Real>, stages, dense_rows>;
  static constexpr const auto& shape =
      constant_table<RosenbrockWeights<double, stages, dense_rows>, Scheme>;

  static const Table& weights() { return table_of<Table, ConstantOf<Real>, Scheme>(); }

  [[gnu::always_inline]] Outcome run_step(System& system, const Step<Time>& step, const Vector& y,
                                          Vector& next) {
    const auto h = static_cast<Real>(step.size);
    const Real rate = 1 / h;
    if (system.jacobian_age() != 0) {
      const Outcome outcome = system.linearise_for_solves(step.at(0), y, y, h);
      if (!outcome.ok()) return outcome;
    }
    differentiate_in_time(system, step, y);
    alpha_ = rate * weights().inverse_gamma;
    if (!matrix_.factor(system, alpha_)) {
      return Outcome::failure(Fault::singular_matrix);
    }
    assign(u_[0], f_ + Real(h * weights().d[0]) * rows(f_t_));
    matrix_.solve(system, u_[0]);
    unroll<stages - 1>([&](auto previous) __attribute__((always_inline)) {
      run_stage<previous + 1>(system, step, y, rate);
    });
    assign(next, rows(state_) + u_.back());
    return {};
  }

  /// By differences if the model takes no dual time, or gives NaN, as t sqrt(t) does at 0.
  [[gnu::always_inline]] void differentiate_in_time(System& system, const Step<Time>& step,
                                                    const Vector& y) {
    const bool is_exact = system.differentiate_in_time(step.at(0), y, y, f_t_);
    if constexpr (!is_lanes<Real>) {
      if (is_exact && system.norm().all_finite(f_t_)) return;
      const auto function = [&](const Time& t, Vector& f) __attribute__((noinline)) {
        system.evaluate(t, y, y, f);
      };
      differences_.in_step(function, step.at(0), f_, step.at(1) - step.at(0), f_t_);
    }
  }

  template <int Stage>
  [[gnu::always_inline]] void run_stage(System& system, const Step<Time>& step, const Vector& y,
                                        const Real& rate) {
    const auto a = [](int j) -> Real { return weights().a[Stage][j]; };
    const auto c = [](int j) -> Real { return weights().c[Stage][j]; };
    const auto state = add_terms<nonzero_bits(shape.a[Stage], Stage)>(y, a, u_);
    const auto coupling = rate * sum_terms<nonzero_bits(shape.c[Stage], Stage)>(c, u_);
    for_rows(
        rows(y), [&](Index row) __attribute__((always_inline)) {
          const auto value = state[row];
          coupling_.data()[row] = coupling[row];
          state_.data()[row] = value;
        });
    system.rhs(step.at(weights().nodes[Stage]), state_, u_[Stage]);
    if constexpr (shape.d[Stage] == 0) {
      add_to(u_[Stage], system.times_mass(coupling_));
    } else {
      const Real weight = static_cast<Real>(step.size) * weights().d[Stage];
      add_to(u_[Stage], system.times_mass(coupling_) + weight * rows(f_t_));
    }
    if constexpr (Stage + 1 == stages) assign(residual_, u_[Stage]);
    matrix_.solve(system, u_[Stage]);
  }

  [[gnu::always_inline]] static bool holds(System& system, const Real& sum) {
    if constexpr (is_lanes<Real>) {
      return any(sum > 0);
    } else {
      return system.norm().anywhere(sum > 0);
    }
  }

  /// The last stage is one Newton correction u for f(t + h, Y + u) + M (coupling - alpha u) = 0.
  /// This is positive if that has stalled, and then leaves the probe in `state_`.
  [[gnu::always_inline]] Real stall(System& system, const Step<Time>& step, const Vector& y,
                                    const Vector& next) {
    const auto correction = rows(std::as_const(u_.back()));
    subtract_from(coupling_, alpha_ * correction);
    fit_.weigh(system, y, correction, alpha_);
    const Real excess = fit_.excess(rows(end_f_) + system.times_mass(coupling_));
    if (!holds(system, excess)) return 0;
    assign(probed_, fit_.push(system, y, correction));
    assign(state_, rows(next) + probed_);
    subtract_from(coupling_, alpha_ * rows(probed_));
    system.rhs(step.at(1), state_, probed_);
    add_to(probed_, system.times_mass(coupling_));
    return select(excess > 0, fit_.stall(rows(residual_), rows(probed_)), Real(0));
  }

  /// The stiffness goes away within the step, so the error is judged by the Jacobian after it.
  [[gnu::noinline]] Outcome judge_at_probe(System& system, const Step<Time>& step, const Vector& y,
                                           const Vector& next, const Outcome& passed) {
    const auto h = static_cast<Real>(step.size);
    const bool is_regular = system.linearise_for_solves(step.at(1), state_, state_, h).ok() &&
                            matrix_.factor(system, alpha_);
    system.discard_jacobian();
    if (!is_regular) return Outcome::failure(Fault::singular_matrix);
    // What is left of the correction at the probe, and the way there.
    matrix_.solve(system, probed_);
    add_to(probed_, rows(state_) - next);
    auto& norm = system.norm();
    norm.rescale(y, h);
    // The residual has acted for up to the whole step, and not only for 1 / alpha.
    const double error = norm.across(probed_, y, next) * static_cast<double>(shape.inverse_gamma);
    return error <= passed.error ? passed : norm.judge(error, probed_);
  }

  /// The first stage has a negative weight. So a jump in the slope just ahead can throw a component
  /// back, in step after step, each within the tolerance. Such a component has the same slope at
  /// both ends and in the first stage, and yet has not followed it. This moves it along that slope,
  /// and returns whether there was one.
  [[gnu::noinline]] bool push_through(System& system, const Step<Time>& step, const Vector& y,
                                      Vector& next) {
    const auto h = static_cast<Real>(step.size);
    assign(probed_, alpha_ * rows(system.times_mass(u_[0])));
    assign(state_, Real(1 / h) * (rows(next) - y));
    const Vector& mean = system.times_mass(state_);
    for (Index row = 0; row < y.size(); ++row) {
      const Real slope = magnitude(f_[row]);
      const auto lacking = f_[row] - mean[row];
      const bool is_steady =
          magnitude(end_f_[row] - f_[row]) + magnitude(probed_[row] - f_[row]) < slope / 8;
      probed_[row] = is_steady && primal(lacking) * primal(f_[row]) > slope * slope / 2
                         ? lacking
                         : 0 * lacking;
    }
    if (!system.norm().anywhere(!all_zero(probed_))) return false;
    assign(probed_, weights().inverse_gamma * rows(probed_));
    matrix_.solve(system, probed_);
    if (!(system.norm().across(probed_, y, next) < tuning::longest_crossing)) return false;
    add_to(next, probed_);
    return true;
  }

  /// Lanes cannot search for modes as GrowthWatch does. They follow seeds that feed themselves.
  Real growth_error(System& system, const Step<Time>& step, const Vector& y,
                    const Vector& next) const {
    Real fastest = 0;
    for (Index row = 0; row < y.size(); ++row) {
      const auto is_seed =
          abs(y[row]) < tuning::largest_seed * system.norm().atol()[row] && next[row] != 0;
      fastest = max(fastest, select(is_seed, step.size * system.jacobian()(row, row), 0));
    }
    Real error = 1 / tuning::growth_accuracy;
    for (int power = 0; power < Scheme.order; ++power) error *= fastest;
    return error;
  }

  /// A solve spreads NaN over all components, so the first spoilt stage is evaluated again.
  [[gnu::noinline]] Outcome diagnose(System& system, const Step<Time>& step, const Vector& y) {
    const auto& norm = system.norm();
    int stage = 0;
    while (stage + 1 < stages && norm.all_finite(u_[stage])) ++stage;
    const Index spoilt = norm.check_finite(u_[stage], Fault::non_finite_state).component;
    state_ = y;
    for (int j = 0; j < stage; ++j) add_to(state_, weights().a[stage][j] * rows(u_[j]));
    system.rhs(step.at(weights().nodes[stage]), state_, coupling_);
    const Outcome outcome = norm.check_finite(coupling_, Fault::non_finite_model);
    return outcome.ok() ? Outcome::failure(Fault::non_finite_state, spoilt) : outcome;
  }

  IterationMatrix<System> matrix_;
  FitCheck<System> fit_;
  std::conditional_t<is_lanes<Real>, Unused, TimeDifferences<Vector>> differences_;
  std::array<Vector, stages> u_;
  Vector f_;
  Vector end_f_;
  Vector f_t_;
  Vector state_;
  Vector coupling_;
  Vector residual_;  // of the last stage, before its solve
  Vector probed_;
  Real alpha_ = 1;
  Time suspect_end_ = 0;  // a jump may lie before this
  bool estimates_;
};

template <const auto& Scheme>
struct RosenbrockMethod {
  static constexpr MethodTraits traits{.needs = {.jacobian = true, .time_derivative = true},
                                       .takes_implicit = false,
                                       .runs_in_lanes = true};

  static constexpr int fixed_step_order() { return Scheme.order; }

  template <AnySystem System>
  auto make_stepper(System& system, Stepping stepping) const {
    return watch_growth(system, stepping,
                        [&] { return RosenbrockStepper<System, Scheme>(system, stepping); });
  }
};

}  // namespace detail

/// Rodas5P (Steinebach 2023): order 5, L-stable, with no Newton iteration. For stiff ODEs and
/// index-1 mass matrices.
struct Rosenbrock : detail::RosenbrockMethod<detail::rodas5p> {};
/// RODAS (Hairer and Wanner 1996): order 4, and cheaper at loose tolerances.
struct Rodas4 : detail::RosenbrockMethod<detail::rodas4> {};

}  // namespace marcher
