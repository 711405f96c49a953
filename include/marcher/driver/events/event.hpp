#pragma once

#include <concepts>
#include <cstdint>
#include <functional>
#include <vector>

#include <marcher/autodiff/active_number.hpp>
#include <marcher/core/indirect.hpp>
#include <marcher/core/vector.hpp>
#include <marcher/driver/events/instant.hpp>

namespace marcher {

/// How a condition passes through zero, in the order in which the run visits times.
enum class Direction : std::int8_t { falling = -1, any = 0, rising = 1 };

namespace detail {

/// A std::vector that any range of numbers converts to.
template <class Element>
struct List : std::vector<Element> {
  List() noexcept {}
  List(std::initializer_list<Element> elements) : std::vector<Element>(elements) {}
  template <class Range>
  requires requires(const Range& range) { static_cast<Element>(*std::begin(range)); }
  List(const Range& range) {
    for (const auto& element : range) this->push_back(static_cast<Element>(element));
  }
};

/// Holds a callable (t, y) or (t, y, problem). An action may take its `Instant` last.
template <class Result, RealNumber Time, class State>
class EventFunction {
  template <class Function, class... More>
  static constexpr bool takes = std::is_invocable_v<Function&, const Time&, State&, More...>;

  /// True is a positive value, and false a negative one.
  template <class Function>
  static Result call(Function& function, auto&... arguments) {
    if constexpr (!std::is_void_v<Result> && std::same_as<decltype(function(arguments...)), bool>) {
      return Result(function(arguments...) ? 1 : -1);
    } else {
      return static_cast<Result>(function(arguments...));
    }
  }

 public:
  EventFunction() noexcept {}  // defaulted, it crashes g++ 12 in nested braces

  template <class Function>
  requires(!std::same_as<Function, EventFunction>) &&
      (takes<Function> || takes<Function, ProblemReference> ||
       (std::is_void_v<Result> && takes<Function, ProblemReference, Instant<Time>&>))
          EventFunction(Function function)
      : function_([function = std::move(function)](const Time& t, State& y,
                                                   ProblemReference problem,
                                                   Instant<Time>* instant) mutable {
          if constexpr (takes<Function>) {
            return call(function, t, y);
          } else if constexpr (!takes<Function, ProblemReference>) {
            return call(function, t, y, problem, *instant);
          } else if constexpr (requires {
                                 requires std::is_void_v<Result> && takes < Function, Instant<Time>
                                 & > &&!takes<Function, Unused&>;
                               }) {
            return call(function, t, y, *instant);
          } else {
            return call(function, t, y, problem);
          }
        }) {}

  explicit operator bool() const { return static_cast<bool>(function_); }
  Result operator()(const Time& t, State& y, ProblemReference problem,
                    Instant<Time>* instant = nullptr) const {
    return function_(t, y, problem, instant);
  }

 private:
  std::function<Result(const Time&, State&, ProblemReference, Instant<Time>*)> function_;
};

/// What a condition returns: the state's scalar, its real type if that is complex, and never less
/// than the precision of time.
template <class Scalar>
using ConditionValue = std::conditional_t<is_active<Scalar>, Scalar, TimeOf<Scalar>>;

}  // namespace detail

/// Something that happens when a function of time and state changes its sign, or at known times.
/// Both functions may take the run's copy of the problem as a third parameter, named by its type.
/// The action may take an `Instant<>&` as its last.
///
///     {.condition = [](double, const auto& y) { return y[0]; },
///      .direction = marcher::Direction::falling,
///      .action = [](double, auto& y, Ball& ball) { y[1] *= -ball.restitution; }}
template <StateVector Vector = Eigen::VectorXd>
struct Event {
  using Time = detail::TimeOf<typename Vector::Scalar>;

  detail::EventFunction<detail::ConditionValue<typename Vector::Scalar>, Time, const Vector>
      condition{};
  Direction direction = Direction::any;
  bool terminal = false;
  detail::EventFunction<void, Time, Vector> action{};
  detail::List<Time> times{};  ///< at which it fires, whatever its condition does
  Time period = 0;             ///< repeats each of `times`, or else the start of the span
  /// Whether it also fires if it is past zero at the start, or is carried there by an action.
  bool fires_when_past = false;
  /// Whether the model changes its law where the condition changes its sign. No step crosses that.
  bool is_switch = false;
};

/// An event that took place.
template <StateVector Vector>
struct EventRecord {
  int index;  ///< in `Options::events`
  detail::TimeOf<typename Vector::Scalar> time;
  Vector state;  ///< before any action
  Direction direction;
};

}  // namespace marcher
