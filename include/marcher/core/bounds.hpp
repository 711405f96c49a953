#pragma once

#include <vector>

#include <marcher/core/outcome.hpp>

namespace marcher::detail {

/// A limit on one component: sign * (y - limit) is never negative.
struct Bound {
  Index component;
  int sign = 1;
  double limit = 0;
  Fault fault = Fault::negative_component;  ///< of a step that breaks it, which tells its origin

  /// By how much y lies beyond it.
  template <StateVector Vector>
  [[nodiscard]] RealOf<ScalarOf<Vector>> excess(const Vector& y) const {
    return sign * (static_cast<RealOf<ScalarOf<Vector>>>(limit) - primal(y[component]));
  }
};

using Bounds = std::vector<Bound>;

template <StateVector Vector>
void clip(Vector& y, const Bounds& bounds) {
  for (const Bound& bound : bounds) {
    if (bound.excess(y) > 0)
      y[bound.component] = static_cast<RealOf<ScalarOf<Vector>>>(bound.limit);
  }
}

}  // namespace marcher::detail
