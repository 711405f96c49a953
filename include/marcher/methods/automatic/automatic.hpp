#pragma once

#include <optional>
#include <tuple>
#include <utility>

#include <marcher/methods/automatic/method_choice.hpp>
#include <marcher/methods/automatic/spectral_radius.hpp>
#include <marcher/methods/multistep/bdf.hpp>
#include <marcher/methods/rosenbrock/rosenbrock.hpp>
#include <marcher/methods/runge_kutta/collocation.hpp>
#include <marcher/methods/runge_kutta/runge_kutta.hpp>

namespace marcher {
namespace detail {

/// The candidates that are compiled for a type of system.
template <AnySystem System>
constexpr Candidates compiled_candidates() {
  if constexpr (is_dual<typename System::Scalar>) {
    return 1U << radau5;
  } else if constexpr (!Packable<typename System::Scalar>) {
    return radau_family;  // a wider type is for tolerances at which nothing else can win
  } else if constexpr (!System::is_small) {
    return explicit_pairs | 1U << rosenbrock | 1U << bdf | radau_family;
  } else {
    // The mass matrix of a view is mostly the identity.
    constexpr bool may_be_ode =
        System::kind() == Kind::ode ||
        (System::kind() == Kind::mass_matrix && AnyView<typename System::Model>);
    return (may_be_ode ? explicit_pairs : 0) |
           (System::kind() == Kind::implicit ? 0 : 1U << rosenbrock) | radau_family;
  }
}

/// Passes each call to the method that MethodChoice has picked. A stepper is made when it first
/// runs.
template <AnySystem System>
class AutomaticStepper : public StepperBase<System> {
 public:
  using Vector = typename System::Vector;
  using Real = typename System::Real;
  using Span = Step<typename System::Time>;

  AutomaticStepper(System& system, Stepping stepping)
      : radius_(system.size()),
        slope_(zeros<Vector>(system.size())),
        secant_(slope_),
        stepping_(stepping) {
    if (stepping == Stepping::fixed) make_current(system);
  }

  [[nodiscard]] StepperTraits traits() const {
    StepperTraits traits{.name = "Automatic", .error_order = 4, .has_filter = true};
    visit(*this, choice_.current(), [&](const auto& stepper) {
      if (stepper) traits = stepper->traits();
    });
    traits.highest_index = 3;
    traits.switches = stepping_ == Stepping::adaptive;
    return traits;
  }

  void restart(System& system, const Span& step, const Vector& y, const Vector& slope) {
    slope_ = slope;
    if (stepping_ == Stepping::adaptive &&
        choice_.restart(allowed(system), static_cast<double>(magnitude(step.size))))
      choose_first(system, step, y);
    start(system, step, y);
  }

  void resume(System& system, const Span& step, const Vector& y, const Vector& slope) {
    slope_ = slope;
    if (running_ != choice_.current()) return start(system, step, y);
    with_running([&](auto& stepper) { stepper.resume(system, step, y, slope); });
  }

  Outcome attempt(System& system, const Span& step, const Vector& y, Vector& next) {
    if (running_ != choice_.current()) [[unlikely]]
      take_over_from_last(system, step, y, next);
    Outcome outcome;
    with_running([&](auto& stepper) { outcome = stepper.attempt(system, step, y, next); });
    choice_.note_trial(outcome);
    if (!outcome.ok()) [[unlikely]] {
      follow_failure(system, step, y);
    } else if (!system.is_plain()) {
      assign(secant_, static_cast<Real>(1 / step.size) * (rows(next) - y));
    }
    error_ = outcome.error;
    interpolates_ = false;
    return outcome;
  }

  Outcome interpolate(System& system, const Span& step, const Vector& y, const Vector& next,
                      Interpolant<Vector>& interpolant) {
    interpolates_ = true;
    Outcome outcome;
    with_running(
        [&](auto& stepper) { outcome = stepper.interpolate(system, step, y, next, interpolant); });
    return outcome;
  }

