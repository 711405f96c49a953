#pragma once

#include <marcher/forms/geometric/check_structure.hpp>
#include <marcher/methods/geometric/discrete_gradient_base.hpp>
#include <marcher/nonlinear/root_finder.hpp>

namespace marcher::detail {

/// z1 - z0 = h (L DE + M DS), with both matrices made degenerate for the discrete gradients.
template <GradientSystem System>
class GradientStepper : public DiscreteGradientBase<System> {
 public:
  using Vector = typename System::Vector;
  using Real = typename System::Real;
  using Time = typename System::Time;

  GradientStepper(System& system, GradientRule rule, int points)
      : DiscreteGradientBase<System>(system, rule, points),
        x_(zeros<Vector>(system.size())),
        rest_(x_),
        work_(x_),
        finder_(x_.size(), chooser_of(system.model().gradient_form().model())) {}

  /// The projections would hide a broken model, and integrate some other one.
  void restart(System& system, const Step<Time>& step, const Vector& y, const Vector& /*slope*/) {
    finder_.forget();
    if (std::exchange(is_checked_, true)) return;
    const StructureCheck check = StructureChecker(system.model().gradient_form(), y).run();
    if (!check.ok()) refuse({check.message});
    this->preallocate(*this, system, step, y);
  }

  Outcome attempt(System& system, const Step<Time>& step, const Vector& y, Vector& next) {
    const Form& form = system.model().gradient_form();
    const auto residual = [&]<StateVector State>(const State& x, State& result) {
      auto&& from = borrow<State>(form.scratch(), y.size());
      auto&& to = borrow<State>(form.scratch(), y.size());
      auto&& middle = borrow<State>(form.scratch(), y.size());
      lift(y, from);
      assign(to, rows(x) + y);
      assign(middle, Real(0.5) * rows(x) + y);
      form.rate(middle, result, this->refinement.averaging(), from, to);
      assign(result, x - static_cast<Real>(step.size) * rows(result));
    };
    set_zero(x_);
    const auto solve = [&] {
      const Outcome outcome = finder_.solve(residual, y, rest_, x_, system.stats());
      assign(next, rows(y) + x_);
      return outcome.ok() ? check_finite(next, Fault::non_finite_state) : outcome;
    };
    return this->refinement.run(solve, [&] { return is_exact(form, y, next); });
  }

  Outcome interpolate(System& /*system*/, const Step<Time>& /*step*/, const Vector& y,
                      const Vector& next, Interpolant<Vector>& interpolant) {
    interpolant.set_line(y, next);
    return {};
  }

 private:
  using Form = typename System::Model::Form;
  using Number = Dual<ScalarOf<Vector>,
                      is_small_vector<Vector> ? Vector::RowsAtCompileTime : sparse_directions>;

  bool is_exact(const Form& form, const Vector& from, const Vector& to) {
    const auto resolves = [&](const auto& field) {
      const auto take = [&](const auto& averaging, Vector& result) {
        field.gradient(averaging, from, to, result);
      };
      return this->refinement.resolves(field(from), field(to), from, to, take, work_);
    };
    bool exact = resolves(form.energy());
    if constexpr (Form::has_entropy) exact = exact && resolves(form.entropy());
    if constexpr (Form::has_nodes) exact = exact && resolves_nodes(form, from, to);
    return exact;
  }

  bool resolves_nodes(const Form& form, const Vector& from, const Vector& to) {
    for (auto& values : by_node_) values.resize(std::ssize(form.thermal()));
    form.find_entropies(from, by_node_[0]);
    form.find_entropies(to, by_node_[1]);
    return this->refinement.resolves(by_node_[0].size(), [&](const Averaging<Real>& averaging,
                                                             Balance<Real>* balances) {
      auto& [first, last, work, scale] = by_node_;
      const auto& slopes = form.template node_slopes<Vector>(averaging, from, to);
      assign(work_, rows(to) - from);
      slopes.apply(work_, work);
      for (Index row = 0; row < to.size(); ++row)
        work_[row] = magnitude(from[row]) + magnitude(to[row]);
      slopes.template apply<true>(work_, scale);
      for (Index node = 0; node < work.size(); ++node) {
        balances[node].change = primal(last[node]) - primal(first[node]);
        balances[node].work = primal(work[node]);
        balances[node].scale = magnitude(first[node]) + magnitude(last[node]) + primal(scale[node]);
      }
    });
  }

  std::array<Eigen::VectorX<ScalarOf<Vector>>, 4> by_node_;
  Vector x_;
  Vector rest_;
  Vector work_;
  RootFinder<Vector, SolverChoiceOf<typename Form::Model>,
             DerivedTangent<Vector, Form::template takes<Number>()>>
      finder_;
  bool is_checked_ = false;
};

}  // namespace marcher::detail
