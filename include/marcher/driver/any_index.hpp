#pragma once

#include <utility>
#include <vector>

#include <marcher/driver/any_index/stepper.hpp>
#include <marcher/problem/start.hpp>

namespace marcher {
namespace detail {

/// Enough for index 10.
inline constexpr int default_series_length = 10;

}  // namespace detail

struct AnyIndexOptions {
  /// The unknowns whose initial values are not a guess.
  detail::List<Eigen::Index> pinned{};
};

/// A DAE of any index, in either general form, with nothing declared. Its start is a guess, every
/// unknown is held to the tolerance, and no constraint drifts. The model is also called with
/// `Series` of up to `Length` terms, for t as well as y.
template <int Length = detail::default_series_length, std::move_constructible Problem>
requires(Length >= 1) detail::AnyIndex<Problem, Length> any_index(Problem problem,
                                                                  AnyIndexOptions options = {}) {
  return {std::move(problem), std::move(options.pinned)};
}

/// The index of each unknown and the degrees of freedom, or what is wrong with the equations, near
/// a guess at time t. It calls the model as `any_index<Length>` does.
template <int Length = detail::default_series_length, class Problem, detail::DenseMatrix Guess>
requires detail::Lowerable<Problem, Guess> Analysis
analyse(Problem problem, const Guess& guess, const detail::TimeOf<typename Guess::Scalar>& t = 0) {
  using State = detail::StateOf<Problem, Guess>;
  using Real = typename Guess::Scalar;
  const State y = guess;
  const Names names = detail::checked_names(detail::names_of(detail::model_of(problem)), y.size());
  detail::validate_state(y, {}, "guessed", names);
  if (!detail::is_finite(t)) detail::refuse({"the time of the analysis is not finite"});
  const Options<State> defaults;
  detail::TaylorModelOf<Problem, State, Length> model(y.size(),
                                                      {defaults.rtol, defaults.atol, y.size()});
  model.bind(detail::model_of(problem)).refresh();
  return detail::StructureSearch<Real>(model, names, {t, t + 1, 1, t, t + 1}, y).analysis;
}

}  // namespace marcher