  void filter(System& system, Vector& residual) {
    with_running([&](auto& stepper) { stepper.filter(system, residual); });
  }

  Outcome renew_slope(System& system, const Span& step, Vector& next) {
    Outcome outcome;
    with_running([&](auto& stepper) { outcome = stepper.renew_slope(system, step, next); });
    return outcome;
  }

  void accept(System& system, const Span& step, const Vector& next) {
    with_running([&](auto& stepper) { stepper.accept(system, step, next); });
    if (stepping_ == Stepping::fixed) return;
    ++(system.stats().steps_by.*profiles[running_].steps);
    if (!system.is_plain()) take_over(slope_, secant_);
    choice_.note_step(static_cast<double>(magnitude(step.size)), error_);
    if (choice_.is_due()) [[unlikely]]
      review(system, step, next);
  }

  [[nodiscard]] Outlook outlook(const Outlook& measured) const {
    Outlook outlook;
    visit(*this, running_, [&](const auto& stepper) { outlook = stepper->outlook(measured); });
    outlook.handover = choice_.handover();
    if (outlook.handover == 0) outlook.error = std::max(outlook.error, choice_.least_error());
    return outlook;
  }

 private:
  static constexpr Candidates compiled = compiled_candidates<System>();
  using Methods = std::tuple<Tsitouras5, DormandPrince8, Rosenbrock, Bdf, Radau, Radau9, Radau13>;

  template <int Index, bool = holds(compiled, Index)>
  struct Slot {};
  template <int Index>
  struct Slot<Index, true>
      : std::optional<StepperOf<std::tuple_element_t<Index, Methods>, System>> {
    using Type = std::tuple_element_t<Index, Methods>;
  };

  template <int Index = 0>
  [[gnu::always_inline]] static void visit(auto& self, Candidate candidate, auto&& action) {
    if constexpr (Index < candidate_count) {
      if constexpr (holds(compiled, Index)) {
        if (candidate == Index) return action(std::get<Index>(self.steppers_));
      }
      visit<Index + 1>(self, candidate, action);
    }
  }

  [[gnu::always_inline]] void with_running(auto&& action) {
    visit(*this, running_, [&](auto& stepper) { action(*stepper); });
  }

  /// A Rosenbrock method needs the true Jacobian, which that of a model may not be.
  static Candidates allowed(System& system) {
    if (system.index() > 1) return 1U << radau5;
    if (system.form().traits().adjusts_steps) return compiled & radau_family;
    Candidates bits = compiled;
    if (system.is_implicit() || system.has_algebraic_part()) bits &= ~explicit_pairs;
    if (system.is_implicit() || !system.jacobian_report().is_exact) bits &= ~(1U << rosenbrock);
    return bits;
  }

  [[gnu::noinline]] Survey survey(System& system, const typename System::Time& t, const Vector& y) {
    auto& norm = system.norm();
    norm.rescale(y, 1);
    double radius = infinity();
    if constexpr (holds(compiled, tsitouras5)) {
      if (choice_.allows(tsitouras5)) radius = radius_(system, t, y);
    }
    return {rough_log2(std::clamp(norm.size_of_state(), 10.0, 1e100)), system.costs(),
            system.stats(), radius, interpolates_};
  }

  /// They are known only with a Jacobian and a matrix, which the next stepper takes over.
  [[gnu::noinline]] void learn_costs(System& system, const Span& step, const Vector& y) {
    if (std::exchange(knows_costs_, true)) return;
    linearise_for_restart(system, step, y, slope_);
    if constexpr (!System::is_small) {
      system.share_solvers();
      IterationMatrix<System>(system).prepare(system);
    }
  }

  static bool is_plainly_stiff(const Span& step, const Survey& found) {
    return !(static_cast<double>(magnitude(step.size)) * found.radius < tuning::plain_stiffness);
  }

