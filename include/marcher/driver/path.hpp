#pragma once

#include <marcher/core/interpolant.hpp>
#include <marcher/core/step.hpp>

namespace marcher::detail {

/// A step with its dense output.
template <StateVector Vector>
struct Path {
  using Real = RealOf<ScalarOf<Vector>>;
  using Time = TimeOf<ScalarOf<Vector>>;

  const Step<Time>& step;
  const Vector& start;
  const Vector& end;
  const Interpolant<Vector>& interpolant;

  void evaluate(const Time& t, Vector& state) const {
    if (t == step.start || t == step.end) {
      state = t == step.end ? end : start;
    } else {
      interpolant.evaluate(static_cast<Real>((t - step.start) / step.size), state);
    }
  }

  void evaluate(const Time& t, Vector& state, Vector& slope) const {
    interpolant.evaluate(static_cast<Real>((t - step.start) / step.size), state, slope);
    assign(slope, static_cast<Real>(1 / step.size) * rows(slope));
  }
};

}  // namespace marcher::detail
