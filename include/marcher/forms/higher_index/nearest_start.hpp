#pragma once

#include <string>
#include <vector>

#include <marcher/forms/higher_index/nearest_stages.hpp>

namespace marcher::detail {

/// Words for a stage that could not be solved, at the array's last linearisation.
template <RealNumber Real>
[[gnu::cold]] std::string explain_stage(const DerivativeArray<Real>& array, const Names& names,
                                        const Outcome& outcome, const char* advice) {
  const auto equations = [&](const std::vector<int>& given) {
    return listed("equation", names.equations, array.repairs().model_equations(given));
  };
  const std::string worst = equations({array.repairs().owner(std::max(outcome.component, 0))});
  if (outcome.fault == Fault::non_finite_model)
    return text(
        {"the model or a time derivative of it is non-finite (NaN or infinite) in ", worst});
  if (outcome.fault == Fault::unsuitable_problem)
    return text({"the structure of ", worst, " is not the same at all states nearby. ", advice});
  std::vector<int> dependent;
  if (outcome.fault == Fault::singular_matrix && all_finite(array.leading())) {
    const auto vectors = left_null_projector(array.leading(), array.repairs().level);
    for_each_entry(vectors, [&](Index, Index column, const Real&) {
      dependent.push_back(static_cast<int>(column));
    });
  }
  if (dependent.empty())
    return text(
        {"Newton's method found no consistent values, least of all for ", worst, ". ", advice});
  return text({"this is a singular point, at which the unknowns are not determined by ",
               equations(dependent), ". ", advice});
}

/// The consistent state that is nearest a guess, and has the guess's pinned values.
template <RealNumber Real>
class NearestStart {
 public:
  using Vector = Eigen::VectorX<Real>;
  using Time = TimeOf<Real>;

  NearestStart(DerivativeArray<Real>& array, const Time& t, const Norm<Vector>& norm,
               const Names& names)
      : array_(array), t_(t), norm_(norm), names_(names), stages_(array, t) {}

  /// Takes the guess from `state`.
  Diagnosis solve(const std::vector<Index>& pinned, const char* advice, Vector& state) {
    guess_ = state;
    if (const Outcome outcome = stages_.solve(pinned, state); !outcome.ok())
      return explain_stage(array_, names_, outcome, advice);
    // A substitution puts a value into another stage than the freedom that it stands for.
    if (array_.count() > array_.repairs().model_size() && array_.offsets().degrees_of_freedom() > 0)
      fit(differential_unknowns(), state);
    fit(pinned, state);
    const std::vector<int> missed = missed_among(pinned, state);
    if (missed.empty()) return {};
    return text({"the pinned value", missed.size() == 1 ? " of " : "s of ",
                 listed("unknown", names_.unknowns, missed),
                 missed.size() == 1 ? " contradicts " : " contradict ", resisting_equations(state),
                 ". Pin fewer, or give values that agree"});
  }

  /// Whether the last solution has all the differential values of its guess.
  [[nodiscard]] bool has_kept_guess(const Vector& state) const {
    return missed_among(differential_unknowns(), state).empty();
  }

 private:
  [[nodiscard]] std::vector<Index> differential_unknowns() const {
    std::vector<Index> unknowns;
    for (int unknown = 0; unknown < array_.repairs().model_size(); ++unknown) {
      if (array_.structure().is_differential[unknown]) unknowns.push_back(unknown);
    }
    return unknowns;
  }

  [[nodiscard]] std::vector<int> missed_among(const std::vector<Index>& unknowns,
                                              const Vector& state) const {
    std::vector<int> missed;
    for (const Index unknown : unknowns) {
      if (magnitude(Real(state[unknown] - guess_[unknown])) >
          norm_.tolerance(unknown, guess_[unknown]))
        missed.push_back(static_cast<int>(unknown));
    }
    return missed;
  }

  /// Calls visit(row, equation, times) for each equation of all stages.
  void for_each_row(auto&& visit) const {
    for (int equation = 0, row = 0; equation < array_.count(); ++equation) {
      for (int times = 0; times <= array_.offsets().of_equations[equation]; ++times)
        visit(row++, equation, times);
    }
  }

  /// Brings values as near their guesses as all stages together allow, by the method of Gauss and
  /// Newton. Other differential values move as little as they can.
  void fit(const std::vector<Index>& targets, Vector& state) {
    constexpr int most_iterations = 100;
    const Real slight = StageNewton<Real>::loose();
    const Vector scales = array_.rescale(guess_);
    const auto misfit = [&](const Vector& trial) {
      using std::hypot;
      Real sum = 0;
      for (const Index unknown : targets)
        sum = hypot(sum, Real((trial[unknown] - guess_[unknown]) / scales[unknown]));
      return sum;
    };
    Vector weights = zeros<Vector>(state.size());
    for (const Index unknown : differential_unknowns())
      weights[unknown] = slight / (scales[unknown] * scales[unknown]);
    for (const Index unknown : targets) weights[unknown] = 1 / (scales[unknown] * scales[unknown]);
    for (int iteration = 0;
         iteration < most_iterations && misfit(state) > StageNewton<Real>::tight(); ++iteration) {
      Vector step = zeros<Vector>(state.size());
      for (const Index unknown : targets)
        step[unknown] = weights[unknown] * (guess_[unknown] - state[unknown]);
      if (!solve_all_stages(weights, state, step)) return;
      for (Real length = 1;; length /= 4) {
        if (length * length < slight) return;
        Vector trial = state + length * step;
        if (!stages_.restore(trial).ok() || !(misfit(trial) < (1 - slight) * misfit(state)))
          continue;
        state = std::move(trial);
        break;
      }
    }
  }

  bool solve_all_stages(const Vector& weights, const Vector& state, Vector& step) {
    array_.linearise(t_, state);
    array_.differentiate(t_, state);
    multipliers_ = zeros<Vector>(state.size() - array_.offsets().degrees_of_freedom());
    LeastChange<Real> change;
    const bool is_regular =
        change.factor(weights, array_.rescale(state), multipliers_.size(), [&](auto&& add) {
          for_each_row([&](int row, int equation, int times) {
            array_.for_each_partial(
                equation, times, [&](Index place, const Real& value) { add(row, place, value); });
          });
        });
    if (is_regular) change.solve(step, multipliers_);
    return is_regular && all_finite(step);
  }

  /// Those whose multipliers, in the last step of `fit`, hold the pins back.
  [[nodiscard]] std::string resisting_equations(const Vector& state) {
    const Vector& scales = array_.rescale(state);
    Vector forces = zeros<Vector>(array_.count());
    array_.differentiate(t_, state);
    for_each_row([&](int row, int equation, int times) {
      array_.for_each_partial(equation, times, [&](Index place, const Real& value) {
        forces[equation] += magnitude(Real(multipliers_[row] * value)) * scales[place];
      });
    });
    std::vector<int> equations;
    const Real strongest = forces.maxCoeff();
    for (int equation = 0; equation < array_.count(); ++equation) {
      if (1000 * forces[equation] > strongest) equations.push_back(equation);
    }
    return equations.empty()
               ? "the equations"
               : listed("equation", names_.equations, array_.repairs().model_equations(equations));
  }

  DerivativeArray<Real>& array_;
  Time t_;
  const Norm<Vector>& norm_;
  const Names& names_;
  NearestStages<Real> stages_;
  Vector guess_;
  Vector multipliers_;
};

}  // namespace marcher::detail
