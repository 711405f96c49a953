#pragma once

#include <concepts>
#include <functional>
#include <type_traits>
#include <utility>

namespace marcher {
namespace detail {

template <std::move_constructible Problem>
struct Differenced {
  Problem problem;
};

template <std::move_constructible Problem>
struct Laned {
  Problem problem;
};

/// A problem of one form that stands for a problem of another. `underlying()` gives the other.
/// The driver calls these members where they exist; ReducedIndex shows their signatures:
///
/// - refresh(): at the start, and after parameters may have changed;
/// - review_start, review_step: after each restart and each accepted step; may return a Diagnosis;
/// - adjust_step: may move or reject the result of a trial step;
/// - add_stops(start, end, stops), cross_stop(before, after, y): its own jumps, and what they do;
/// - boundary(): the condition of a terminal event, which comes after the user's events;
/// - find_slope: replaces System::find_slope, if the constant `settles` is true;
/// - ranks(): the processes that hold the other slices of the state;
/// - describe(component): its name for a message, such as "field 1, unknown 7".
struct View {};

template <class Holder>
inline constexpr bool is_differenced = false;
template <class Problem>
inline constexpr bool is_differenced<Differenced<Problem>> = true;
template <class Problem>
inline constexpr bool is_differenced<std::reference_wrapper<Problem>> =
    is_differenced<std::remove_const_t<Problem>>;

template <class Problem>
inline constexpr bool is_differenced<Laned<Problem>> = is_differenced<Problem>;

template <class Holder>
inline constexpr bool is_laned = false;
template <class Problem>
inline constexpr bool is_laned<Laned<Problem>> = true;
template <class Problem>
inline constexpr bool is_laned<Differenced<Problem>> = is_laned<Problem>;

/// The object whose members state the equations, behind any std::ref, with_differences or
/// with_lanes.
template <class Holder>
constexpr auto& model_of(Holder& holder) {
  using Plain = std::remove_const_t<Holder>;
  if constexpr (!std::same_as<std::unwrap_reference_t<Plain>, Plain>) {
    return model_of(holder.get());
  } else if constexpr (is_differenced<Plain> || is_laned<Plain>) {
    return model_of(holder.problem);
  } else {
    return holder;
  }
}

template <class Holder>
using ModelOf = std::remove_reference_t<decltype(model_of(std::declval<Holder&>()))>;

/// The object that the user wrote, behind any views as well.
template <class Holder>
constexpr auto& users_problem(Holder& holder) {
  if constexpr (std::derived_from<ModelOf<Holder>, View>) {
    return users_problem(model_of(holder).underlying());
  } else {
    return model_of(holder);
  }
}

}  // namespace detail

/// The same problem with its derivatives taken by differences. For a model whose signature is
/// generic but whose body cannot take dual numbers.
template <std::move_constructible Problem>
detail::Differenced<Problem> with_differences(Problem problem) {
  return {std::move(problem)};
}

/// Promises that a model takes any scalar for t and y, and never branches on them, so that
/// `solve_ensemble` may run its members in SIMD lanes. For members with parameters, it wraps the
/// function that makes their problems.
template <std::move_constructible Problem>
detail::Laned<Problem> with_lanes(Problem problem) {
  return {std::move(problem)};
}

}  // namespace marcher
