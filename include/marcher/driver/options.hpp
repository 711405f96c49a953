#pragma once

#include <concepts>
#include <cstdint>
#include <functional>
#include <limits>
#include <optional>
#include <ostream>
#include <ranges>
#include <string_view>
#include <vector>

#include <marcher/core/tolerance.hpp>
#include <marcher/driver/events/event.hpp>
#include <marcher/system/equations.hpp>

namespace marcher {

/// What an observer may answer.
enum class Flow : bool { proceed, stop };

/// One trial step, for `Options::trace`.
struct TrialStep {
  double time = 0;  ///< at its start
  double size = 0;
  double error = 0;  ///< in units of the tolerance
  bool accepted = false;
  std::string_view reason;  ///< for a rejection
  int component = -1;       ///< that caused it, or -1

  friend std::ostream& operator<<(std::ostream& stream, const TrialStep& step) {
    stream << detail::text({"t = ", step.time, ", h = ", step.size, ", error ", step.error, ": ",
                            step.accepted ? "accepted" : step.reason});
    return step.component < 0 ? stream : stream << " in component " << step.component;
  }
};

namespace detail {

enum class OutputKind : std::uint8_t { every_step, final_only, chosen_times };

template <class Number>
concept PlainNumber = std::is_arithmetic_v<Number> || std::convertible_to<Number, Phrase>;

template <RealNumber Time>
struct Output {
  Output() : kind(OutputKind::every_step), is_set(false) {}
  Output(OutputKind chosen_kind) : kind(chosen_kind) {}
  Output(std::initializer_list<Time> chosen) : times(chosen) {}
  template <std::convertible_to<List<Time>> Range>
  Output(const Range& chosen) : times(chosen) {}

  OutputKind kind = OutputKind::chosen_times;
  bool is_set = true;
  List<Time> times;
};

inline constexpr double default_most_steps = 1e6;

/// A count that may be written as any number, such as 1e6.
struct Count {
  Count() = default;
  template <class Number>
  requires std::is_arithmetic_v<Number> Count(Number number) : value(static_cast<double>(number)) {}

  std::optional<double> value;
};

/// Holds a callable (t, y) that returns a Flow, or nothing.
template <RealNumber Time, StateVector Vector>
struct Observer : std::function<Flow(const Time&, const Vector&)> {
  Observer() noexcept {}
  template <std::invocable<const Time&, const Vector&> Callable>
  requires(!std::same_as<Callable, Observer>) Observer(Callable callable)
      : std::function<Flow(const Time&, const Vector&)>(
            [callable = std::move(callable)](const Time& t, const Vector& y) mutable {
              using Result = decltype(callable(t, y));
              static_assert(std::is_void_v<Result> || std::same_as<Result, Flow>,
                            "marcher: an observer returns nothing, or Flow::proceed or Flow::stop");
              if constexpr (std::is_void_v<Result>) {
                callable(t, y);
                return Flow::proceed;
              } else {
                return callable(t, y);
              }
            }) {}
};

}  // namespace detail

/// Keeps the state after every step, and the dense output between them.
inline constexpr detail::OutputKind every_step = detail::OutputKind::every_step;
/// Keeps the last state alone.
inline constexpr detail::OutputKind final_only = detail::OutputKind::final_only;

/// The times between which a run goes. `end` may lie before `start`, and may be infinite.
template <detail::RealNumber Time = double>
struct Span {
  template <detail::PlainNumber Start, detail::PlainNumber End>
  Span(const Start& from, const End& to)
      : start(static_cast<Time>(from)), end(static_cast<Time>(to)) {}

  Time start;
  Time end;
};

/// The settings of a run with the given type of state. Step sizes are positive in either direction.
template <StateVector Vector = Eigen::VectorXd>
struct Options {
  using Time = detail::TimeOf<typename Vector::Scalar>;

  Tolerance rtol = std::same_as<detail::RealOf<typename Vector::Scalar>, float> ? 1e-4 : 1e-6;
  Tolerance atol = std::same_as<detail::RealOf<typename Vector::Scalar>, float> ? 1e-6 : 1e-9;
  Time fixed_step = 0;  ///< 0 for adaptive steps
  Time first_step = 0;  ///< 0 to have it estimated
  Time max_step = detail::infinity<Time>();
  /// Accepted steps. If left out: a million adaptive ones, or as many fixed ones as the span holds.
  detail::Count max_steps{};
  /// Times at which the model jumps or kinks. The run lands on each, and starts afresh there.
  detail::List<Time> stops{};
  /// `every_step`, `final_only`, or a list of times in the order of the run.
  detail::Output<Time> output{};
  std::vector<Event<Vector>> events{};
  /// Called with (t, y) at the start and after each accepted step. It may return `Flow::stop`.
  detail::Observer<Time, Vector> observer{};
  /// The components that must not fall below zero.
  detail::List<Eigen::Index> non_negative{};
  Initialisation initialisation = Initialisation::solve;
  /// Called after each trial step, accepted or not.
  std::function<void(const TrialStep&)> trace{};
  /// How often a fixed step that fails may be halved. The substeps end on the grid again.
  int max_halvings = 0;
  /// Limits that the unknowns stay within: one for all, or one for each. Infinite ones do not
  /// count.
  Tolerance lower_bounds = std::numeric_limits<double>::lowest();
  Tolerance upper_bounds = std::numeric_limits<double>::max();
  /// Ends the run when the state has stopped moving, and fails it if the span ends first.
  bool until_steady = false;
  /// The bytes of states that `loss_gradient` may store. Beyond that, it computes steps again.
  double memory = 256e6;
};

}  // namespace marcher
