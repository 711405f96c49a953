#pragma once

#include <optional>
#include <utility>
#include <vector>

#include <marcher/forms/higher_index/stage_newton.hpp>
#include <marcher/linear/least_change.hpp>

namespace marcher::detail {

/// Solves a derivative array stage by stage, each time at the point nearest a guess. Only values
/// whose derivatives the model holds count in that distance.
template <RealNumber Real>
class NearestStages {
 public:
  using Vector = Eigen::VectorX<Real>;
  using Time = TimeOf<Real>;

  NearestStages(DerivativeArray<Real>& array, const Time& t)
      : array_(array),
        t_(t),
        newton_(array),
        counts_(static_cast<std::size_t>(array.count())),
        is_held_(counts_) {
    const Repairs<Real>& repairs = array.repairs();
    for (int argument = 0; argument < repairs.model_size(); ++argument) {
      for (const Term<Real>& term : repairs.arguments[argument]) {
        if (array.structure().is_differential[argument]) counts_[term.index] = true;
      }
    }
  }

  /// From the guess in `state`. Pinned values stay, but for those of a stage that they
  /// over-determine.
  Outcome solve(const std::vector<Index>& pinned, Vector& state) {
    const Vector guess = state;
    for (stage_ = array_.first_stage(); stage_ <= 0; ++stage_) {
      bool has_pins = false;
      for (const Index unknown : pinned) {
        is_held_[unknown] = array_.offsets().of_unknowns[unknown] + stage_ == 0;
        has_pins = has_pins || is_held_[unknown];
      }
      Outcome outcome = solve_stage(guess, state);
      is_held_.assign(is_held_.size(), false);
      if (!outcome.ok() && has_pins) outcome = solve_stage(guess, state);
      if (!outcome.ok()) return outcome;
    }
    return {};
  }

  /// From a state that is nearly consistent, by the least changes.
  Outcome restore(Vector& state) {
    array_.evaluate(t_, state);
    Outcome outcome;
    for (stage_ = array_.first_stage(); stage_ <= 0 && outcome.ok(); ++stage_)
      outcome = meet_equations(state);
    return outcome;
  }

  /// Unknowns of other stages, and held ones, are cut off from the equations.
  bool factor(const Vector& state) {
    const Vector& scales = array_.rescale(state);
    Vector weights = filled<Vector>(array_.count(), 1);
    Vector units = weights;
    Real least = 1;
    for_each_free([&](int unknown, bool counts, Index place) {
      weights[unknown] = counts ? 1 : 0;
      units[unknown] = scales[place];
      if (counts) least = std::min(least, scales[place]);
    });
    const auto list = [&](auto&& add) {
      for_each_entry(array_.leading(), [&](Index row, Index column, const Real& entry) {
        if (array_.offsets().of_equations[row] + stage_ >= 0)
          add(row, column, is_held_[column] ? Real(0) : entry);
      });
    };
    if (change_.factor(weights, units, array_.count(), list)) return true;
    // What the equations leave open, and does not count, stays as it is.
    for_each_free([&](int unknown, bool counts, Index place) {
      if (!counts)
        weights[unknown] =
            StageNewton<Real>::loose() * (least / scales[place]) * (least / scales[place]);
    });
    return change_.factor(weights, units, array_.count(), list);
  }

  void solve(Vector& x) {
    Vector residuals = x;
    set_zero(x);
    change_.solve(x, residuals);
  }

 private:
  /// Calls visit(unknown, counts, place) for what may move in this stage.
  void for_each_free(auto&& visit) const {
    array_.for_each_in_stage(stage_, [&](int unknown, int order, Index place) {
      if (!is_held_[unknown]) visit(unknown, order == 0 && counts_[unknown], place);
    });
  }

  /// The inner product in which distances count.
  [[nodiscard]] Real inner(const Vector& left, const Vector& right) const {
    Real sum = 0;
    for_each_free([&](int, bool counts, Index place) {
      sum += counts ? Real(left[place] * right[place]) : Real(0);
    });
    return sum;
  }
  [[nodiscard]] Real squared_distance(const Vector& state, const Vector& guess) const {
    const Vector difference = state - guess;
    return inner(difference, difference);
  }

