#pragma once

#include <algorithm>
#include <cmath>

#include <marcher/methods/stepper.hpp>
#include <marcher/system/fit_check.hpp>

namespace marcher::detail {

/// Makes a one-step method adaptive by comparing one whole step with two halves (Richardson).
/// The inner stepper runs as for fixed steps, and exposes the `slope()` that it carries.
/// Its `error_order` is one more than its order.
template <AnySystem System, Stepper<System> Inner>
class StepDoubling : public StepperWrapper<System, Inner> {
 public:
  using Vector = typename System::Vector;
  using Real = typename System::Real;
  using Time = typename System::Time;

  /// Adding the error estimate to the result gains an order. A method of order 1 needs that to come
  /// anywhere near its tolerance, and `extrapolate` says that it stays stable.
  StepDoubling(System& system, Stepping stepping, bool extrapolate, std::invocable auto make_inner)
      : StepperWrapper<System, Inner>(make_inner),
        fit_(is_implicit ? system.size() : 0),
        doubles_(stepping == Stepping::adaptive),
        extrapolates_(extrapolate) {
    const Index size = doubles_ || Vector::RowsAtCompileTime > 0 ? system.size() : 0;
    for (Vector* vector : {&slope_, &middle_, &error_, &halves_}) *vector = zeros<Vector>(size);
    if constexpr (is_implicit) {
      trend_ = secant_ = defect_ = probe_ = slope_;
      ends_on_stage_ = inner.traits().interpolates_algebraic;
    }
    if (doubles_) {
      for (auto& half : halves_dense_) half.reserve(size, inner.traits().dense_degree);
    }
  }

  [[nodiscard]] StepperTraits traits() const {
    StepperTraits traits = inner.traits();
    traits.joins_halves = doubles_ && traits.dense_degree > 1;
    if (doubles_) {
      traits.dense_degree = std::min(traits.dense_degree + 1, Interpolant<Vector>::highest_degree);
    }
    return traits;
  }

  void restart(System& system, const Step<Time>& step, const Vector& y, const Vector& slope) {
    inner.restart(system, step, y, slope);
    if (is_implicit && doubles_) trend_ = slope;
    past_size_ = 0;
    if (doubles_) slope_ = slope;
  }

  void resume(System& system, const Step<Time>& step, const Vector& y, const Vector& slope) {
    inner.resume(system, step, y, slope);
    if (doubles_) slope_ = slope;
  }

  [[gnu::always_inline]] Outcome attempt(System& system, const Step<Time>& step, const Vector& y,
                                         Vector& next) {
    return doubles_ ? attempt_twice(system, step, y, next) : inner.attempt(system, step, y, next);
  }

  Outcome interpolate(System& system, const Step<Time>& step, const Vector& y, const Vector& next,
                      Interpolant<Vector>& interpolant) {
    if (!doubles_) return inner.interpolate(system, step, y, next, interpolant);
    const Outcome outcome =
        inner.interpolate(system, step.second_half(), middle_, halves_, halves_dense_[1]);
    if (!outcome.ok()) return outcome;
    interpolant.fit_samples(traits().dense_degree, y, halves_, [&](const Real& x, Vector& value) {
      const bool late = 2 * x > 1;
      halves_dense_[late ? 1 : 0].evaluate(2 * x - (late ? 1 : 0), value);
    });
    if (extrapolates_) interpolant.move_end(halves_, next);
    return {};
  }

  void accept(System& system, const Step<Time>& step, const Vector& next) {
    inner.accept(system, doubles_ ? step.second_half() : step, next);
    if (!doubles_) return;
    slope_ = inner.slope();
    past_size_ = static_cast<double>(step.size);
    if (is_implicit) assign(trend_, static_cast<Real>(2 / step.size) * (rows(halves_) - middle_));
  }

  /// The inner stepper knows only the last half.
  static Outlook outlook(const Outlook& measured) { return measured; }

  [[nodiscard]] auto& factors() { return inner.factors(); }
  [[nodiscard]] auto bare_stepper() { return doubles_ ? nullptr : inner.bare_stepper(); }

 private:
  using StepperWrapper<System, Inner>::inner;
  static constexpr bool is_implicit = requires(Inner & stepper) { stepper.factors(); };

