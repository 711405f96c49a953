#pragma once

#include <algorithm>
#include <cmath>

#include <marcher/core/norm.hpp>
#include <marcher/core/vector.hpp>

namespace marcher::detail {

/// Two increments for each unknown. The small one is relative to the unknown, and resolves its
/// nonlinearity. The large one is relative to the whole state, and survives in a sum such as
/// y0 + y1 + y2 - 1 when the unknown is tiny.
template <StateVector Vector>
class Increments {
 public:
  using Real = RealOf<typename Vector::Scalar>;

  /// For derivatives with respect to the state.
  Increments(const Vector& y, const Norm<Vector>& norm) : x_(y), y_(y), norm_(norm) {}

  /// For derivatives with respect to the slope, at a step of the given length. Models are mostly
  /// linear in the slope, so the large increment is as large as a slope can be.
  Increments(const Vector& slope, const Vector& y, const Norm<Vector>& norm, const Real& step)
      : x_(slope), y_(y), norm_(norm), rate_(1 / magnitude(step)), is_slope_(true) {}

  [[nodiscard]] Real small(Index index) const {
    return root_epsilon() * std::max<Real>(magnitude(x_[index]), rate_ * norm_.atol()[index]);
  }

  [[nodiscard]] Real large(Index index) const {
    if (state_in_atols_ == 0) measure_state();
    const Real typical = rate_ * state_in_atols_ * norm_.atol()[index];
    return std::max<Real>(small(index), is_slope_ ? typical : Real(root_epsilon() * typical));
  }

  static Real root_epsilon() {
    using std::sqrt;
    return sqrt(epsilon<Real>());
  }

 private:
  void measure_state() const {
    state_in_atols_ = 1 / root_epsilon();
    for (Index index = 0; index < y_.size(); ++index) {
      state_in_atols_ = std::max<Real>(state_in_atols_, magnitude(y_[index]) / norm_.atol()[index]);
    }
    state_in_atols_ = std::min<Real>(state_in_atols_, 1 / epsilon<Real>());
  }

  const Vector& x_;
  const Vector& y_;
  const Norm<Vector>& norm_;
  Real rate_ = 1;
  bool is_slope_ = false;
  mutable Real state_in_atols_ = 0;
};

/// Jacobians by forward differences. An entry takes the quotient of the large increment when that
/// of the small one agrees with it to within its own rounding noise, and the small one otherwise.
template <StateVector Vector>
class Differences {
 public:
  using Scalar = typename Vector::Scalar;
  using Real = RealOf<Scalar>;

  explicit Differences(Index size)
      : base_(zeros<Vector>(size)),
        shifted_(base_),
        value_(base_),
        noise_(zeros<RealVectorOf<Vector>>(size)) {}

  /// Fills the stored entries of `jacobian`. columns_of(c) lists the columns of colour c.
  template <AnyMatrix Matrix>
  [[gnu::noinline]] void fill(auto&& function, const Vector& x,
                              const Increments<Vector>& increments, int colours, auto&& columns_of,
                              Matrix& jacobian) {
    start_at(function, x);
    const auto sweep = [&](auto&& increment, auto&& store) {
      for (int colour = 0; colour < colours; ++colour) {
        for (const int column : columns_of(colour)) shift(x, column, increment(column));
        function(shifted_, value_);
        for (const int column : columns_of(colour)) {
          const Real step = primal(shifted_[column]) - primal(x[column]);
          for_each_in_column(jacobian, column, [&](Index row, Scalar& entry) {
            store(row, entry, Scalar((value_[row] - base_[row]) / step), step);
          });
          shifted_[column] = x[column];
        }
      }
    };
    bool alike = true;
    for (Index column = 0; alike && column < x.size(); ++column) {
      alike = increments.large(column) < 30 * increments.small(column);
    }
    sweep([&](int column) { return alike ? increments.small(column) : increments.large(column); },
          [](Index, Scalar& entry, const Scalar& quotient, const Real&) { entry = quotient; });
    estimate_noise(x, jacobian);
    if (alike) return;
    sweep([&](int column) { return increments.small(column); },
          [&](Index row, Scalar& entry, const Scalar& quotient, const Real& step) {
            const bool agree =
                is_finite(entry) && magnitude(Scalar((entry - quotient) * step)) <= noise_[row];
            if (!agree) entry = quotient;
          });
  }

