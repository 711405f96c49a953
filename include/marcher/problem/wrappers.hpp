#pragma once

#include <concepts>
#include <cstddef>
#include <functional>
#include <type_traits>
#include <utility>
#include <vector>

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

/// `Length` is the most Taylor coefficients with which the model is compiled.
template <std::move_constructible Problem, int Length>
struct AnyIndex {
  static constexpr int length = Length;
  Problem problem;
  std::vector<std::ptrdiff_t> pinned;
};

struct FormTag {};

/// A problem of one form that stands for a problem of another, which `underlying()` gives.
template <class Type>
concept AnyView = std::derived_from<Type, FormTag>;

template <class Holder>
inline constexpr bool is_differenced = false;
template <class Problem>
inline constexpr bool is_differenced<Differenced<Problem>> = true;
template <class Problem>
inline constexpr bool is_differenced<std::reference_wrapper<Problem>> =
    is_differenced<std::remove_const_t<Problem>>;

template <class Problem>
inline constexpr bool is_differenced<Laned<Problem>> = is_differenced<Problem>;

template <class Problem, int Length>
inline constexpr bool is_differenced<AnyIndex<Problem, Length>> = is_differenced<Problem>;

template <class Holder>
inline constexpr bool is_laned = false;
template <class Problem>
inline constexpr bool is_laned<Laned<Problem>> = true;
template <class Problem>
inline constexpr bool is_laned<Differenced<Problem>> = is_laned<Problem>;

template <class Holder>
inline constexpr bool is_any_index = false;
template <class Problem, int Length>
inline constexpr bool is_any_index<AnyIndex<Problem, Length>> = true;

/// The object whose members state the equations, behind any std::ref or other wrapper.
template <class Holder>
constexpr auto& model_of(Holder& holder) {
  using Plain = std::remove_const_t<Holder>;
  if constexpr (!std::same_as<std::unwrap_reference_t<Plain>, Plain>) {
    static_assert(!is_any_index<std::remove_cvref_t<decltype(holder.get())>>,
                  "marcher: write any_index(std::ref(problem)), with any_index outermost");
    return model_of(holder.get());
  } else if constexpr (is_differenced<Plain> || is_laned<Plain> || is_any_index<Plain>) {
    static_assert(!is_any_index<decltype(Plain::problem)>,
                  "marcher: any_index must be the outermost wrapper");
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
  if constexpr (AnyView<ModelOf<Holder>>) {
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
