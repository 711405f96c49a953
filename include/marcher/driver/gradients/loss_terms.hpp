#pragma once

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>
#include <vector>

#include <marcher/autodiff/time_derivative.hpp>
#include <marcher/driver/gradients/loss.hpp>
#include <marcher/driver/gradients/step_adjoint.hpp>
#include <marcher/driver/options.hpp>
#include <marcher/methods/runge_kutta/collocation_scheme.hpp>

namespace marcher::detail {

/// Sums a loss on the way back, and gives the derivatives of its terms.
template <std::same_as<Eigen::VectorXd> Vector>  // so that only its users compile it
class LossTerms {
 public:
  LossTerms(AnyLoss<Vector>& loss, Tape& tape, const Norm<Vector>& norm, const Span<double>& span,
            int points)
      : loss_(loss),
        tape_(tape),
        norm_(norm),
        origin_(span.start),
        direction_(span.end < span.start ? -1 : 1),
        order_(loss.times.size()),
        numbers_(norm.atol().size()) {
    for (const double t : loss.times) {
      if (!is_finite(t) || ahead(origin_, t) > slack(t) || ahead(t, span.end) > slack(t))
        refuse({"the loss has a sample at ", t, ", outside the span from ", span.start, " to ",
                span.end});
    }
    std::iota(order_.begin(), order_.end(), 0);
    std::sort(order_.begin(), order_.end(), [&](std::size_t left, std::size_t right) {
      return ahead(loss.times[left], loss.times[right]) < 0;
    });
    points == 3 ? set_rule<3>() : points == 5 ? set_rule<5>() : set_rule<7>();
  }

  /// Adds the derivative of the final term by y, and returns that by t if it `moves`.
  double add_final(double t, const Vector& y, bool moves, Vector& adjoint) {
    if (!order_.empty() && ahead(next_time(), t) > slack(t)) {
      fail_derivatives(Status::unsuitable_problem, t,
                       {"the run ended before the loss's sample at ", next_time()});
    }
    if (!loss_.has_final) return 0;
    const Tape::Place mark = tape_.end();
    const Taped time = Recording::variable(tape_, tape_.add_inputs(1), t);
    add_term(t, y, 1, adjoint, [&] { return loss_.final(time, numbers_); });
    Vector by_time = filled<Vector>(1, tape_.adjoint(mark));
    tape_.rewind(mark);
    if (moves && !loss_.has_taped_time) {
      TimeDifferences<Vector>(1).at_any_scale(
          [&](double near, Vector& term) { term[0] = loss_.final(near, y); }, t, (origin_ - t) / 16,
          by_time);
    }
    return by_time[0];
  }

  /// Those at a time at which the state is known, and later ones that are left.
  void add_samples_at(double t, const Vector& y, Vector& adjoint) {
    while (!order_.empty() && ahead(t, next_time()) <= slack(t)) add_sample(y, adjoint);
  }

  /// Those within a step and at its end, and its part of the integral.
  void add_step(const KeptStep<Vector>& kept, StepAdjoint<Vector>& method) {
    while (!order_.empty() && ahead(next_time(), kept.step.start) > slack(kept.step.start)) {
      add_at(kept.fraction(next_time()), method, [&] { add_sample(y_, adjoint_); });
    }
    if (!loss_.has_integrand) return;
    const double reach = kept.fraction(kept.end);
    double size = 0;
    const double whole = estimate(kept, method, 0, reach, size);
    panels_ = 0;
    integrate(kept, method, 0, reach, whole, std::max(norm_.rtol().minCoeff(), 1e-13) * size);
  }

  /// A sample that cannot be told to lie on one side of a jump, whose time moves, has no
  /// derivative.
  void require_no_sample_near(double t) const {
    const double doubt = std::min(norm_.rtol().maxCoeff(), 1e-6) * std::abs(t - origin_) + slack(t);
    for (const double time : loss_.times) {
      if (std::abs(time - t) <= doubt)
        fail_derivatives(Status::unsuitable_problem, t,
                         {"a sample of the loss falls on an event at which the state jumps, and "
                          "whose time moves"});
    }
  }

  [[nodiscard]] double integrand(double t, const Vector& y) const { return loss_.integrand(t, y); }

  double value = 0;

