#pragma once

#include <utility>

#include <marcher/driver/run.hpp>
#include <marcher/methods/held_stepper.hpp>

#ifdef MARCHER_COMPILED
#include <marcher/driver/compiled.hpp>
#endif

namespace marcher::detail {

/// The parts of a run, for a problem in a general form. For a small state all are compiled
/// together. For any other, only the system depends on the problem, and only the stepper on the
/// method.
template <class Problem, StateVector Vector, Method Type>
class Engine {
  using Own = System<Problem, Vector, Type::traits.needs>;
  using Interface = typename Own::Interface;

  static_assert(
      Type::traits.takes_implicit || Own::kind() != Kind::implicit,
      "marcher: a Rosenbrock or an explicit method needs rhs(t, y, f); for residual(t, y, "
      "yp, r) use Radau, Bdf or Esdirk");
  static_assert(!Type::traits.needs.jacobian || !is_complex<typename Vector::Scalar>,
                "marcher: implicit methods need a real state; use an explicit method, or split the "
                "state into real and imaginary parts");

 public:
  using Driver = Run<Interface, typename HeldStepper<Type, Own>::Held>;

  /// Takes a state and options that have been validated.
  Engine(Problem problem, const Vector& y, const Vector& slope, const Span<TimeFor<Vector>>& span,
         const Type& method, Options<Vector>& options)
      : system_(std::move(problem), y.size(), options.rtol, options.atol,
                bounds_of(options, y.size())),
        stepper_(method, system_, options.fixed_step > 0 ? Stepping::fixed : Stepping::adaptive),
        run_(system_, *stepper_, reference(), y, slope, span, options) {
#ifdef MARCHER_COMPILED
    give_marcher_compiled_the_same_compiler_flags_as_this_program();
#endif
  }

  Driver& run() { return run_.bind(system_, *stepper_, reference()); }
  [[nodiscard]] const Driver& run() const { return run_; }
  [[nodiscard]] Own& system() const { return system_; }

 private:
  ProblemReference reference() { return ProblemReference(users_problem(system_.problem())); }

  mutable Own system_;
  HeldStepper<Type, Own> stepper_;
  Driver run_;
};

}  // namespace marcher::detail