  Outcome meet_equations(Vector& state) {
    return newton_.solve(array_, t_, stage_, Distance::far, *this, state);
  }

  /// A guess may be singular, as the centre of a circle is. Then others around it are tried, and
  /// since they may end on different branches, the nearest result is kept.
  Outcome solve_stage(const Vector& guess, Vector& state) {
    constexpr int most_retries = 12;
    std::optional<Vector> best;
    Outcome first;
    for (int retry = 0; retry <= most_retries && !(retry == 1 && best); ++retry) {
      Vector trial = state;
      const Vector& scales = array_.rescale(state);
      for_each_free([&](int, bool, Index place) {
        if (retry == 0) return;
        const auto noise =
            static_cast<Real>(2 * pseudo_random(place * most_retries + (retry + 1) / 2) - 3);
        const Real size =
            retry > most_retries / 2 ? Real(1 + scales[place]) : Real(scales[place] / 2);
        trial[place] += (retry % 2 == 0 ? -noise : noise) * size;
      });
      array_.evaluate(t_, trial);
      const Outcome outcome = meet_equations(trial);
      if (retry == 0) first = outcome;
      if (outcome.fault == Fault::unsuitable_problem && retry == 0) return outcome;
      if (!outcome.ok()) continue;
      approach(guess, trial);
      if (!best || squared_distance(trial, guess) < squared_distance(*best, guess))
        best = std::move(trial);
    }
    if (best) state = *best;
    return best ? Outcome{} : first;
  }

  /// The way to the point nearest the guess on the tangent plane. Returns its relative size.
  Real find_descent(const Vector& guess, const Vector& state, Vector& descent) {
    Vector pull = zeros<Vector>(array_.count());
    Vector multipliers = pull;
    for_each_free([&](int unknown, bool counts, Index place) {
      pull[unknown] = counts ? Real(guess[place] - state[place]) : Real(0);
    });
    if (all_zero(pull) || !factor(state)) return 0;
    change_.solve(pull, multipliers);
    const Vector& scales = array_.rescale(state);
    Real size = 0;
    for_each_free([&](int unknown, bool counts, Index place) {
      descent[place] = pull[unknown];
      if (counts) size = std::max<Real>(size, magnitude(pull[unknown]) / scales[place]);
    });
    return all_finite(pull) ? size : Real(0);
  }

  /// Slides along the constraints towards the guess. The lengths of the steps come from secants
  /// (Barzilai and Borwein 1988), which stand for the constraints' curvature.
  void approach(const Vector& guess, Vector& state) {
    constexpr int most_trials = 100;
    Vector descent = zeros<Vector>(state.size());
    Vector next_descent = descent;
    Real size = find_descent(guess, state, descent);
    Real length = 1;
    for (int trials = 0; trials < most_trials && size > StageNewton<Real>::tight(); ++trials) {
      Vector trial = state + length * descent;
      array_.evaluate(t_, trial);
      const bool is_met = meet_equations(trial).ok();
      const Real next_size = is_met ? find_descent(guess, trial, next_descent) : size;
      if (size <= StageNewton<Real>::loose() && 2 * next_size > size) break;
      // Near the end, rounding hides the change of the distance.
      if (!is_met || squared_distance(trial, guess) >
                         squared_distance(state, guess) *
                             (next_size < size ? 1 + StageNewton<Real>::loose() : Real(1))) {
        if ((length /= 4) < StageNewton<Real>::loose()) break;
        continue;
      }
      const Vector step = trial - state;
      const Real curvature = inner(step, descent - next_descent);
      length = curvature > 0 ? Real(inner(step, step) / curvature) : Real(2 * length);
      state = std::move(trial);
      descent = next_descent;
      size = next_size;
    }
  }

  DerivativeArray<Real>& array_;
  Time t_;
  StageNewton<Real> newton_;
  LeastChange<Real> change_;
  std::vector<bool> counts_;
  std::vector<bool> is_held_;
  int stage_ = 0;
};

}  // namespace marcher::detail