 private:
  [[nodiscard]] double ahead(double first, double second) const {
    return direction_ * (first - second);
  }
  [[nodiscard]] double slack(double t) const { return rounding_slack(t, origin_); }
  [[nodiscard]] double next_time() const { return loss_.times[order_.back()]; }

  /// Radau's rule, whose nodes are the stages of the step.
  template <int Points>
  void set_rule() {
    for (const double node : CollocationScheme<double, Family::radau, Points>::get().nodes) {
      double lower = 0;
      double legendre = 1;
      for (int k = 0; k + 1 < Points; ++k)
        lower = std::exchange(legendre,
                              ((2 * k + 1) * (2 * node - 1) * legendre - k * lower) / (k + 1));
      rule_.emplace_back(node, node / (Points * Points * legendre * legendre));
    }
  }

  void add_term(double t, const Vector& y, double weight, Vector& adjoint, auto&& term) {
    const Tape::Place mark = tape_.end();
    call_.begin(tape_);
    call_.add_input(y.data(), numbers_);
    const Taped result = term();
    call_.end(&result, 1);
    call_.pull(&weight);
    call_.take(y.size(), adjoint.data());
    tape_.rewind(mark);
    value += weight * result.value();
    if (!is_finite(value) || !all_finite(adjoint))
      fail_derivatives(Status::not_finite, t,
                       {"the loss or its derivative is non-finite (NaN or infinite)"});
  }

  void add_sample(const Vector& y, Vector& adjoint) {
    add_term(next_time(), y, 1, adjoint, [&] { return loss_.sample(order_.back(), numbers_); });
    order_.pop_back();
  }

  void add_at(double fraction, StepAdjoint<Vector>& method, auto&& add) {
    method.state_at(fraction, y_);
    adjoint_.setZero(y_.size());
    add();
    method.add(fraction, adjoint_);
  }

  /// The integral over a part of the step, along a path slightly off the solution. So an integrand
  /// that vanishes on the solution still shows how fast its derivatives change.
  double estimate(const KeptStep<Vector>& kept, StepAdjoint<Vector>& method, double from, double to,
                  double& size) {
    double sum = 0;
    for (const auto& [node, weight] : rule_) {
      const double fraction = from + node * (to - from);
      method.state_at(fraction, y_);
      for (Index row = 0; row < y_.size(); ++row)
        y_[row] += pseudo_random(row) * norm_.tolerance(row, y_[row]);
      const double term = weight * (to - from) * loss_.integrand(kept.step.at(fraction), y_);
      sum += term;
      size += std::abs(term);
    }
    return sum;
  }

  /// The steps know nothing of the integrand, so they are halved until they resolve it.
  void integrate(const KeptStep<Vector>& kept, StepAdjoint<Vector>& method, double from, double to,
                 double whole, double tolerance) {
    constexpr int most_panels = 100'000;
    if (++panels_ > most_panels)
      fail_derivatives(
          Status::too_many_steps, kept.step.start,
          {"the integrand of the loss changes too fast for this step; give a max_step"});
    const double middle = (from + to) / 2;
    double size = 0;
    const double first = estimate(kept, method, from, middle, size);
    const double second = estimate(kept, method, middle, to, size);
    if (std::abs(first + second - whole) > tolerance && to - from > 1e-12) {
      tolerance = std::max(tolerance, norm_.rtol().minCoeff() * size) * std::sqrt(0.5);
      integrate(kept, method, from, middle, first, tolerance);
      return integrate(kept, method, middle, to, second, tolerance);
    }
    for (const auto& point : rule_) {
      const double fraction = from + point.first * (to - from);
      const double t = kept.step.at(fraction);
      add_at(fraction, method, [&] {
        add_term(t, y_, point.second * (to - from) * kept.step.size, adjoint_,
                 [&] { return loss_.integrand(t, numbers_); });
      });
    }
  }

  AnyLoss<Vector>& loss_;
  Tape& tape_;
  const Norm<Vector>& norm_;
  double origin_;
  int direction_;
  std::vector<std::size_t> order_;  // of the samples that are left, as the run meets them
  std::vector<std::pair<double, double>> rule_;
  RecordedCall<Vector> call_;
  Rebound<Vector, Taped> numbers_;
  Vector y_;
  Vector adjoint_;
  int panels_ = 0;
};

}  // namespace marcher::detail
