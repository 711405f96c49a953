#pragma once

#include <marcher/core/vector.hpp>

namespace marcher {

/// The start of a mechanical problem: positions and velocities, as in `Motion{q0, v0}`.
template <StateVector Vector>
struct Motion {
  Vector q;
  Vector v;
};

/// Either may be an Eigen expression, such as `Vector3d::Zero()`. The positions set the type.
template <detail::DenseMatrix Positions, detail::DenseMatrix Velocities>
Motion(Positions, Velocities) -> Motion<typename Positions::PlainObject>;

}  // namespace marcher