  [[gnu::noinline]] Outcome attempt_twice(System& system, const Step<Time>& step, const Vector& y,
                                          Vector& next) {
    const Step<Time> first = step.first_half();
    // A rejected step may have left the Jacobian of its middle, where the stiffness was gone.
    if (system.misfits() != misfits_) system.discard_jacobian();
    misfits_ = system.misfits();
    inner.slope() = slope_;
    Outcome outcome = inner.attempt(system, step, y, error_);
    if (outcome.ok()) outcome = inner.attempt(system, first, y, middle_);
    if (outcome.ok()) outcome = inner.interpolate(system, first, y, middle_, halves_dense_[0]);
    if (!outcome.ok()) return outcome;
    inner.accept(system, first, middle_);
    outcome = inner.attempt(system, step.second_half(), middle_, halves_);
    if (!outcome.ok()) return outcome;

    // Stiff problems can lower the order to about 2, so a higher one earns no further credit.
    const int order = std::min(inner.traits().error_order - 1, 3);
    assign(error_, Real(1 / Real((1 << order) - 1)) * (rows(halves_) - error_));
    next = halves_;
    if (extrapolates_) add_to(next, error_);
    auto& norm = system.norm();
    norm.rescale(y, static_cast<Real>(step.size));
    outcome = norm.judge(norm.across(error_, y, next), error_);
    if constexpr (Inner::hides_errors) {
      inner.find_hidden_error(system, static_cast<Real>(step.size), y, middle_, halves_, error_);
      const double hidden = norm.across(error_, y, next);
      if (hidden > outcome.error) outcome = norm.judge(hidden, error_);
    }
    if constexpr (is_implicit) {
      if (outcome.ok()) outcome = judge_kinks(system, step, y, outcome);
    }
    if (!outcome.ok() || !extrapolates_) return outcome;
    const Outcome renewed = inner.renew_slope(system, step, next);
    return renewed.ok() ? outcome : renewed;
  }

  /// A switch outside the stages looks the same to the whole step and to its halves. It shows as a
  /// change of slope, at an end of the step or in its middle, that is far above the one beside it,
  /// or as a Jacobian that does not fit. The step is then judged as one of order 1, by that change.
  Outcome judge_kinks(System& system, const Step<Time>& step, const Vector& y, Outcome outcome) {
    const auto h = static_cast<Real>(step.size);
    const auto& norm = system.norm();
    const auto judge = [&](const Vector& change, double harmless) {
      const double error = norm.across(change, y, halves_);
      if (error > std::max(harmless, outcome.error)) outcome = norm.judge(error, change);
      return tuning::telling_kink * error;
    };
    assign(probe_, Real(2) * (rows(halves_) - middle_ - (rows(middle_) - y)));
    const double smooth = judge(probe_, infinity());
    if (past_size_ != 0) {
      const double spacing = (1 + past_size_ / static_cast<double>(step.size)) / 2;
      assign(error_, Real(2) * (rows(middle_) - y) - h * rows(trend_));
      judge(probe_, judge(error_, smooth * spacing) / spacing);
    }
    bool misfits = system.misfits() != misfits_;
    assign(secant_, Real(2 / h) * (rows(halves_) - middle_));
    if (!ends_on_stage_ && system.residual(step.at(1), halves_, secant_, defect_).ok()) {
      error_ = defect_;
      inner.filter(system, error_);
      judge(error_, smooth);
      misfits = misfits || stalls_at_end(system, step);
    }
    if (!misfits) return outcome;
    assign(error_, h * (rows(inner.end_slope()) - trend_));
    judge(error_, 0);
    return outcome;
  }

  /// Whether the stiffness has gone away after the last stage. `error_` is the filtered defect.
  bool stalls_at_end(System& system, const Step<Time>& step) {
    const auto rate = static_cast<Real>(2 / step.size);
    const auto holds = [&](const Real& sum) { return system.norm().anywhere(sum > 0); };
    assign(error_, Real(tuning::largest_alpha) * rows(error_));
    fit_.weigh(system, halves_, rows(error_), rate);
    if (!holds(fit_.excess(rows(defect_)))) return false;
    // The other rows have defects far above the tolerance, which could carry the probe back.
    for (Index row = 0; row < error_.size(); ++row) {
      if (magnitude(defect_[row]) <= fit_.harmless(row)) error_[row] = 0;
    }
    assign(probe_, rows(halves_) + error_ + fit_.push(system, halves_, rows(error_)));
    add_to(secant_, rate * (rows(probe_) - halves_));
    return system.residual(step.at(1), probe_, secant_, error_).ok() &&
           holds(fit_.stall(rows(defect_), rows(error_)));
  }

  std::conditional_t<is_implicit, FitCheck<System>, Unused> fit_;
  std::int64_t misfits_ = 0;  // before the last attempt
  double past_size_ = 0;
  bool ends_on_stage_ = true;
  bool doubles_;
  bool extrapolates_;
  Vector slope_;
  Vector middle_;
  Vector halves_;
  Vector error_;
  Vector trend_;  // the mean slope of the last half step; the model's may ring if nothing damps it
  Vector secant_;
  Vector defect_;
  Vector probe_;
  std::array<Interpolant<Vector>, 2> halves_dense_;
};

}  // namespace marcher::detail
