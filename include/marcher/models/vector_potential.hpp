#pragma once

#include <Eigen/Core>
#include <array>
#include <concepts>
#include <functional>

#include <marcher/autodiff/dual.hpp>

namespace marcher::models {

/// A magnetic vector potential: a callable of (x, y, z) that returns three components, such as
/// `[](auto x, auto y, auto z) { return std::array{-y / 2, x / 2, 0 * z}; }`. Its derivatives are
/// automatic if it is generic, and central differences if it takes plain doubles.
class VectorPotential {
 public:
  struct Value {
    Eigen::Vector3d value;
    std::array<Eigen::Vector3d, 3> slopes;  ///< along x, y and z
  };

  template <std::invocable<double, double, double> Function>
  VectorPotential(Function function) {
    function_ = [function](const Eigen::Vector3d& x, [[maybe_unused]] double size) {
      Value result;
      for (std::size_t axis = 0; axis < 3; ++axis) {
        const auto along = [&](const auto& shift) {
          const auto moved = [&](std::size_t part) {
            return x.data()[part] + (part == axis ? 1.0 : 0.0) * shift;
          };
          return function(moved(0), moved(1), moved(2));
        };
        if constexpr (std::invocable<Function, Number, Number, Number>) {
          const auto a = along(Number::variable(0.0));
          result.value = {a[0].value(), a[1].value(), a[2].value()};
          result.slopes[axis] = {a[0].derivative(), a[1].derivative(), a[2].derivative()};
        } else {
          const double step = 1e-4 * size;
          if (axis == 0) result.value = to_vector(along(0.0));
          result.slopes[axis] = (to_vector(along(step)) - to_vector(along(-step))) / (2 * step);
        }
      }
      return result;
    };
  }

  /// Differences reach over a small part of `size`, a length on which the potential is smooth.
  Value operator()(const Eigen::Vector3d& point, double size) const {
    return function_(point, size);
  }

 private:
  using Number = Dual<double>;

  static Eigen::Vector3d to_vector(const auto& a) { return {a[0], a[1], a[2]}; }

  std::function<Value(const Eigen::Vector3d&, double)> function_;
};

}  // namespace marcher::models
