#pragma once

#include <utility>

#include <marcher/core/indirect.hpp>
#include <marcher/methods/stepper.hpp>

namespace marcher::detail {

/// A method's stepper for a `System`: inline if that is small, and otherwise behind the virtual
/// contract, so that it is compiled once for all models.
template <Method Type, AnySystem System>
class HeldStepper {
  using Seen = std::conditional_t<reads_form<Type, System>, System, typename System::Interface>;

  template <class Unneeded = void>
  struct Inline {
    Inline(std::in_place_t /*tag*/, const Type& method, System& system, Stepping stepping)
        : stepper(method.make_stepper(system, stepping)) {}
    StepperOf<Type, System>& operator*() { return stepper; }
    StepperOf<Type, System> stepper;
  };
  using Holder = std::conditional_t<
      System::is_small, Inline<>,
      Indirect<VirtualStepper<typename System::Vector>, IndirectStepper<Type, Seen>>>;

 public:
  using Held = std::remove_reference_t<decltype(*std::declval<Holder&>())>;

  HeldStepper(const Type& method, System& system, const Stepping stepping)
      : holder_(std::in_place, method, static_cast<Seen&>(system), stepping) {}

  Held& operator*() { return *holder_; }
  const Held& operator*() const { return *const_cast<Holder&>(holder_); }

 private:
  Holder holder_;
};

/// The method that a problem runs in the place of the one that is named.
template <class Problem, Method Type>
struct MethodFor {
  static const Type& from(const Type& method) { return method; }
  /// What has the `make_consistent` of its stepper.
  template <AnySystem System>
  static StepperBase<System> starter(System& /*system*/) {
    return {};
  }
};

}  // namespace marcher::detail
