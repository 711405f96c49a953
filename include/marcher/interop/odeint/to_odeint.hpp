#pragma once

#include <memory>
#include <utility>
#include <vector>

#include <marcher/driver/failure.hpp>
#include <marcher/driver/solve.hpp>
#include <marcher/interop/odeint/state.hpp>

namespace marcher {

/// A DAE of index 1 as a system for Odeint's explicit steppers. Each call solves for the algebraic
/// unknowns, starting from their last values. Odeint marches the differential ones, and `complete`
/// fills in the others. Copies share their work space, since Odeint copies a system at every step.
template <class Problem, class Start>
requires detail::Lowerable<Problem, Start>
class OdeintSystem {
  static_assert(!detail::is_any_index<Problem>,
                "marcher: to_odeint takes a DAE of index 1, without any_index");

 public:
  using Vector = detail::StateOf<Problem, Start>;
  using Time = detail::TimeFor<Vector>;

  OdeintSystem(Problem problem, const Start& start, const Span<Time>& span,
               const Options<Vector>& options) {
    const Vector y = detail::validated(Lowering::state(start), span, options);
    work_ = std::make_shared<Work>(
        Work{{detail::make_view<Lowering>(std::move(problem), start, span.start, y), y.size(),
              options.rtol, options.atol},
             y,
             detail::slope_guess<Problem>(start),
             detail::zeros<Vector>(y.size()),
             span.end - span.start});
    if (work_->system.index() > 1) {
      detail::refuse({"to_odeint takes a DAE of index 1; for index 2, apply reduce_index first"});
    }
    if (work_->system.form().traits().omits_massless)
      detail::refuse({"to_odeint takes no massless unknowns"});
    detail::start_consistently(work_->system, detail::StepperBase<decltype(work_->system)>{}, span,
                               options, work_->y, work_->slope);
    start_ = detail::state_from<decltype(start_)>(work_->y);
  }

  /// The consistent start.
  [[nodiscard]] const std::vector<typename Vector::Scalar>& start() const { return start_; }

  /// Throws RunError where there is no slope, since Odeint would accept a step that is NaN.
  template <detail::OdeintState State, detail::OdeintState Slope>
  void operator()(const State& x, Slope& dxdt, const Time& t) const {
    find_slope(x, t);
    detail::copy_state(work_->slope, dxdt);
  }

  /// x with its algebraic unknowns solved for.
  template <detail::OdeintState State>
  [[nodiscard]] State complete(State x, const Time& t) const {
    find_slope(x, t);
    detail::copy_state(work_->y, x);
    return x;
  }

 private:
  using Lowering = detail::Lowering<Problem, Start>;

  struct Work {
    detail::System<detail::LoweredProblem<Problem, Start>, Vector> system;
    Vector y;
    Vector slope;
    Vector shift;  // what the last solve added to its argument
    Time length;
    Vector given = y;
  };

  void find_slope(const detail::OdeintState auto& x, const Time& t) const {
    auto& [system, y, slope, shift, length, given] = *work_;
    if (std::cmp_not_equal(x.size(), y.size())) {
      detail::refuse(
          {"the state has size ", x.size(), ", but the problem has ", y.size(), " unknowns"});
    }
    detail::copy_state(x, given);
    y = given + shift;
    detail::Outcome outcome =
        system.find_slope(t, static_cast<typename Vector::Scalar>(length), y, slope);
    if (outcome.ok()) outcome = detail::check_finite(slope, detail::Fault::non_finite_model);
    if (!outcome.ok()) {
      throw RunError(detail::text({"marcher: to_odeint found no slope at t = ", t, ": ",
                                   detail::name_of(outcome.fault), " in component ",
                                   outcome.component, ". Try a shorter first step."}));
    }
    shift = y - given;
  }

  std::shared_ptr<Work> work_;
  std::vector<typename Vector::Scalar> start_;
};

/// Takes the arguments of `consistent_start`, and throws what that throws.
template <class Problem, class Start>
requires detail::Lowerable<Problem, Start> OdeintSystem<Problem, Start> to_odeint(
    Problem problem, const Start& start, const detail::SpanFor<Problem, Start>& span,
    const OptionsFor<Problem, Start>& options = {}) {
  return {std::move(problem), start, span, options};
}

}  // namespace marcher
