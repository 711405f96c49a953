#pragma once

#include <concepts>
#include <utility>

#include <marcher/autodiff/dual.hpp>
#include <marcher/core/vector.hpp>
#include <marcher/problem/wrappers.hpp>

namespace marcher {
namespace detail {

template <class Model, class Time, class Vector>
concept HasRhs = requires(const Model& model, const Time& t, const Vector& y, Vector& f) {
  model.rhs(t, y, f);
};

template <class Model, class Time, class Vector>
concept HasResidual = requires(const Model& model, const Time& t, const Vector& y, Vector& r) {
  model.residual(t, y, y, r);
};

template <class Model, class Time, class Vector>
concept GivesRhs =
    HasRhs<Model, Time, Vector> || std::invocable<Model&, const Time&, const Vector&, Vector&>;

template <class Model, class Time, class Vector>
concept GivesResidual = HasResidual<Model, Time, Vector> ||
    std::invocable<Model&, const Time&, const Vector&, const Vector&, Vector&>;

template <class Vector>
using TimeFor = TimeOf<typename Vector::Scalar>;

// A model gets time as a plain number, unless its signature ties time to the scalar of the state.
template <class Model, class Vector>
concept TakesFirstOrder =
    GivesRhs<Model, TimeFor<Vector>, Vector> || GivesRhs<Model, typename Vector::Scalar, Vector>;

template <class Model, class Vector>
concept TakesImplicit = GivesResidual<Model, TimeFor<Vector>, Vector> ||
    GivesResidual<Model, typename Vector::Scalar, Vector>;

template <class Model, RealNumber Time, StateVector Vector>
[[gnu::always_inline]] inline void call_rhs(Model& model, const Time& t, const Vector& y,
                                            Vector& f) {
  if constexpr (HasRhs<Model, Time, Vector>) {
    std::as_const(model).rhs(t, y, f);
  } else if constexpr (GivesRhs<Model, Time, Vector>) {
    model(t, y, f);
  } else {
    call_rhs(model, static_cast<typename Vector::Scalar>(t), y, f);
  }
}

template <class Model, RealNumber Time, StateVector Vector>
[[gnu::always_inline]] inline void call_residual(Model& model, const Time& t, const Vector& y,
                                                 const Vector& slope, Vector& residual) {
  if constexpr (HasResidual<Model, Time, Vector>) {
    std::as_const(model).residual(t, y, slope, residual);
  } else if constexpr (GivesResidual<Model, Time, Vector>) {
    model(t, y, slope, residual);
  } else {
    call_residual(model, static_cast<typename Vector::Scalar>(t), y, slope, residual);
  }
}

// These look at a model that is not const, so that a forgotten `const` is an error and not a
// member silently ignored.
template <class Model>
concept HasMass = requires(Model& model) {
  model.mass();
};
template <class Model>
concept HasIndices = requires(Model& model) {
  model.indices();
};
template <class Model>
concept HasBandwidth = requires(Model& model) {
  model.bandwidth();
};
template <class Model>
concept HasPattern = requires(Model& model) {
  model.pattern();
};
template <class Model>
concept HasLinearSolver = requires(Model& model) {
  model.linear_solver();
};

/// A linear solver that works with products, and names the types that do so; see krylov.hpp.
template <class Model>
using LinearSolverOf = decltype(std::declval<Model&>().linear_solver());
template <class Model>
concept SolvesIteratively = requires {
  LinearSolverOf<Model>::is_matrix_free;
};
template <class Model>
concept IsMatrixFree = SolvesIteratively<Model> && LinearSolverOf<Model>::is_matrix_free;

/// For a model with data that depend on its path. A rejected step never reaches this.
template <class Model, class Vector>
concept HasStepHook = requires(Model& model, const TimeFor<Vector>& t, const Vector& y) {
  model.on_accepted_step(t, y);
};

template <class Model, class Vector, class Matrix>
concept HasJacobian = requires(Model& model, const TimeFor<Vector>& t, const Vector& y, Matrix& J) {
  model.jacobian(t, y, J);
}
|| requires(Model& model, const TimeFor<Vector>& t, const Vector& y,
            const RealOf<typename Vector::Scalar>& alpha, Matrix& J) {
  model.jacobian(t, y, y, alpha, J);
};

/// The braces pass over a generic signature, which is offered column-major matrices alone.
template <class Model, class Vector, class Matrix>
concept NamesJacobian = requires(Model& model, const TimeFor<Vector>& t, const Vector& y,
                                 const RealOf<typename Vector::Scalar>& alpha, Matrix& J) {
  requires requires { model.jacobian(t, y, {J}); } || requires {
    model.jacobian(t, y, y, alpha, {J});
  };
  requires HasJacobian<Model, Vector, Matrix>;
};

/// The first of these matrices that the signature of `jacobian` names, or void.
template <class Model, class Vector, class... Matrices>
struct NamedJacobian : std::type_identity<void> {};
template <class Model, class Vector, class First, class... Rest>
struct NamedJacobian<Model, Vector, First, Rest...>
    : std::conditional_t<NamesJacobian<Model, Vector, First>, std::type_identity<First>,
                         NamedJacobian<Model, Vector, Rest...>> {};

template <class Model, class Vector, class Scalar = typename Vector::Scalar,
          int Size = Vector::RowsAtCompileTime>
using RowMajorJacobian = typename NamedJacobian<
    Model, Vector, Eigen::SparseMatrix<Scalar, Eigen::RowMajor>,
    Eigen::Matrix<Scalar, Size, Size, Eigen::RowMajor>,
    Eigen::Matrix<Scalar, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>>::type;

}  // namespace detail

/// M y' = f(t, y): a callable (t, y, f), or a type with `void rhs(t, y, f) const`.
template <class Problem, class Vector>
concept FirstOrderProblem =
    StateVector<Vector> && detail::TakesFirstOrder<detail::ModelOf<Problem>, Vector>;

/// F(t, y, y') = 0: a callable (t, y, yp, r), or a type with `void residual(t, y, yp, r) const`.
template <class Problem, class Vector>
concept ImplicitProblem =
    StateVector<Vector> && detail::TakesImplicit<detail::ModelOf<Problem>, Vector>;

namespace detail {

template <class Problem, class Vector>
concept GeneralProblem = FirstOrderProblem<Problem, Vector> || ImplicitProblem<Problem, Vector>;

/// What the compiler can tell about a problem.
template <class Problem, StateVector Vector>
struct ProblemTraits {
  using Model = ModelOf<Problem>;
  using Scalar = typename Vector::Scalar;
  static constexpr int size = Vector::RowsAtCompileTime;