  /// Makes x the point from which `change` measures.
  void start_at(auto&& function, const Vector& x) {
    function(x, base_);
    shifted_ = x;
  }

  /// The change of the function when each unknown moves by increment(j) away from zero.
  const Vector& change(auto&& function, const Vector& x, auto&& increment) {
    for (Index column = 0; column < x.size(); ++column) shift(x, column, increment(column));
    function(shifted_, value_);
    subtract_from(value_, base_);
    return value_;
  }

  /// The point of the last `change`.
  [[nodiscard]] const Vector& shifted() const { return shifted_; }
  /// A bound on the rounding error in a difference of each row, as of the last `fill`.
  [[nodiscard]] const RealVectorOf<Vector>& noise() const { return noise_; }

 private:
  /// Moving away from zero keeps an unknown in the domain of sqrt or log.
  void shift(const Vector& x, Index column, const Real& increment) {
    shifted_[column] = x[column] + (primal(x[column]) < 0 ? Real(-increment) : increment);
  }

  template <AnyMatrix Matrix>
  void estimate_noise(const Vector& x, const Matrix& jacobian) {
    for (Index row = 0; row < x.size(); ++row) noise_[row] = magnitude(base_[row]);
    for_each_entry(jacobian, [&](Index row, Index column, const Scalar& entry) {
      if (is_finite(entry)) noise_[row] += magnitude(entry) * magnitude(x[column]);
    });
    assign(noise_, Real(4 * epsilon<Real>()) * rows(noise_));
  }

  Vector base_;
  Vector shifted_;
  Vector value_;
  RealVectorOf<Vector> noise_;
};

/// The derivative of function(length, value) at length 0, where it moves y along x and has the
/// value `base`. y moves by half its digits, or by a tolerance where it is small.
template <StateVector Vector>
void difference_along(auto&& function, const Norm<Vector>& norm, const Vector& y, const Vector& x,
                      const Vector& base, Vector& derivative) {
  using Real = RealOf<typename Vector::Scalar>;
  using std::sqrt;
  const Real root = Increments<Vector>::root_epsilon();
  const Real sum = sum_rows<Real>(rows(x), [&](Index row) -> Real {
    const Real ratio = magnitude(x[row]) / (root * magnitude(y[row]) + norm.atol()[row]);
    return ratio * ratio;
  });
  const Real length = sum > 0 ? Real(sqrt(static_cast<Real>(x.size()) / sum)) : Real(1);
  function(length, derivative);
  assign(derivative, Real(1 / length) * (rows(derivative) - base));
}

/// The half-width of a central difference in a variable of the given size: the cube root of the
/// rounding error balances that against truncation.
inline double central_increment(double size) { return 6e-6 * size; }

/// An infinite slope, as of sqrt at 0, becomes zero. That treats the term explicitly, where a huge
/// slope would freeze it.
template <RealNumber Scalar>
void drop_infinite(Scalar& entry) {
  using std::isinf;
  if constexpr (assumes_finite && std::floating_point<Scalar>) {
    if (!is_finite(entry) && !is_nan(static_cast<double>(entry))) entry = 0;
  } else if (isinf(entry)) {
    entry = 0;
  }
}

/// Mends a Jacobian that dual numbers left with entries that are not finite. NaN comes from
/// 0 * infinity in a good model, and `by_differences` finds the limit.
template <AnyMatrix Matrix>
[[gnu::cold]] void mend_jacobian(Matrix& jacobian, auto&& by_differences) {
  for_each_entry(jacobian, [](Index, Index, auto& entry) { drop_infinite(entry); });
  if (!all_finite(jacobian)) by_differences();
}

}  // namespace marcher::detail
