#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <vector>

#include <marcher/core/fast_math.hpp>
#include <marcher/core/outcome.hpp>
#include <marcher/core/ranks.hpp>
#include <marcher/core/rows.hpp>
#include <marcher/core/tolerance.hpp>

namespace marcher::detail {

/// The root-mean-square norm in which 1 means "as large as atol + rtol |y|".
/// Apart from linear solves, only this class looks at the whole state. So where that is spread over
/// processes, all of them take the same decisions.
template <StateVector Vector>
class Norm {
 public:
  using Scalar = typename Vector::Scalar;
  using Real = RealOf<Scalar>;

  Norm(const Tolerance& rtol, const Tolerance& atol, Index size)
      : rtol_(zeros<RealVectorOf<Vector>>(size)),
        atol_(rtol_),
        weights_(zeros<Vector>(size)),
        inverse_size_(1.0 / static_cast<double>(size)),
        own_rows_(size) {
    if constexpr (assumes_finite) require_visible_nan();
    for (Index row = 0; row < size; ++row) {
      rtol_[row] = static_cast<Real>(rtol[row]);
      // The floor keeps a zero error of a zero component from becoming 0 / 0.
      atol_[row] = std::max(static_cast<Constant>(atol[row]), std::numeric_limits<Constant>::min());
      is_absolute_ = is_absolute_ || rtol[row] == 0;
    }
  }

  /// Makes the vectors that this norm sees slices of longer ones. `ranks` must outlive it.
  void spread_over(Ranks& ranks) {
    ranks_ = &ranks;
    inverse_size_ = 1 / ranks.sum(static_cast<double>(weights_.size()));
    is_absolute_ = ranks.sum(is_absolute_ ? 1 : 0) > 0;
  }

  [[nodiscard, gnu::always_inline]] bool is_spread() const {
    return Vector::RowsAtCompileTime == Eigen::Dynamic && ranks_ != nullptr;
  }

  /// Errors in an unknown of index k count h^(k-1) times (Hairer, Lubich and Roche 1989).
  /// No indices mean that all are 1.
  void set_indices(std::vector<int> indices) { indices_ = std::move(indices); }

  /// Leaves out all rows from `count` on. They keep their tolerances, as units.
  void count_only(Index count) {
    indices_.assign(static_cast<std::size_t>(weights_.size()), 1);
    inverse_size_ = 1.0 / static_cast<double>(count);
    set_own_rows(count);
  }

  [[nodiscard]] bool leaves_out_rows() const { return own_rows() < std::ssize(indices_); }

  /// Says that the rows from `count` on are derivatives of the unknowns, and no unknowns
  /// themselves.
  void set_own_rows(Index count) { own_rows_ = count; }
  [[nodiscard, gnu::always_inline]] Index own_rows() const {
    return Vector::RowsAtCompileTime == Eigen::Dynamic ? own_rows_ : weights_.size();
  }

  /// Fixes the weights for a step of the given length from y. Unknowns of index 3 are weighed by
  /// `relief` as well.
  void rescale(const Vector& y, const Real& step, const Real& relief = 1) {
    set_rows(
        rows(weights_), [&](Index row) __attribute__((always_inline)) {
          Scalar weight = y.data()[row];
          for (int part = 0; part < parts; ++part) {
            Traits::part(weight, part) = 1 / tolerance(row, Traits::part(weight, part));
          }
          return weight;
        });
    for (Index row = own_rows(); row < std::ssize(indices_); ++row) weights_[row] = 0;
    size_of_state_ = (*this)(y);
    for (Index row = 0; const int index : indices_) {
      for (int level = 1; level < index; ++level) {
        weights_[row] *= std::min(magnitude(step), Real(1));
      }
      if (index == 3) weights_[row] *= relief;
      ++row;
    }
  }

  /// The norm with the weights of the last `rescale`.
  template <RowExpression Source>
  [[gnu::always_inline]] double operator()(const Source& source) const {
    return std::sqrt(total(mean_square(source)));
  }

