#pragma once

// Dual numbers, their functions, and what Eigen needs to mix them with constants.

#include <Eigen/Core>

#include <marcher/autodiff/dual_functions.hpp>
#include <marcher/autodiff/dual_number.hpp>

namespace Eigen {

template <class Value, int Directions>
struct NumTraits<marcher::Dual<Value, Directions>>
    : GenericNumTraits<marcher::Dual<Value, Directions>> {
  using Real = marcher::Dual<Value, Directions>;
  using NonInteger = Real;
  using Nested = Real;
  using Literal = marcher::detail::ConstantOf<marcher::detail::RealOf<Value>>;
  enum {
    RequireInitialization = 1,
    ReadCost = Directions + 1,
    AddCost = Directions + 1,
    MulCost = 3 * Directions + 1,
  };
  static Real dummy_precision() { return NumTraits<Value>::dummy_precision(); }
};

// Integers are left out, so that Eigen promotes them as it does for a matrix of doubles.
template <class Value, int Directions, marcher::detail::ConstantFor<Value> Number, class Operation>
requires(!std::integral<Number>) struct ScalarBinaryOpTraits<marcher::Dual<Value, Directions>,
                                                             Number, Operation> {
  using ReturnType = marcher::Dual<Value, Directions>;
};

template <class Value, int Directions, marcher::detail::ConstantFor<Value> Number, class Operation>
requires(!std::integral<Number>) struct ScalarBinaryOpTraits<
    Number, marcher::Dual<Value, Directions>, Operation> {
  using ReturnType = marcher::Dual<Value, Directions>;
};

}  // namespace Eigen
