#pragma once

namespace marcher::models::detail {

/// A vector in space. With dual numbers, Eigen's compile and run far slower.
template <class Number>
struct Triple {
  Number x{}, y{}, z{};

  friend Triple operator+(const Triple& a, const Triple& b) {
    return {a.x + b.x, a.y + b.y, a.z + b.z};
  }
  friend Triple operator-(const Triple& a, const Triple& b) {
    return {a.x - b.x, a.y - b.y, a.z - b.z};
  }
  template <class Factor>
  friend Triple operator*(const Factor& factor, const Triple& a) {
    return {factor * a.x, factor * a.y, factor * a.z};
  }
};

template <class Number, class Other>
inline Number dot(const Triple<Number>& a, const Triple<Other>& b) {
  return a.x * b.x + a.y * b.y + a.z * b.z;
}

template <class Number, class Other>
inline Triple<Number> cross(const Triple<Number>& a, const Triple<Other>& b) {
  return {a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x};
}

}  // namespace marcher::models::detail
