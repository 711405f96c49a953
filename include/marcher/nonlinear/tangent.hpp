#pragma once

#include <utility>

#include <marcher/autodiff/small_jacobian.hpp>
#include <marcher/autodiff/sparse_jacobian.hpp>
#include <marcher/linear/assembly.hpp>

namespace marcher::detail {

/// The Jacobian of function(x, value), by dual numbers or by differences.
template <StateVector Vector, bool Automatic>
class DerivedTangent {
 public:
  explicit DerivedTangent(Index size)
      : jacobian_(size), norm_(1e-6, 1e-9, size), scale_(zeros<Vector>(size)) {
    if constexpr (!is_small_vector<Vector>) jacobian_.expect_nesting();
  }

  /// The matrix of the last `list`.
  [[nodiscard]] const auto& matrix() const { return jacobian_.matrix(); }

  /// `base` is what x is added to, which differences must allow for.
  void list(auto&& function, const Vector& x, const Vector& base, auto&& add) {
    for (Index row = 0; row < x.size(); ++row)
      scale_[row] = magnitude(base[row]) + magnitude(x[row]);
    // Flattening a function of nested dual numbers would take minutes to compile.
    const auto apart = [&](const auto& point, auto& value) __attribute__((noinline)) {
      function(point, value);
    };
    jacobian_.evaluate(apart, x, {scale_, norm_});
    for_each_entry(std::as_const(jacobian_).matrix(), add);
  }

 private:
  std::conditional_t<is_small_vector<Vector>, SmallJacobian<Vector, Automatic>,
                     SparseJacobian<Vector, Automatic>>
      jacobian_;
  Norm<Vector> norm_;
  Vector scale_;
};

}  // namespace marcher::detail
