#pragma once

#include <algorithm>
#include <optional>
#include <string>
#include <tuple>
#include <utility>
#include <vector>

#include <marcher/forms/higher_index/reduced_view.hpp>
#include <marcher/system/system.hpp>

namespace marcher::detail {

/// Under `any_index`, explicit methods solve algebraic equations too.
constexpr Needs with_derivatives(Needs needs) {
  needs.jacobian = needs.consistent_values = true;
  return needs;
}

[[gnu::cold]] inline std::string ask_for_generic_time(const Names& names, int equation) {
  return text({"equation ", equation_label(names, equation),
               " depends on time and must be differentiated, so the model must take `auto t`, not "
               "`double t`"});
}

/// Makes the starts of an `any_index` problem consistent, whatever its method.
template <AnySystem System>
class AnyIndexStarter {
 public:
  using State = typename System::Vector;
  using Real = typename System::Real;
  using Time = typename System::Time;
  using Vector = Eigen::VectorX<Real>;
  using Problem = std::remove_reference_t<decltype(std::declval<System&>().problem())>;
  using Model = TaylorModelOf<Problem, State, Problem::length>;

  explicit AnyIndexStarter(System& system)
      : norm_(system.norm().rtol(), system.norm().atol(), system.size()),
        model_(system.size(), norm_),
        floors_(system.size()) {
    for (const Index unknown : system.problem().pinned) {
      if (unknown < 0 || unknown >= system.size())
        refuse({"pinned names unknown ", unknown, ", but the state has size ", system.size()});
    }
    for (Index row = 0; row < system.size(); ++row)
      floors_[row] = norm_.atol()[row] / std::max(norm_.rtol()[row], Real(1e-8));
  }

  Model& model(System& system) { return model_.bind(system.model()); }

  /// Finds the structure, and a consistent start. If the model needs the reduction, or
  /// `must_reduce`, that start is the whole state of the view that reduce(array) gives with its
  /// guess, and otherwise it is y with its slope.
  Diagnosis start(System& system, const Step<Time>& ahead, Initialisation mode, Transition cause,
                  bool must_reduce, State& y, State& slope, auto&& reduce) {
    model(system).refresh();

    StructureSearch<Real> search(model_, system.names(), ahead, y, witnesses);
    if (!must_reduce && (search.is_index_one || !search.analysis.ok() || !Model::takes_series)) {
      return start_as_it_stands(system, search, ahead, mode, cause, y, slope);
    }
    if (Diagnosis diagnosis = complete(search, cause)) return diagnosis;
    DerivativeArray<Real> array(model_, std::move(search.structure), floors_);
    array.set_time_scale(ahead.size);
    auto [view, state] = reduce(array);
    view.array.set_time_scale(ahead.size);
    return settle(system, view, ahead, mode, cause, state);
  }

  /// The same for `consistent_start`.
  Diagnosis make_consistent(System& system, const Step<Time>& ahead, Initialisation mode,
                            Transition cause, State& y, State& slope) {
    std::optional<ReducedView<Real>> view;
    Vector state;
    const Diagnosis diagnosis =
        start(system, ahead, mode, cause, false, y, slope, [&](const DerivativeArray<Real>& array) {
          state = whole_guess(array, y);
          return std::tie(view.emplace(array, Stepping::fixed), state);
        });
    if (diagnosis || !view) return diagnosis;
    Vector rate = state;
    view->projection.find_slope(view->array, ahead.at(0), state, rate);
    y = state.head(y.size());
    slope = rate.head(y.size());
    return {};
  }

  /// Points of this stretch at which an earlier structure did not hold.
  std::vector<PathPoint<Real>> witnesses;

 private:
  static Vector whole_guess(const DerivativeArray<Real>& array, const State& y) {
    Vector state = zeros<Vector>(array.size());
    state.head(y.size()) = y;
    array.complete(state);
    return state;
  }

  Diagnosis complete(StructureSearch<Real>& search, Transition cause) {
    const bool is_sound = search.repair();
    const int length = search.structure.length;
    if (length <= Problem::length) return is_sound ? Diagnosis{} : search.analysis.fault;
    const std::string words =
        is_sound ? ask_for_length("", length, Problem::length) : search.analysis.fault;
    if (cause.start) refuse({words});
    return words;
  }