  /// Several columns give their quadratic mean.
  template <DenseMatrix Columns>
  double operator()(const Columns& columns) const {
    constexpr int count = Columns::ColsAtCompileTime;
    const Real sum = sum_rows<Real>(
        rows(weights_), [&](Index row) __attribute__((always_inline)) {
          Real squares = weighted_square(row, column(columns, 0)[row]);
#pragma GCC unroll 8
          for (int index = 1; index < count; ++index)
            squares += weighted_square(row, column(columns, index)[row]);
          return squares;
        });
    return std::sqrt(total(static_cast<double>(sum)) * (inverse_size_ / count));
  }

  /// The norm of a step's error, relative to the larger of the values at its ends. With unknowns of
  /// a higher index it takes the weights of the last `rescale` instead.
  template <RowSource Error>
  auto across(const Error& error, const Vector& y, const Vector& next) const {
    using std::max;
    auto source = rows(error);
    if constexpr (!is_lanes<Real>) {
      if (!indices_.empty()) return indexed(rows(error));
    }
    const Real sum = sum_rows<Real>(
        rows(y), [&](Index row) __attribute__((always_inline)) {
          const Scalar entry = source[row];
          return sum_parts([&](int part) __attribute__((always_inline))->Real {
            const Real larger = max(magnitude(Traits::part(y.data()[row], part)),
                                    magnitude(Traits::part(next.data()[row], part)));
            return Traits::part(entry, part) / (atol_.data()[row] + rtol_.data()[row] * larger);
          });
        });
    if constexpr (is_lanes<Real>) {
      return sqrt(sum * inverse_size_);
    } else {
      return std::sqrt(total(static_cast<double>(sum)) * inverse_size_);
    }
  }

  /// The inner product of the values, with the weights of the last `rescale`.
  [[nodiscard]] double inner(const Vector& left, const Vector& right) const {
    const Real sum = sum_rows<Real>(rows(left), [&](Index row) -> Real {
      const Real& weight = primal(weights_.data()[row]);
      return (weight * primal(left.data()[row])) * (weight * primal(right.data()[row]));
    });
    return total(static_cast<double>(sum)) * inverse_size_;
  }

  /// The largest of one value from each slice.
  [[nodiscard]] Ranks::Entry in_whole(double value, Index row = 0) const {
    return is_spread() ? ranks_->largest({value, row}) : Ranks::Entry{value, row};
  }

  /// Whether it holds in any slice.
  [[nodiscard, gnu::always_inline]] bool anywhere(bool holds) const {
    return is_spread() ? ranks_->sum(holds ? 1 : 0) > 0 : holds;
  }

  /// The sum of one number from each slice.
  [[nodiscard, gnu::always_inline]] double total(double part) const {
    return is_spread() ? ranks_->sum(part) : part;
  }

  [[nodiscard, gnu::always_inline]] bool all_finite(const Vector& vector) const {
    return !anywhere(!detail::all_finite(vector));
  }

  /// Names a component that is not finite, if there is one.
  [[gnu::always_inline]] Outcome check_finite(const Vector& vector, Fault fault) const {
    if (all_finite(vector)) [[likely]] {
      return {};
    }
    const Index row = first_non_finite(vector);
    return Outcome::failure(fault, in_whole(detail::all_finite(vector) ? 0 : 1, row).row);
  }

  /// The verdict on an error vector whose norm is `size`.
  [[gnu::always_inline]] Outcome judge(double size, const Vector& error) const {
    if (is_finite(size) && size <= 1) [[likely]] {
      return {.error = size};
    }
    return Outcome::failure(Fault::large_error, worst(error),
                            is_finite(size) ? size : std::numeric_limits<double>::max());
  }