  static constexpr bool is_implicit = !FirstOrderProblem<Problem, Vector>;
  static constexpr bool has_mass = !is_implicit && HasMass<Model>;
  /// Whether y' = f(t, y), with no matrix in front.
  static constexpr bool is_plain = !is_implicit && !has_mass;

  static constexpr bool has_jacobian =
      HasJacobian<Model, Vector, Eigen::Matrix<Scalar, size, size>> ||
      HasJacobian<Model, Vector, Eigen::MatrixX<Scalar>> ||
      HasJacobian<Model, Vector, Eigen::SparseMatrix<Scalar>> ||
      !std::is_void_v<RowMajorJacobian<Model, Vector>>;

  /// Whether matrices are dense and of fixed size. Otherwise they are stored as sparse ones.
  static constexpr bool is_small =
      is_small_vector<Vector> && !HasLinearSolver<Model> &&
      (!has_jacobian || HasJacobian<Model, Vector, Eigen::Matrix<Scalar, size, size>>);

  /// A function, so that a model meets dual numbers only when a method needs derivatives.
  template <int Directions>
  static constexpr bool takes_duals() {
    if constexpr (is_differenced<Problem>) {
      return false;
    } else {
      return GeneralProblem<Problem, Rebound<Vector, Dual<Scalar, Directions>>>;
    }
  }

  static constexpr bool takes_dual_time() {
    using Number = Dual<Scalar>;
    if constexpr (is_differenced<Problem>) {
      return false;
    } else {
      return GivesRhs<Model, Number, Rebound<Vector, Number>> ||
             GivesResidual<Model, Number, Rebound<Vector, Number>>;
    }
  }
};

}  // namespace detail
}  // namespace marcher
