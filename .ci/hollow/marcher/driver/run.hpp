#pragma once

// What clang-tidy sees in place of the real Run while it reads the tests, examples and benchmarks.
// Otherwise it would visit a whole solver for each call of `solve`, which takes many times as long.

#include <cstdlib>

#include <marcher/driver/recorder.hpp>
#include <marcher/driver/step_loop.hpp>
#include <marcher/driver/validation.hpp>

namespace marcher::detail {

template <AnySystem System, class StepperType>
struct Run {
  using Vector = typename System::Vector;
  using Time = typename System::Time;

  explicit Run(auto&&... /*arguments*/) {}

  bool step_towards(const Time& /*target*/) { std::abort(); }
  void advance_to(const Time& /*target*/) { std::abort(); }
  bool modify(auto&& /*change*/) { std::abort(); }
  Vector state_at(const Time& /*t*/) const { std::abort(); }
  Solution<Vector> solution() const { std::abort(); }
  const Time& time() const { std::abort(); }
  const Vector& state() const { std::abort(); }
  System& system() const { std::abort(); }
  const Schedule<Time>& schedule() const { std::abort(); }
  const Recorder<Vector>& recorder() const { std::abort(); }
};

}  // namespace marcher::detail
