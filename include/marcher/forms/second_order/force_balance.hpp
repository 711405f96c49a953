#pragma once

#include <marcher/forms/second_order/structure_solver.hpp>

namespace marcher::detail {

/// Solves ForceEquations. With constraints, their forces join the balance and q must meet them.
template <class Form, bool Discrete = false>
class ForceBalance : public ForceEquations<Form, Discrete> {
  using Base = ForceEquations<Form, Discrete>;

 public:
  using Base::q, Base::a;
  using typename Base::Vector, typename Base::Real, typename Base::Time, typename Base::Scalar;

  explicit ForceBalance(const Form& mechanics)
      : Base(mechanics),
        x(zeros<Vector>(mechanics.size())),
        rest(x),
        joined_(zero_vectors<Joined, 3>(Form::is_constrained || Joined::RowsAtCompileTime > 0
                                            ? x.size() + mechanics.constraint_count()
                                            : 0)),
        finder_(x.size() + mechanics.constraint_count(), chooser_of(mechanics.model()),
                mechanics.constraint_count()),
        structure_(mechanics),
        turning_(x.size()) {}

  void forget() {
    finder_.forget();
    if constexpr (is_linear) structure_.forget();
  }

  /// The guess for a multiplier.
  [[nodiscard]] Scalar& multiplier(Index index) { return joined_[0][x.size() + index]; }

  /// Solves from the guess in x, or failing that from `rest`.
  Outcome solve(const Form& mechanics, const Time& t, Stats& stats,
                const Averaging<Real>* averaging = nullptr) {
    for (const Index unknown : mechanics.prescribed()) x[unknown] = rest[unknown] = 0;
    const Equations equations{*this, mechanics, t, averaging};
    if constexpr (is_linear) {
      if (a.rate != 0 && structure_.solve(equations, x, stats)) return {};
    }
    if (a.rate != 0) finder_.follow(static_cast<double>(a.rate));
    if constexpr (Form::is_constrained) {
      return solve_constrained(equations, stats);
    } else {
      return finder_.solve(
          [&](const Vector& at, Vector& result) { equations.residual(at, result); },
          [&](const Vector& at, auto&& add) { equations.list(at, add); }, q.base, rest, x, stats);
    }
  }

  Vector x;
  Vector rest;

 private:
  using Equations = typename Base::At;
  using Joined = Extended<Vector, Form::fixed_constraints>;
  static constexpr bool is_linear =
      Form::is_structure && !Discrete && !Form::is_constrained && !Form::is_lagrangian;

  Outcome solve_constrained(const Equations& equations, Stats& stats) {
    const Form& mechanics = equations.mechanics;
    const auto constraints = mechanics.constraints();
    const Index size = x.size();
    auto&& position = borrow<Vector>(mechanics.scratch(), size);
    auto&& forces = borrow<Vector>(mechanics.scratch(), size);
    const auto move_to = [&](const Joined& at) {
      take_rows(at, 0, x);
      q.evaluate(x, position);
    };
    const auto residual = [&](const Joined& at, Joined& result) {
      move_to(at);
      equations.residual(x, forces);
      lift(forces, result);
      constraints.add_forces(equations.t, position, at.data() + size, result.data());
      constraints.evaluate(equations.t, position, result.data() + size);
      for (const Index unknown : mechanics.prescribed()) result[unknown] = at[unknown];
    };
    const auto tangent = [&](const Joined& at, auto&& add) {
      const auto& supports = mechanics.supports();
      move_to(at);
      equations.list(x, add);
      for (Index row = size; row < at.size(); ++row) add(row, row, Scalar(0));
      constraints.list_normals(equations.t, position,
                               [&](Index index, Index unknown, const Scalar& entry) {
                                 if (!supports.is_free(unknown)) return;
                                 add(unknown, size + index, entry);
                                 add(size + index, unknown, q.rate * entry);
                               });
      const auto force = [&](const auto& point, auto& result) {
        set_zero(result);
        constraints.add_forces(equations.t, point, at.data() + size, result.data());
      };
      turning_.list(force, position, position, [&](Index row, Index column, const Scalar& entry) {
        if (supports.is_free(row) && supports.is_free(column)) add(row, column, q.rate * entry);
      });
    };
    auto& [unknowns, fallback, base] = joined_;
    lift(x, unknowns);
    fallback = unknowns;
    lift(rest, fallback);
    lift(q.base, base);
    finder_.set_grain(mechanics.grain());
    Outcome outcome = finder_.solve(residual, tangent, base, fallback, unknowns, stats);
    take_rows(unknowns, 0, x);
    if (outcome.component >= size) outcome.component = -1;
    return outcome;
  }

  std::array<Joined, 3> joined_;
  RootFinder<Joined, SolverChoiceOf<typename Form::Model>> finder_;
  std::conditional_t<is_linear, StructureSolver<Form>, Unused> structure_;
  std::conditional_t<Form::is_constrained, DerivedTangent<Vector, !Form::is_opaque>, Unused>
      turning_;
};

}  // namespace marcher::detail
