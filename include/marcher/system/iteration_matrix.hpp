#pragma once

#include <marcher/linear/small_inverse.hpp>
#include <marcher/problem/solver_choice.hpp>
#include <marcher/system/equations.hpp>
#include <marcher/system/padded_iteration_matrix.hpp>

namespace marcher::detail {

/// Gives an implicit stepper a Jacobian to size its matrices by, so that steps allocate nothing.
/// A failure here shows again in the first step.
template <AnySystem System, StateVector Vector>
void linearise_for_restart(System& system, const Step<typename System::Time>& step, const Vector& y,
                           const Vector& slope) {
  if (system.jacobian_age() == 0) return;
  static_cast<void>(system.linearise_for_solves(step.at(0), y, slope,
                                                static_cast<typename System::Real>(step.size)));
}

/// The factors of W = alpha M - J for a small problem. `Number` is the state's scalar, or a complex
/// number made of it.
template <AnySystem System, ScalarNumber Number>
class SmallIterationMatrix {
 public:
  using Vector = Rebound<typename System::Vector, Number>;

  explicit SmallIterationMatrix(System& /*system*/) {}

  void prepare(System& system) { system.stats().linear_solver = "dense"; }

  /// Returns false if W is singular.
  bool factor(System& system, const Number& alpha) {
    ++system.stats().factorisations;
    scale_ = system.row_scale();
    const Scalar* const jacobian = system.jacobian().data();
    const auto scale = scale_;  // a copy, which no store can alias
    const auto entry = [&](Index row, Index column) __attribute__((always_inline))->Number {
      const Index place = &entry_at(system.jacobian(), row, column) - jacobian;
      const auto& factor = scale.data()[row];
      if constexpr (System::kind() != Kind::ode) {
        return (alpha * system.mass().data()[place] - jacobian[place]) * Scalar(factor);
      } else if (row == column) {
        return Number(alpha - jacobian[place]) * Scalar(factor);
      } else {
        return Scalar(-jacobian[place] * factor);
      }
    };
    if constexpr (System::kind() == Kind::ode && requires { factors_.at(0, 0); }) {
      // With the diagonal left for later, these are vector instructions.
      for (Index column = 0; column < size; ++column) {
        for (Index row = 0; row < size; ++row) {
          factors_.at(row, column) =
              Scalar(-entry_at(system.jacobian(), row, column) * scale.data()[row]);
        }
      }
      for (Index row = 0; row < size; ++row) factors_.at(row, row) = entry(row, row);
      return factors_.factor();
    }
    const bool is_regular = factors_.factor_entries(entry);
    if constexpr (absorbs_scale) factors_.absorb(scale_.data());
    return is_regular;
  }

  [[gnu::always_inline]] void solve(System& system, Vector& x) {
    ++system.stats().linear_solves;
    if constexpr (!absorbs_scale) scale_entries(x, scale_);
    factors_.solve(x);
  }

 private:
  using Scalar = typename System::Scalar;
  static constexpr int size = Vector::RowsAtCompileTime;
  static constexpr bool absorbs_scale = SuitsInverse<Number, size>;

  typename SmallSolverFor<Number, size>::type factors_;
  RealVectorOf<typename System::Vector> scale_ = filled<decltype(scale_)>(size, 1);
};

/// The solver for a model's choice. One that iterates names its own.
template <class System, class Model, StateVector Vector, class Number>
struct SolverOf : std::type_identity<SparseIterationMatrix<Vector, Number, SolverChoiceOf<Model>>> {
};

template <class System, class Model, StateVector Vector, class Number>
requires(!HasLinearSolver<Model> && Packable<Number> && !is_complex<ScalarOf<Vector>> &&
         Vector::RowsAtCompileTime == Eigen::Dynamic) struct SolverOf<System, Model, Vector, Number>
    : std::type_identity<AnySizeIterationMatrix<Vector, Number>> {
};

template <class System, SolvesIteratively Model, StateVector Vector, class Number>
struct SolverOf<System, Model, Vector, Number>
    : std::type_identity<
          typename LinearSolverOf<Model>::template IterationMatrix<System, Vector, Number>> {};

/// A stepper's handle on one of the solvers that its system keeps.
template <AnySystem System, ScalarNumber Number>
class KeptIterationMatrix {
 public:
  explicit KeptIterationMatrix(System& system)
      : number_(system.reserve_solver(is_complex<Number>)) {
    solver(system);
  }

  void prepare(System& system) { solver(system).prepare(system); }
  bool factor(System& system, const Number& alpha) { return solver(system).factor(system, alpha); }
  [[gnu::always_inline]] void solve(System& system, Rebound<typename System::Vector, Number>& x) {
    solver(system).solve(system, x);
  }

 private:
  [[gnu::always_inline]] auto& solver(System& system) {
    return system.template solver<Number>(number_);
  }

  std::size_t number_;
};

template <AnySystem System, ScalarNumber Number = typename System::Scalar>
using IterationMatrix = std::conditional_t<System::is_small, SmallIterationMatrix<System, Number>,
                                           KeptIterationMatrix<System, Number>>;

}  // namespace marcher::detail
