#pragma once

#include <array>
#include <concepts>
#include <functional>
#include <limits>
#include <numbers>
#include <utility>

#include <marcher/autodiff/dual.hpp>
#include <marcher/models/common/parameter_checks.hpp>

namespace marcher::models {

/// A function of time that drives a model: a constant, or a callable that is generic in its
/// argument, such as `[](auto t) { return 10 * t * t; }`. Its first two derivatives are automatic.
class Waveform {
 public:
  Waveform(double constant = 0) : function_([constant](const Jet&) { return Jet(constant); }) {
    check_parameter("a constant waveform", constant);
  }

  template <class Function>
  requires(!std::same_as<Function, Waveform> && std::invocable<Function, double>)
      Waveform(Function function) {
    static_assert(std::invocable<Function, Jet>,
                  "marcher: a waveform is differentiated, so write it as [](auto t) { ... }");
    function_ = std::move(function);
  }

  /// amplitude sin(2 pi frequency t).
  static Waveform sine(double amplitude, double frequency) {
    check_parameter("the amplitude", amplitude);
    detail::check_positive("the frequency", frequency);
    return [amplitude, rate = 2 * std::numbers::pi * frequency](auto t) {
      using std::sin;
      return amplitude * sin(rate * t);
    };
  }

  auto operator()(const auto& t) const { return derivative<0>(expand(t), t); }
  auto rate(const auto& t) const { return derivative<1>(expand(t), t); }

 private:
  using Jet = Dual<Dual<double>>;
  using Derivatives = std::array<double, 3>;

  Derivatives expand(const auto& t) const {
    const Jet jet = function_(Jet::variable(Dual<double>::variable(static_cast<double>(t))));
    return {jet.value().value(), jet.derivative().value(), jet.derivative().derivative()};
  }

  /// The chain rule, one level of a dual time after another.
  template <std::size_t Order, class Time>
  static auto derivative(const Derivatives& known, const Time& t) {
    if constexpr (!std::is_arithmetic_v<Time>) {
      const auto slope = derivative<Order + 1>(known, t.value());
      return Time::from(derivative<Order>(known, t.value()),
                        [&](int direction) { return slope * t.derivative(direction); });
    } else if constexpr (Order < std::tuple_size_v<Derivatives>) {
      return known[Order];
    } else {
      return std::numeric_limits<double>::quiet_NaN();
    }
  }

  std::function<Jet(const Jet&)> function_;
};

}  // namespace marcher::models
