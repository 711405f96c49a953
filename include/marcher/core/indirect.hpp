#pragma once

// The two ways in which code that is compiled once reaches code that depends on the user's types.

#include <concepts>
#include <memory>
#include <typeinfo>
#include <utility>
#include <vector>

#include <marcher/core/text.hpp>

namespace marcher::detail {

/// Not inline, so that where it is compiled elsewhere, `Actual` is never even instantiated.
template <class Base, class Actual, class... Arguments>
std::unique_ptr<Base> make_indirect(Arguments&... arguments) {
  return std::make_unique<Actual>(arguments...);
}

/// Owns an `Actual` by its interface. Unlike a virtual `clone`, the copy is compiled only if it is
/// made, so that a user's types need not be copyable.
template <class Base, class Actual>
class Indirect {
 public:
  template <class... Arguments>
  explicit Indirect(std::in_place_t /*tag*/, Arguments&... arguments)
      : item_(make_indirect<Base, Actual>(arguments...)) {}
  Indirect(const Indirect& other)
      : item_(std::make_unique<Actual>(static_cast<const Actual&>(*other.item_))) {}
  Indirect(Indirect&&) noexcept = default;
  Indirect& operator=(Indirect other) noexcept {
    item_.swap(other.item_);
    return *this;
  }
  ~Indirect() = default;

  Base& operator*() { return *item_; }

 private:
  std::unique_ptr<Base> item_;
};

/// Several of them, each made when it is first asked for.
template <class Base, class Actual>
class IndirectList {
 public:
  template <class Context, class Setting>
  [[gnu::noinline]] Base& at(std::size_t number, Context& context, const Setting& setting) {
    if (number == items_.size()) items_.emplace_back(std::in_place, context, setting);
    return *items_[number];
  }

 private:
  std::vector<Indirect<Base, Actual>> items_;
};

/// The run's copy of the problem. It converts to a reference to the problem's own type.
class ProblemReference {
 public:
  template <class Problem>
  requires(!std::same_as<std::remove_const_t<Problem>, ProblemReference>) explicit ProblemReference(
      Problem& problem)
      : address_(&problem), type_(&typeid(Problem*)) {}

  template <class Problem>
  operator Problem&() const {
    if (*type_ != typeid(Problem*) && *type_ != typeid(std::remove_const_t<Problem>*)) {
      refuse({"an event's third parameter must be a reference to the type of the problem"});
    }
    return *static_cast<Problem*>(const_cast<void*>(address_));
  }

 private:
  const void* address_;
  const std::type_info* type_;
};

}  // namespace marcher::detail
