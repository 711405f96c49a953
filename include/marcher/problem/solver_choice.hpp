#pragma once

#include <marcher/linear/linear_solver.hpp>
#include <marcher/problem/concepts.hpp>

namespace marcher::detail {

/// Gives, as often as it is called, the linear solver that a model names, or else the automatic
/// one. The model must outlive it.
template <class Model>
auto chooser_of(const Model& model) {
  if constexpr (HasLinearSolver<Model>) {
    return Chooser<std::decay_t<decltype(model.linear_solver())>>{
        &model, [](const void* any) { return static_cast<const Model*>(any)->linear_solver(); }};
  } else {
    return Chooser<AutomaticLu>{};
  }
}

template <class Model>
using SolverChoiceOf = typename decltype(chooser_of(std::declval<const Model&>()))::Choice;

}  // namespace marcher::detail
