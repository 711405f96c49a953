#pragma once

#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include <marcher/driver/gradients/explicit_adjoint.hpp>
#include <marcher/driver/gradients/radau_adjoint.hpp>
#include <marcher/driver/gradients/way_back.hpp>
#include <marcher/driver/sensitivities.hpp>

namespace marcher {
namespace detail {

template <RadauMethod Type, std::same_as<Eigen::VectorXd> Vector>
auto adjoint_of(const Type& /*method*/, TapedEquations<Vector>& equations, Stepping /*stepping*/,
                Stats& stats) {
  return RadauAdjoint<Type, (Type::fixed_step_order() + 1) / 2, Vector>(equations, stats);
}
template <const auto& Scheme, std::same_as<Eigen::VectorXd> Vector>
auto adjoint_of(const RungeKutta<Scheme>& /*method*/, TapedEquations<Vector>& equations,
                Stepping stepping, Stats& /*stats*/) {
  return ExplicitAdjoint<Vector>(equations, Scheme, stepping);
}

/// A share of a value's size, with a sign and a factor that look random. The errors of a probe
/// count that much less than those of the state.
inline double probe_of(Index key, double size) {
  return tuning::probe_share * (pseudo_random(2 * key) < 1.5 ? -size : size) *
         pseudo_random(2 * key + 1) / 1.5;
}

}  // namespace detail

/// A loss and its gradient. They throw RunError after a failure.
template <std::same_as<Eigen::VectorXd> Vector = Eigen::VectorXd>
class LossGradient : public detail::DerivativeResult {
 public:
  [[nodiscard]] double value() const { return require_ok(), value_; }
  /// It includes the way through a start that is a function of the parameters.
  [[nodiscard]] const Vector& by_parameters() const { return require_ok(), by_parameters_; }
  /// By the flat state. It is zero for what is only a guess.
  [[nodiscard]] const Vector& by_start() const { return require_ok(), by_start_; }

  /// For `loss_gradient` alone. Steps that suit a solution need not suit its derivatives, least of
  /// all where it is at rest. So the forward run carries a probe: one tangent, in a direction that
  /// mixes all parameters and initial values, whose error counts too.
  template <class Make, class Start, StateVector Parameters, Method Type, class Loss>
  LossGradient(detail::ParametricModel<Make, Start, Parameters, Type>& model, const Type& method,
               const Span<>& span, Loss& loss) {
    using namespace detail;
    using Number = Dual<ScalarOf<Vector>>;
    VirtualSystem<Vector>& base = model.base();
    const Parameters& parameters = model.parameters();
    Options<Vector> options = model.options();
    if (options.output.is_set && options.output.kind != OutputKind::final_only)
      refuse({"loss_gradient keeps no output; give the times to the loss, or call sensitivities"});
    options.output = final_only;

    std::vector<std::unique_ptr<ActiveModel<Number>>> batch;
    batch.push_back(model.template version<Number>([&](Index j) {
      return Number::from(parameters[j],
                          [&](int) { return probe_of(base.size() + j, model.size_of(j)); });
    }));
    DualTangents<Vector, 1> probe(base.size(), 1, std::move(batch));
    Vector start(probe.whole_size());
    probe.start(start);
    for (Index row = 0; row < base.size(); ++row) {
      const double floor = base.norm().atol()[row] / std::max(base.norm().rtol()[row], 1e-8);
      start[probe.place(row, 0)] += probe_of(row, std::max(std::abs(start[row]), floor));
    }
    TangentRun<Vector> forward(model.parts(probe, true));

    Tape tape;
    const auto taped = model.template version<Taped>(
        [&](Index j) { return Recording::variable(tape, tape.add_inputs(1), parameters[j]); });
    const Tape::Place made = tape.end();
    TapedEquations<Vector> equations(base, *taped, tape);
    auto adjoint =
        adjoint_of(method, equations, options.fixed_step > 0 ? Stepping::fixed : Stepping::adaptive,
                   forward.stats());
    KeptSteps<Vector> steps(adjoint, base.size(), options.memory, forward.stats());
    LossOf<Loss, Parameters, Vector> parts(loss, parameters, taped->parameters);
    LossTerms<Vector> terms(parts, tape, base.norm(), span, adjoint.quadrature_points);
    WayBack<Vector> back(equations, model.plain(), adjoint, steps, terms);
    forward.tell(back);
    std::optional<double> unresolved;
    forward.on_step = [&](const Step<double>& step, double end, const Interpolant<Vector>& path) {
      if (path.degree + 1 < std::ssize(adjoint.nodes)) unresolved = end;
      steps.add(step, end, path);
    };

    Notices notices = model.notices();
    if (model.has_own_solver && RadauMethod<Type>)
      notices.emplace_back(
          "the way back solves with the library's own factors, and not with `linear_solver`");
    attempt(
        [&] {
          Solution<Vector> run = forward.solve(method, start, span, options);
          if (!run.ok()) return run;
          if (unresolved)
            fail_derivatives(
                Status::step_too_small, *unresolved,
                {"a step is below the resolution of time. Let the run start nearer to t = 0"});
          by_start_ = back.run(run.last_time(), run.last_state().head(base.size()),
                               run.status() == Status::terminal_event);
          value_ = terms.value;
          for (Index row = 0; row < base.size(); ++row)
            tape.seed(Recording::result(taped->start[row]), by_start_[row]);
          const auto first = static_cast<Tape::Place>(1 + parameters.size());
          tape.sweep(first, made);
          if (!tape.is_finite_below(first))
            fail_derivatives(
                Status::not_finite, span.start,
                {"the problem or its start has a non-finite derivative by a parameter"});
          by_parameters_ = Eigen::Map<const Vector>(&tape.adjoint(1), parameters.size());
          return run;
        },
        forward.stats(), std::move(notices));
  }

 private:
  double value_ = 0;
  Vector by_parameters_;
  Vector by_start_;
};

/// A loss of the solution of the problem make(p), and its gradient by the member's parameters p and
/// by its start, at a cost that depends on the number of neither. The loss is the sum of any of
///
///     final(t, y, p)                at the end of the span, or at a terminal event;
///     integrand(t, y, p)            integrated over the run;
///     times(), sample(k, y, p)      at the time of each index k.
///
/// The other arguments are those of `sensitivities`.
template <class Make, class Start, StateVector Parameters, std::move_constructible Loss,
          Method Type>
LossGradient<> loss_gradient(
    const Make& make, const Member<Start, Parameters>& member, const Span<>& span, Loss loss,
    const Type& method, const Options<detail::MemberState<Make, Start, Parameters>>& options = {}) {
  static_assert(
      detail::RadauMethod<Type> || detail::is_explicit_method<Type>,
      "marcher: loss_gradient takes Radau, Radau9, Radau13 and the explicit Runge-Kutta methods");
  detail::ParametricModel<Make, Start, Parameters, Type> model(make, member, span, options);
  return {model, method, span, detail::model_of(loss)};
}

/// The same with Radau.
template <class Make, class Start, StateVector Parameters, std::move_constructible Loss>
auto loss_gradient(const Make& make, const Member<Start, Parameters>& member, const Span<>& span,
                   Loss loss,
                   const Options<detail::MemberState<Make, Start, Parameters>>& options = {}) {
  return loss_gradient(make, member, span, std::move(loss), Radau{}, options);
}

}  // namespace marcher
