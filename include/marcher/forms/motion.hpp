#pragma once

#include <marcher/core/text.hpp>
#include <marcher/core/vector.hpp>

namespace marcher {

/// The start of a mechanical problem: positions and velocities, as in `Motion{q0, v0}`.
template <StateVector Vector>
struct Motion {
  Vector q;
  Vector v;

  /// A state of the run, cut into vectors of the same sizes as these:
  /// `auto [q, v] = start.split(run.final_state())`.
  template <detail::DenseMatrix State>
  [[nodiscard]] Motion split(const State& state) const {
    if (state.size() != q.size() + v.size()) {
      detail::refuse({"split() got a state of size ", state.size(), ", but the motion has ",
                      q.size() + v.size(), " values"});
    }
    Motion parts = *this;
    for (Eigen::Index row = 0; row < state.size(); ++row)
      (row < q.size() ? parts.q[row] : parts.v[row - q.size()]) = state[row];
    return parts;
  }
};

/// Either may be an Eigen expression, such as `Vector3d::Zero()`. The positions set the type.
template <detail::DenseMatrix Positions, detail::DenseMatrix Velocities>
Motion(Positions, Velocities) -> Motion<typename Positions::PlainObject>;

}  // namespace marcher