  [[gnu::noinline]] void choose_first(System& system, const Span& step, const Vector& y) {
    const Survey found = survey(system, step.at(0), y);
    const bool is_stiff =
        (knows_costs_ && !is_explicit(choice_.current())) || is_plainly_stiff(step, found);
    if (is_stiff) learn_costs(system, step, y);
    choice_.start(is_stiff, found);
  }

  [[gnu::noinline]] void follow_failure(System& system, const Span& step, const Vector& y) {
    if (choice_.stumbles()) {
      if (const Survey found = survey(system, step.at(0), y); is_plainly_stiff(step, found)) {
        learn_costs(system, step, y);
        choice_.try_implicit(found);
      }
    }
    make_current(system);
  }

  [[gnu::noinline]] void make_current(System& system) {
    visit(*this, choice_.current(), [&]<class Own>(Own& stepper) {
      if (stepper) return;
      if constexpr (!System::is_small) system.share_solvers();
      if constexpr (std::same_as<typename Own::Type, Bdf>) {
        stepper.emplace(Bdf{}.make_stepper(system, stepping_, tuning::bdf_strictness));
      } else {
        stepper.emplace(typename Own::Type{}.make_stepper(system, stepping_));
      }
    });
  }

  void start(System& system, const Span& step, const Vector& y) {
    make_current(system);
    if (std::exchange(has_run_, true) && running_ != choice_.current())
      ++system.stats().method_changes;
    running_ = choice_.current();
    with_running([&](auto& stepper) { stepper.restart(system, step, y, slope_); });
  }

  [[gnu::noinline]] void take_over_from_last(System& system, const Span& step, const Vector& y,
                                             Vector& work) {
    work = y;
    secant_ = slope_;
    if (system.find_slope(step.at(0), static_cast<Real>(step.size), work, secant_).ok())
      slope_ = secant_;
    if (system.has_algebraic_part() || system.is_implicit()) system.discard_jacobian();
    start(system, step, y);
  }

  [[gnu::noinline]] void review(System& system, const Span& step, const Vector& y) {
    const Survey found = survey(system, step.at(1), y);
    if constexpr (holds(compiled, tsitouras5)) {
      // An explicit method follows such growth by itself, and so has no GrowthWatch to report it.
      if (is_explicit(running_) &&
          static_cast<double>(step.size) * found.radius > tuning::telling_foldings) {
        if (const Index seed = radius_.growing_seed(system.norm(), y); seed >= 0)
          system.note_growth(seed);
      }
    }
    if (choice_.suspects_stiffness(found)) {
      learn_costs(system, {step.end, step.end + step.size, step.size, step.earliest, step.latest},
                  y);
      choice_.try_implicit(found);
    } else {
      choice_.review(found);
    }
    make_current(system);
  }

  MethodChoice choice_;
  std::tuple<Slot<0>, Slot<1>, Slot<2>, Slot<3>, Slot<4>, Slot<5>, Slot<6>> steppers_;
  SpectralRadius<Vector> radius_;
  Vector slope_;  // unless the system is plain, that of the last restart or step
  Vector secant_;
  double error_ = 0;
  Stepping stepping_;
  Candidate running_ = radau5;  // lags behind the choice until the next trial
  bool interpolates_ = false;
  bool knows_costs_ = false;
  bool has_run_ = false;
};

}  // namespace detail

/// The default of `solve`. It moves between explicit pairs, a Rosenbrock method, BDF and Radau IIA
/// of orders 5 to 13 as the run goes, by their estimated cost. With `fixed_step` it is `Radau`.
struct Automatic {
  static constexpr detail::MethodTraits traits = Radau::traits;

  static constexpr int fixed_step_order() { return Radau::fixed_step_order(); }

  template <detail::AnySystem System>
  auto make_stepper(System& system, detail::Stepping stepping) const {
    return detail::AutomaticStepper<System>(system, stepping);
  }
};

}  // namespace marcher
