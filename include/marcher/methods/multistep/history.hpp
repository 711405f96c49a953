#pragma once

#include <algorithm>
#include <array>

#include <marcher/core/interpolant.hpp>
#include <marcher/core/unroll.hpp>

namespace marcher::detail {

/// The past of a multistep method as modified divided differences (Krogh 1974; Brenan, Campbell and
/// Petzold 1989, 5.2). With psi_j = t_n - t_(n-j), difference j is psi_1 ... psi_j y[t_n, ...,
/// t_(n-j)].
template <StateVector Vector>
class History {
 public:
  using Real = RealOf<typename Vector::Scalar>;
  static constexpr int highest_order = 6;

  explicit History(Index size) : differences_(zero_vectors<Vector, highest_order + 2>(size)) {}

  /// Starts from y alone, with a point one step back along the slope.
  void start(const Vector& y, const Vector& slope, const Real& step) {
    differences_[0] = y;
    assign(differences_[1], step * rows(slope));
    gaps_[1] = step;
    old_inverse_gaps_[1] = 1 / step;
    depth_ = 1;
  }

  /// The highest difference that is known.
  [[nodiscard]] int depth() const { return depth_; }

  /// Continues the polynomial of the given order to the end of a step. Returns alpha, such that the
  /// BDF slope at the end is slope + alpha (y - value).
  Real predict(int order, const Real& step, Vector& value, Vector& slope) {
    order_ = order;
    step_ = step;
    const int reach = std::min(depth_, order + 1);
    Row alphas{};
    for (int j = 1; j <= reach + 1; ++j) {
      new_gaps_[j] = step + gaps_[j - 1];
      inverse_gaps_[j] = 1 / new_gaps_[j];
      if (j <= reach) growth_[j] = growth_[j - 1] * (new_gaps_[j] * old_inverse_gaps_[j]);
      alphas[j] = alphas[j - 1] + inverse_gaps_[j];
    }
    with_constant_order([&](auto top) {
      const auto terms = pointers();
      const Row growth = growth_;
      Scalar* const values = value.data();
      Scalar* const slopes = slope.data();
      for_rows(
          rows(value), [&](Index row) __attribute__((always_inline)) {
            Scalar sum = terms[0][row];
            Scalar rate = 0;
            const int end = top + 1;
#pragma GCC unroll 8
            for (int j = 1; j < end; ++j) {
              sum += growth[j] * terms[j][row];
              rate += Real(alphas[j] * growth[j]) * terms[j][row];
            }
            values[row] = sum;
            slopes[row] = rate;
          });
    });
    return alphas[order];
  }

  /// Difference `order` at the end of the step, given y - prediction.
  [[nodiscard]] auto lower_difference(const Vector& correction) const {
    return correction + grown(order_);
  }
  /// The same for difference `order - 1`.
  [[nodiscard]] auto lowest_difference(const Vector& correction) const {
    return lower_difference(correction) + grown(order_ - 1);
  }
  /// The same for difference `order + 2`, which needs a depth above the order.
  [[nodiscard]] auto higher_difference(const Vector& correction) const {
    return correction - grown(order_ + 1);
  }

  /// The factor that turns difference j at the end of the step into h^j times the j-th derivative.
  [[nodiscard]] double to_derivative(int j) const {
    Real factor = 1;
    for (int i = 1; i <= j; ++i) factor *= i * step_ * inverse_gaps_[i];
    return static_cast<double>(factor);
  }

  /// The factor that turns y - prediction into the step's contribution to the global error.
  [[nodiscard]] double to_error() const {
    return static_cast<double>(step_ * inverse_gaps_[order_ + 1]);
  }

  /// The polynomial through the end of the step and the `order` points before it.
  void interpolate(const Vector& next, const Vector& correction,
                   Interpolant<Vector>& interpolant) const {
    interpolant.degree = order_;
    interpolant.is_through_steps = !is_bent_;
    assign(interpolant.terms[order_], lower_difference(correction));
    for (int j = order_ - 1; j > 0; --j) {
      assign(interpolant.terms[j], interpolant.terms[j + 1] + grown(j));
    }
    interpolant.terms[0] = next;
    interpolant.nodes[0] = 1;
    Real scale = 1;
    for (int j = 1; j <= order_; ++j) {
      scale *= step_ * inverse_gaps_[j];
      assign(interpolant.terms[j], scale * rows(interpolant.terms[j]));
      interpolant.nodes[j] = 1 - new_gaps_[j] / step_;
    }
  }

  /// Appends the end of the step, at which the state is `next` and not `predicted`.
  void advance(const Vector& next, const Vector& predicted) {
    with_constant_order([&](auto top) {
      const auto terms = pointers();
      const Row growth = growth_;
      const auto values = rows(next);
      const auto correction = values - predicted;
      for_rows(
          rows(differences_[0]), [&](Index row) __attribute__((always_inline)) {
            Scalar sum = correction[row];
            terms[top + 1][row] = sum;
#pragma GCC unroll 8
            for (int j = top; j > 0; --j) terms[j][row] = sum += growth[j] * terms[j][row];
            terms[0][row] = values[row];
          });
    });
    gaps_ = new_gaps_;
    old_inverse_gaps_ = inverse_gaps_;
    depth_ = order_ + 1;
  }

  /// By how much a slope differs from that of the polynomial, at the last point.
  void find_kink(const Vector& slope, Vector& kink) const {
    kink = slope;
    for (int j = 1; j <= order_; ++j)
      subtract_from(kink, old_inverse_gaps_[j] * rows(differences_[j]));
  }

  /// Adds a straight line to the past, such that it ends at y with its slope changed by `kink`.
  void bend(const Vector& y, const Vector& kink) {
    is_bent_ = true;
    differences_[0] = y;
    add_to(differences_[1], gaps_[1] * rows(kink));
  }

 private:
  using Scalar = typename Vector::Scalar;
  using Row = std::array<Real, highest_order + 3>;

  /// With the order a constant, all differences are handled in one pass of vector instructions.
  void with_constant_order(auto&& work) {
    if constexpr (std::floating_point<Scalar>) {
      unroll<highest_order>([&](auto index) {
        if (order_ == index + 1) work(std::integral_constant<int, index + 1>{});
      });
    } else {
      work(order_);
    }
  }

  std::array<Scalar*, highest_order + 2> pointers() {
    std::array<Scalar*, highest_order + 2> all{};
    std::ranges::transform(differences_, all.begin(), [](Vector& vector) { return vector.data(); });
    return all;
  }

  /// Difference j, rescaled to the gaps of the predicted step.
  [[nodiscard]] RowMultiple<Real, decltype(rows(std::declval<const Vector&>()))> grown(
      int j) const {
    return growth_[j] * rows(differences_[j]);
  }

  std::array<Vector, highest_order + 2> differences_;
  Row gaps_{};
  Row new_gaps_{};
  Row inverse_gaps_{};
  Row old_inverse_gaps_{};
  Row growth_{1};
  Real step_ = 0;
  int order_ = 1;
  int depth_ = 1;
  bool is_bent_ = false;
};

}  // namespace marcher::detail