  /// The start of a run without `any_index`. A model that takes no series has its indices declared
  /// for it.
  Diagnosis start_as_it_stands(System& system, StructureSearch<Real>& search,
                               const Step<Time>& ahead, Initialisation mode, Transition cause,
                               State& y, State& slope) {
    const Analysis& analysis = search.analysis;
    if (analysis.index() > 3) {
      const std::string words = text({"the model has index ", analysis.index(),
                                      ". Above 3, any_index needs a model that is generic in its "
                                      "scalar, and not with_differences"});
      if (cause.start) refuse({words});
      return words;
    }
    system.set_indices(analysis.ok() ? analysis.indices : std::vector<int>(y.size(), 1));
    if (analysis.index() > 1) {
      system.add_notice(text(
          {"the model is not generic in its scalar, so any_index only declared its indices, up to ",
           analysis.index(),
           ". Unknowns of index 2 and 3 are less accurate than the tolerance says"}));
    }
    const std::vector<Index>& pinned = system.problem().pinned;
    const State guess = y;
    const Diagnosis diagnosis = system.make_consistent(ahead, mode, cause, y, slope);
    if (diagnosis && !analysis.ok()) return analysis.fault;
    const auto moved = std::ranges::find_if(pinned, [&](Index row) {
      return magnitude(Real(y[row] - guess[row])) > norm_.tolerance(row, guess[row]);
    });
    if (!cause.start || pinned.empty() || mode == Initialisation::check ||
        (!diagnosis && moved == pinned.end()))
      return diagnosis;
    y = guess;
    if (!Model::takes_series) {
      return diagnosis ? diagnosis
                       : text({"pinned unknown ", unknown_label(system.names(), *moved),
                               " is algebraic. Only a model that is generic in its scalar can have "
                               "the others solved for"});
    }
    if (Diagnosis fault = complete(search, cause)) return fault;
    DerivativeArray<Real> array(model_, std::move(search.structure), floors_);
    array.set_time_scale(ahead.size);
    Vector state = whole_guess(array, y);
    if (Diagnosis fault = NearestStart<Real>(array, ahead.at(0), norm_, system.names())
                              .solve(pinned, cause.advice(better_guess), state))
      return fault;
    y = state.head(y.size());
    return system.make_consistent(ahead, mode, cause, y, slope);
  }

  /// The first start is the nearest one. Later ones take the impulse.
  Diagnosis settle(System& system, ReducedView<Real>& view, const Step<Time>& ahead,
                   Initialisation mode, Transition cause, Vector& state) {
    DerivativeArray<Real>& array = view.array;
    const Time t = ahead.at(0);
    if (Diagnosis diagnosis = check_time(system, array, ahead, cause, state)) return diagnosis;
    const Vector guess = state;
    NearestStart<Real> nearest(array, t, norm_, system.names());
    const char* const advice = cause.advice(better_guess);
    if (cause.start) {
      if (Diagnosis diagnosis = nearest.solve(system.problem().pinned, advice, state))
        return diagnosis;
    } else if (array.count() > system.size() && cause.is_given()) {
      // A substituted unknown holds stale derivatives, which would move even a consistent state.
      if (nearest.solve({}, advice, state) || !nearest.has_kept_guess(state)) state = guess;
    }
    if (const Outcome outcome = view.projection.jump(array, t, state); !outcome.ok()) {
      if (outcome.fault == Fault::unsuitable_problem) view.witness = {t, array.arguments()};
      return explain_stage(array, system.names(), outcome, advice);
    }
    view.projection.remember(array);
    if (mode != Initialisation::check || !cause.is_given()) return {};
    const Vector given = guess.head(system.size());
    const Vector change = state.head(system.size()) - given;
    norm_.rescale(given, 1);
    if (norm_(change) <= tuning::consistency_slack) return {};
    const Index worst = norm_.worst(change);
    return text({"the values are not consistent: unknown ", unknown_label(system.names(), worst),
                 " would have to be ", state[worst], ", not ", given[worst]});
  }

  static Diagnosis check_time(System& system, DerivativeArray<Real>& array, const Step<Time>& ahead,
                              Transition cause, const Vector& state) {
    for (int probe = 0; probe < 4; ++probe) {
      const int equation =
          array.find_hidden_time(ahead.at(0), ahead.at(pseudo_random(probe) - 1), state);
      if (equation < 0) continue;
      if (cause.start) refuse({ask_for_generic_time(system.names(), equation)});
      return ask_for_generic_time(system.names(), equation);
    }
    return {};
  }

  static constexpr const char* better_guess =
      "Check that the equations have a solution, or give a better guess";

  Norm<Vector> norm_;
  Model model_;
  Vector floors_;
};

}  // namespace marcher::detail
