#pragma once

#include <concepts>
#include <cstdint>
#include <functional>

#include <marcher/core/indirect.hpp>
#include <marcher/core/vector.hpp>

namespace marcher {

/// How a condition passes through zero, in the order in which the run visits times.
enum class Direction : std::int8_t { falling = -1, any = 0, rising = 1 };

namespace detail {

/// Holds a callable (t, y) or (t, y, problem).
template <class Result, RealNumber Time, class State>
class EventFunction {
 public:
  EventFunction() noexcept {}  // defaulted, it crashes g++ 12 in nested braces

  template <std::invocable<const Time&, State&> Function>
  EventFunction(Function function)
      : function_(
            [function = std::move(function)](const Time& t, State& y, ProblemReference) mutable {
              return static_cast<Result>(function(t, y));
            }) {}

  template <std::invocable<const Time&, State&, ProblemReference> Function>
  EventFunction(Function function)
      : function_([function = std::move(function)](const Time& t, State& y,
                                                   ProblemReference problem) mutable {
          return static_cast<Result>(function(t, y, problem));
        }) {}

  explicit operator bool() const { return static_cast<bool>(function_); }
  Result operator()(const Time& t, State& y, ProblemReference problem) const {
    return function_(t, y, problem);
  }

 private:
  std::function<Result(const Time&, State&, ProblemReference)> function_;
};

/// What a condition returns: the state's scalar, its real type if that is complex, and never less
/// than the precision of time.
template <class Scalar>
using ConditionValue = std::conditional_t<(ScalarTraits<Scalar>::parts > 1 && !is_complex<Scalar>),
                                          Scalar, TimeOf<Scalar>>;

}  // namespace detail

/// Something that happens when a function of time and state passes through zero.
/// Both functions may take the run's copy of the problem as a third parameter, named by its type.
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
