#pragma once

#include <optional>
#include <string>
#include <utility>

#include <marcher/forms/higher_index/nearest_start.hpp>
#include <marcher/forms/higher_index/projection.hpp>
#include <marcher/linear/condensed_factors.hpp>
#include <marcher/problem/form.hpp>

namespace marcher::detail {

/// A derivative array as a DAE of index 1 with a constant diagonal mass: each derivative is the
/// rate of the one below it, and the last stage determines the leading ones. The other stages are
/// invariants, onto which each step is projected.
template <RealNumber Real>
class ReducedView final : public Form<Eigen::VectorX<Real>> {
 public:
  using Vector = Eigen::VectorX<Real>;
  using Matrix = Eigen::SparseMatrix<Real>;
  using Time = TimeOf<Real>;
  static constexpr bool needs_derivatives = true;

  ReducedView(DerivativeArray<Real> given, Stepping stepping)
      : array(std::move(given)),
        projection(array),
        jacobian_(array.size()),
        move_(zeros<Vector>(array.size())),
        stepping_(stepping) {}

  [[nodiscard]] FormTraits traits() const override { return {.adjusts_steps = true}; }

  [[nodiscard]] Vector mass() const {
    Vector diagonal(array.size());
    array.for_each_place([&](int unknown, int order, Index place) {
      diagonal[place] = is_leading(unknown, order) ? 0 : 1;
    });
    return diagonal;
  }

  /// Every second derivative, from the top down, is eliminated before the factorisation.
  [[nodiscard]] Condensed<AutomaticLu> linear_solver() const {
    auto rate_of = filled<Eigen::VectorXi>(array.size(), -1);
    array.for_each_place([&](int unknown, int order, Index place) {
      if ((array.offsets().of_unknowns[unknown] - order) % 2 == 1)
        rate_of[place] = static_cast<int>(array.place(unknown, order + 1));
    });
    return {rate_of, {}};
  }

  void rhs(const Time& t, const Vector& y, Vector& f) const {
    array.evaluate(t, y);
    for (int equation = 0; equation < array.count(); ++equation) {
      const int unknown = array.offsets().unknown_of[equation];
      const int last = array.offsets().of_unknowns[unknown];
      for (int order = 0; order < last; ++order)
        f.data()[array.place(unknown, order)] = y.data()[array.place(unknown, order + 1)];
      f.data()[array.place(unknown, last)] =
          array.residual(equation, array.offsets().of_equations[equation], y);
    }
  }

  void jacobian(const Time& t, const Vector& y, Matrix& matrix) const {
    array.differentiate(t, y);
    matrix = jacobian_.sum([&](auto&& add) {
      array.for_each_place([&](int unknown, int order, Index place) {
        if (!is_leading(unknown, order)) return add(place, array.place(unknown, order + 1), 1);
        const int equation = array.offsets().equation_of[unknown];
        array.for_each_partial(equation, array.offsets().of_equations[equation],
                               [&](Index column, const Real& value) { add(place, column, value); });
      });
    });
  }

  /// The differentiated equations do not see a jump or a kink in a constraint. The projection does,
  /// and a step for which it is large counts as too long.
  bool adjust_step(Context<Vector>& run, const Step<Time>& step, Vector& next,
                   Outcome& outcome) override {
    move_ = next;
    timed_equation = array.find_hidden_time(step.at(0), step.at(1), next);
    const Outcome projected = timed_equation >= 0 ? Outcome::failure(Fault::unsuitable_problem)
                                                  : projection.follow(array, step.at(1), next);
    if (projected.fault == Fault::unsuitable_problem && timed_equation < 0)
      witness = {step.at(1), array.arguments()};
    if (!projected.ok()) {
      outcome = Outcome::failure(
          projected.fault,
          projected.component < 0 ? -1 : array.offsets().unknown_of[projected.component]);
    } else if (stepping_ == Stepping::adaptive) {
      subtract_from(move_, next);
      const double error = run.norm()(move_) / tuning::least_jump;
      if (!(error <= 1)) outcome = run.norm().judge(error, move_);
    }
    return true;
  }

  /// The user's unknown or equation to which a fault's component belongs.
  [[nodiscard]] int translate(const Outcome& outcome) const {
    int found = -1;
    array.for_each_place([&](int unknown, int, Index place) {
      found = place == outcome.component ? unknown : found;
    });
    if (found < 0) return found;
    const bool is_row =
        outcome.fault == Fault::non_finite_model || outcome.fault == Fault::non_finite_jacobian;
    return array.repairs().owner(is_row ? array.offsets().equation_of[found] : found);
  }

  mutable DerivativeArray<Real> array;
  Projection<Real> projection;
  /// Where a step has found that the structure does not hold.
  std::optional<PathPoint<Real>> witness;
  /// An equation whose dependence on time the last step could not differentiate, or -1.
  int timed_equation = -1;

 private:
  [[nodiscard]] bool is_leading(int unknown, int order) const {
    return order == array.offsets().of_unknowns[unknown];
  }

  mutable Assembly<Matrix> jacobian_;
  Vector move_;
  Stepping stepping_;
};

}  // namespace marcher::detail
