#pragma once

#include <array>
#include <concepts>
#include <cstddef>
#include <type_traits>

#include <marcher/core/text.hpp>
#include <marcher/core/vector.hpp>

namespace marcher::detail {

/// A state of Odeint's, such as std::vector<double> or std::array<double, 3>.
template <class State>
concept OdeintState = std::copyable<State> && requires(State& state) {
  requires RealNumber<typename State::value_type>;
  state.size();
  { state[0] } -> std::convertible_to<typename State::value_type>;
};

template <OdeintState State>
inline constexpr int size_of_state = Eigen::Dynamic;
template <class Scalar, std::size_t Size>
inline constexpr int size_of_state<std::array<Scalar, Size>> = static_cast<int>(Size);

template <OdeintState State>
using VectorFor = Eigen::Vector<typename State::value_type, size_of_state<State>>;

/// Copies between any two kinds of state.
template <OdeintState Source, OdeintState Target>
void copy_state(const Source& source, Target& target) {
  using Size = decltype(target.size());
  const auto size = static_cast<Size>(source.size());
  if constexpr (requires { target.resize(size); }) {
    if (target.size() != size) target.resize(size);
  }
  if (target.size() != size)
    refuse({"a state has size ", size, ", and should have ", target.size()});
  for (Size row = 0; row < size; ++row) {
    target[row] = source[static_cast<decltype(source.size())>(row)];
  }
}

template <OdeintState Target, OdeintState Source>
Target state_from(const Source& source) {
  Target target{};
  copy_state(source, target);
  return target;
}

}  // namespace marcher::detail
