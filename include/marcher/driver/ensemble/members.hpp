#pragma once

#include <array>
#include <cstddef>
#include <span>
#include <type_traits>
#include <variant>

#include <marcher/core/lanes.hpp>
#include <marcher/problem/start.hpp>

namespace marcher {

/// A start with parameters of its own: a member of an ensemble, or what derivatives are taken by.
template <std::copy_constructible Start, std::copyable Parameters = double>
struct Member {
  Start start;
  Parameters parameters;
};

namespace detail {

/// An Eigen expression, such as `VectorXd::Zero(3)`, is kept as a vector.
template <class Value>
struct Kept : std::type_identity<Value> {};
template <DenseMatrix Value>
requires(!std::copyable<Value>) struct Kept<Value>
    : std::type_identity<typename Value::PlainObject> {
};

}  // namespace detail

template <class Start, class Parameters>
Member(Start, Parameters)
    -> Member<typename detail::Kept<Start>::type, typename detail::Kept<Parameters>::type>;

namespace detail {

/// The counterpart in lanes of a member's parameters, if there is one.
template <class Parameters, class Number>
struct ParametersInLanes : std::type_identity<void> {};
template <class Number>
struct ParametersInLanes<double, Number> : std::type_identity<Number> {};
template <std::size_t Size, class Number>
struct ParametersInLanes<std::array<double, Size>, Number>
    : std::type_identity<std::array<Number, Size>> {};
template <int Size, class Number>
requires(Size > 0) struct ParametersInLanes<Eigen::Vector<double, Size>, Number>
    : std::type_identity<Eigen::Vector<Number, Size>> {
};

/// The members of an ensemble that share one problem, and differ in their start.
template <class Given, class Item>
struct Members {
  using Problem = Given;
  using Start = Item;
  using Vector = StateOf<Problem, Start>;
  template <class Number>
  using InLanes = std::monostate;
  template <class Parameters>
  using ProblemFor = Given;
  static constexpr bool wants_lanes = is_laned<Given>;

  [[nodiscard]] const Start& start(std::size_t member) const { return items[member]; }
  [[nodiscard]] Problem problem(std::size_t /*member*/) const { return given; }
  [[nodiscard]] Problem problem_for(std::monostate /*parameters*/) const { return given; }
  static void load_parameters(std::size_t, int, bool, std::monostate&) {}

  const Given& given;
  std::span<const Item> items;
};

/// The members of an ensemble whose problems a function makes from their parameters.
template <class Given, class StartType, class Parameters>
struct Members<Given, Member<StartType, Parameters>> {
  static_assert(std::invocable<ModelOf<const Given>&, const Parameters&>,
                "marcher: for members with parameters, the first argument of solve_ensemble is a "
                "function that makes the problem from them");

  template <class Number>
  using InLanes = typename ParametersInLanes<Parameters, Number>::type;
  template <class Any>
  using ProblemFor = std::invoke_result_t<ModelOf<const Given>&, const Any&>;
  using Problem = ProblemFor<Parameters>;
  using Start = StartType;
  using Vector = StateOf<Problem, Start>;
  static constexpr bool wants_lanes = is_laned<Given> || is_laned<Problem>;

  [[nodiscard]] const Start& start(std::size_t member) const { return items[member].start; }
  [[nodiscard]] Problem problem(std::size_t member) const {
    return problem_for(items[member].parameters);
  }
  template <class Any>
  [[nodiscard]] ProblemFor<Any> problem_for(const Any& parameters) const {
    return model_of(given)(parameters);
  }
  void load_parameters(std::size_t member, int lane, bool in_all_lanes, auto& lanes) const {
    for (int each = 0; each < native_lanes; ++each) {
      if (each == lane || in_all_lanes) set_lane(lanes, each, items[member].parameters);
    }
  }

  const Given& given;
  std::span<const Member<StartType, Parameters>> items;
};

template <class Type>
concept MemberList = requires(const Type& members) {
  members.start(0);
  members.problem(0);
};

}  // namespace detail
}  // namespace marcher
