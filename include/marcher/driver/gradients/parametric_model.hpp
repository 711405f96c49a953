#pragma once

#include <memory>
#include <string>
#include <utility>
#include <vector>

#include <marcher/driver/ensemble/members.hpp>
#include <marcher/driver/gradients/tangent_run.hpp>
#include <marcher/driver/integrator.hpp>

namespace marcher::detail {

/// The flat state that the options of a member are for.
template <class Make, class Start, StateVector Parameters>
using MemberState = StateOf<std::invoke_result_t<const Make&, const Parameters&>,
                            std::remove_cvref_t<decltype(start_for(
                                std::declval<const Start&>(), std::declval<const Parameters&>()))>>;

/// A function that makes problems, a member's start and parameters, and all that follows from them
/// in plain numbers.
template <class Make, class Start, StateVector Parameters, Method Type>
class ParametricModel {
  using Vector = Eigen::VectorX<ScalarOf<Parameters>>;
  using Plain = Version<Make, Parameters>;
  static constexpr bool takes_dae = Type::traits.takes_dae;
  using Lowered =
      decltype(lower_version<takes_dae>(std::declval<Plain&>(), std::declval<const Start&>(), 0));
  using View = typename Lowered::first_type;
  using Own = System<View, Vector, Type::traits.needs>;
  using GivenStart = std::remove_cvref_t<decltype(start_for(std::declval<const Start&>(),
                                                            std::declval<const Parameters&>()))>;

  static_assert(std::same_as<ScalarOf<Parameters>, double>,
                "marcher: the parameters are an Eigen vector of doubles");
  static_assert(std::invocable<const Make&, const Rebound<Parameters, Dual<double>>&>,
                "marcher: the function that makes the problem must be generic in the scalar of its "
                "parameters, and so must the model");
  static_assert(!is_any_index<typename Plain::Problem> && !is_differenced<typename Plain::Problem>,
                "marcher: derivatives take neither any_index nor with_differences");
  static_assert(
      !requires { requires View::Form::is_lagrangian; },
      "marcher: derivatives take the general, second-order and coupled forms, and not a "
      "lagrangian");
  static_assert(
      !requires {
        requires View::has_rates && std::ranges::count(View::orders, 0)
        > 0;
      },
      "marcher: derivatives take coupled fields with rates, or fields of order 0, but not both");
  static_assert(
      Type::traits.takes_implicit || Own::kind() != Kind::implicit,
      "marcher: an explicit method needs rhs(t, y, f); for residual(t, y, yp, r) use Radau");

 public:
  template <StateVector State>
  ParametricModel(const Make& make, const Member<Start, Parameters>& member,
                  const Span<double>& span, const Options<State>& given)
      : ParametricModel(make, member, span, given,
                        std::make_unique<Plain>(make, member.parameters)) {}

  [[nodiscard]] const Parameters& parameters() const { return member_.parameters; }
  /// Of a parameter, for tolerances and probes.
  [[nodiscard]] double size_of(Index parameter) const {
    return parameters()[parameter] == 0 ? 1 : std::abs(parameters()[parameter]);
  }
  [[nodiscard]] VirtualSystem<Vector>& base() { return system_; }
  [[nodiscard]] EventfulModel<ScalarOf<Vector>>& plain() { return *plain_; }
  [[nodiscard]] const Options<Vector>& options() const { return options_; }
  static constexpr bool has_own_solver = HasLinearSolver<ModelOf<typename Plain::Problem>>;

  /// The model whose parameter j is number(j).
  template <ActiveNumber Number>
  auto version(auto&& number) const {
    Rebound<Parameters, Number> active;
    active.resize(parameters().size());
    for (Index parameter = 0; parameter < active.size(); ++parameter)
      active[parameter] = number(parameter);
    return std::make_unique<ActiveVersion<Make, decltype(active), Start, takes_dae>>(
        make_, std::move(active), member_.start, t0_);
  }

  typename TangentRun<Vector>::Parts parts(Tangents<Vector>& tangents, bool is_probe) {
    return {
        system_,  *plain_,  std::vector<EventOutline>(plain_->events.begin(), plain_->events.end()),
        tangents, is_probe, has_own_solver};
  }

  static Notices notices() { return unused_members<typename Plain::Problem, GivenStart>(); }

 private:
  template <StateVector State>
  ParametricModel(const Make& make, const Member<Start, Parameters>& member,
                  const Span<double>& span, const Options<State>& given,
                  std::unique_ptr<Plain> plain)
      : make_(make),
        member_(member),
        t0_(span.start),
        plain_(std::move(plain)),
        options_(at_run_time_size(given)),
        system_(make_system(span)) {}

  Own make_system(const Span<double>& span) {
    if (!all_finite(parameters()))
      refuse({"parameter ", first_non_finite(parameters()), " is not finite"});
    auto [view, y] = lower_version<takes_dae>(*plain_, member_.start, t0_);
    validated(y, span, options_, names_of(model_of(plain_->problem().get())));
    if (!is_finite(span.end) && !options_.observer &&
        std::ranges::none_of(plain_->events, [](const auto& event) { return event.terminal; }))
      require_an_end(span, options_);
    return Own(std::move(view), y.size(), options_.rtol, options_.atol,
               bounds_of(options_, y.size()));
  }

  template <StateVector State>
  static Options<Vector> at_run_time_size(const Options<State>& given) {
    if (!given.events.empty())
      refuse(
          {"the events of the options are functions of doubles, which cannot be differentiated. "
           "Have the problem's member events() give them"});
    if (given.until_steady)
      refuse(
          {"until_steady ends a run at a time that has no derivative; give a span that is long "
           "enough"});
    Options<Vector> options{given.rtol,
                            given.atol,
                            given.fixed_step,
                            given.first_step,
                            given.max_step,
                            given.max_steps,
                            given.stops,
                            given.output,
                            {},
                            {},
                            given.non_negative,
                            given.initialisation,
                            given.trace,
                            given.max_halvings,
                            given.lower_bounds,
                            given.upper_bounds,
                            false,
                            given.memory};
    if (given.observer)
      options.observer = [observer = given.observer](double t, const Vector& y) {
        return observer(t, y);
      };
    return options;
  }

  const Make& make_;
  const Member<Start, Parameters>& member_;
  double t0_;
  std::unique_ptr<Plain> plain_;
  Options<Vector> options_;
  Own system_;
};

/// What both kinds of derivative report.
class DerivativeResult {
 public:
  [[nodiscard]] bool ok() const { return !is_failure(status_); }
  [[nodiscard]] Status status() const { return status_; }
  /// For a failure: its time and its cause.
  [[nodiscard]] const std::string& message() const { return message_; }
  [[nodiscard]] const std::vector<std::string>& notices() const { return notices_; }
  [[nodiscard]] const Stats& stats() const { return stats_; }

 protected:
  /// Takes the outcome of compute(), which returns its forward run or throws a DerivativeFailure.
  void attempt(std::invocable auto&& compute, const Stats& stats, Notices notices) {
    notices_ = std::move(notices);
    try {
      const auto& run = compute();
      status_ = run.status();
      message_ = run.message();
      notices_.insert(notices_.end(), run.notices().begin(), run.notices().end());
    } catch (const DerivativeFailure& failure) {
      status_ = failure.status;
      message_ = failure.message;
    }
    stats_ = stats;
  }

  void require_ok() const {
    if (!ok()) throw RunError(message_);
  }

 private:
  Status status_ = Status::running;
  std::string message_;
  std::vector<std::string> notices_;
  Stats stats_;
};

}  // namespace marcher::detail