  /// The row of the entry that weighs most.
  template <DenseMatrix Columns>
  [[nodiscard, gnu::noinline]] Index worst(const Columns& columns) const {
    const auto all = entries(columns);
    const Index size = weights_.size();
    const auto weight = [&](Index entry) { return weighted_square(entry % size, all[entry]); };
    const Index entry = largest_row(all.size(), weight);
    return in_whole(static_cast<double>(weight(entry)), entry % size).row;
  }

  [[nodiscard, gnu::always_inline]] Real tolerance(Index row, const Real& value) const {
    return atol_.data()[row] + rtol_.data()[row] * magnitude(value);
  }
  [[nodiscard]] const RealVectorOf<Vector>& rtol() const { return rtol_; }
  [[nodiscard]] const RealVectorOf<Vector>& atol() const { return atol_; }
  /// Whether some component has no relative tolerance, and so can outgrow its absolute one.
  [[nodiscard]] bool is_absolute() const { return is_absolute_; }

  /// Whether every component is well above its absolute tolerance.
  [[nodiscard]] bool resolves(const Vector& y) const {
    const Real unresolved = sum_rows<Real>(
        rows(y), [&](Index row) __attribute__((always_inline))->Real {
          return std::max<Real>(10 * atol_.data()[row] - magnitude(y.data()[row]), 0);
        });
    return !anywhere(unresolved > 0);
  }

  /// The norm of the state at the last `rescale`: about the reciprocal of the accuracy asked for.
  [[nodiscard]] double size_of_state() const { return size_of_state_; }
  /// The norm of one rounding error in that state.
  [[nodiscard]] double round_off() const {
    return static_cast<double>(epsilon<Real>()) * size_of_state_;
  }

  /// How far rounding errors in y can plausibly show in a solve: ill-conditioning amplifies them,
  /// and sums carry those of large components into small ones. Capped well below the tolerance.
  [[nodiscard]] double noise(const Vector& y) const {
    Real largest = 0;
    Real heaviest = 0;
    for (Index row = 0; row < y.size(); ++row) {
      largest = std::max(largest, magnitude(y.data()[row]));
      heaviest = std::max(heaviest, primal(weights_.data()[row]));
    }
    const double carried = in_whole(static_cast<double>(epsilon<Real>() * largest)).value *
                           in_whole(static_cast<double>(heaviest)).value;
    return std::max(8 * round_off(), std::min(1e5 * round_off() + 8 * carried, 0.1));
  }

 private:
  using Traits = ScalarTraits<Scalar>;
  using Constant = ConstantOf<Real>;
  static constexpr int parts = Traits::parts;

  /// The sum of the squares of ratio(part).
  [[gnu::always_inline]] static Real sum_parts(auto&& ratio) {
    const Real first = ratio(0);
    Real sum = first * first;
    for (int part = 1; part < parts; ++part) sum += ratio(part) * ratio(part);
    return sum;
  }

  [[nodiscard, gnu::always_inline]] Real weighted_square(Index row, const Scalar& entry) const {
    return sum_parts([&](int part) __attribute__((always_inline))->Real {
      return Traits::part(entry, part) * Traits::part(weights_.data()[row], part);
    });
  }

  template <RowExpression Source>
  [[nodiscard, gnu::always_inline]] double mean_square(const Source& source) const {
    const Real sum = sum_rows<Real>(
        rows(weights_), [&](Index row) __attribute__((always_inline)) {
          return weighted_square(row, source[row]);
        });
    return static_cast<double>(sum) * inverse_size_;
  }

  template <RowExpression Source>
  [[nodiscard, gnu::noinline]] double indexed(Source source) const {
    return (*this)(source);
  }

  RealVectorOf<Vector> rtol_;
  RealVectorOf<Vector> atol_;
  Vector weights_;
  std::vector<int> indices_;
  Ranks* ranks_ = nullptr;
  double inverse_size_;
  Index own_rows_;
  double size_of_state_ = 0;
  bool is_absolute_ = false;
};

}  // namespace marcher::detail
