#pragma once

#include <any>
#include <list>

#include <marcher/core/rows.hpp>

namespace marcher::detail {

/// Working storage for code that is generic in its scalar, and so cannot list its types ahead.
/// Each line of code gets one object of each type, made at its first call and kept from then on.
class Scratch {
 public:
  struct Place {
    const char* file;
    int line;

    static Place here(const char* file = __builtin_FILE(), int line = __builtin_LINE()) {
      return {file, line};
    }
  };

  template <class Type>
  Type& at(const Place& place) const {
    for (auto& [owner, object] : objects_) {
      if (owner.line != place.line || owner.file != place.file) continue;
      if (auto* const found = std::any_cast<Type>(&object)) return *found;
    }
    return objects_.emplace_back(place, std::any()).second.template emplace<Type>();
  }

 private:
  mutable std::list<std::pair<Place, std::any>> objects_;
};

/// A matrix to work in, for `auto&&`: a new one if its size is fixed, else a kept one with old
/// values.
template <DenseMatrix Matrix>
decltype(auto) borrow(const Scratch& scratch, Index height, Index width = 1,
                      const Scratch::Place& place = Scratch::Place::here()) {
  if constexpr (Matrix::SizeAtCompileTime == Eigen::Dynamic) {
    Matrix& matrix = scratch.at<Matrix>(place);
    matrix.resize(height, width);
    return (matrix);
  } else {
    return zeros<Matrix>(height, width);
  }
}

/// A matrix of fixed size, unless that would be too large for the stack.
template <class Scalar, int Height, int Width>
using WorkMatrix =
    std::conditional_t<(Height > 0 && Width > 0 &&
                        sizeof(Scalar) * Height * Width <= EIGEN_STACK_ALLOCATION_LIMIT),
                       Eigen::Matrix<Scalar, Height, Width>, Eigen::MatrixX<Scalar>>;

}  // namespace marcher::detail
