#pragma once

#include <cstdint>
#include <stdexcept>

namespace marcher {

/// Where a run stands. Everything after `stopped` is a failure, but for `steady_state`.
enum class Status : std::uint8_t {
  running,
  finished,  ///< at the end of the span
  terminal_event,
  stopped,       ///< by the observer
  inconsistent,  ///< no consistent state and slope, at the start or after a jump
  not_finite,    ///< NaN or infinity that no shorter step avoids
  singular_matrix,
  no_convergence,  ///< of Newton's method
  step_too_small,  ///< the error asks for steps that time cannot resolve
  too_many_steps,
  tolerance_too_small,  ///< for the precision of the scalar
  events_accumulate,
  out_of_bounds,
  unsuitable_problem,  ///< the model broke a condition of the method or view
  unstable,            ///< a fixed explicit step is past the method's stability limit
  exception_thrown,    ///< by a member of an ensemble
  chattering,          ///< the state slides along a jump in the model
  never_ended,         ///< nothing ended an endless span
  no_steady_state,
  steady_state,  ///< what `until_steady` asks for
};

/// Thrown when a result is asked of a run that did not produce it.
class RunError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

namespace detail {

constexpr bool is_failure(Status status) {
  return status > Status::stopped && status != Status::steady_state;
}

}  // namespace detail
}  // namespace marcher
