#pragma once

#include <utility>

#include <marcher/linear/linear_solver.hpp>
#include <marcher/problem/concepts.hpp>

namespace marcher::detail {

/// The linear solver that a model names, or else the automatic one.
template <class Model>
auto linear_solver_of(const Model& model) {
  if constexpr (HasLinearSolver<Model>) {
    return model.linear_solver();
  } else {
    return AutomaticLu{};
  }
}

template <class Model>
using SolverChoiceOf = decltype(linear_solver_of(std::declval<const Model&>()));

}  // namespace marcher::detail
