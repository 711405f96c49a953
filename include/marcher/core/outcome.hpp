#pragma once

#include <cstdint>

#include <marcher/core/rows.hpp>

namespace marcher::detail {

/// Why a piece of work gave no usable result.
enum class Fault : std::uint8_t {
  none,
  large_error,
  non_finite_model,
  non_finite_state,
  non_finite_jacobian,
  singular_matrix,
  no_convergence,
  negative_component,
  out_of_bounds,
  out_of_domain,  ///< below zero, where the model was found not to be finite
  unstable_step,
  unsuitable_problem,  ///< which no shorter step can help; the stepper has the words
};

/// What a trial step, or a part of one, reports to its caller.
struct [[nodiscard]] Outcome {
  double error = 0;    ///< in units of the tolerance
  int component = -1;  ///< the unknown or equation at fault, if one is known
  Fault fault = Fault::none;

  static Outcome failure(Fault fault, Index component = -1, double error = 0) {
    return {error, static_cast<int>(component), fault};
  }
  [[nodiscard]] bool ok() const { return fault == Fault::none; }
};

template <DenseMatrix Vector>
[[gnu::always_inline]] inline Outcome check_finite(const Vector& vector, Fault fault) {
  if (all_finite(vector)) [[likely]] {
    return {};
  }
  return Outcome::failure(fault, first_non_finite(vector));
}

}  // namespace marcher::detail
