#pragma once

#include <marcher/forms/electromechanical/mechanics.hpp>

namespace marcher::detail {

/// Some entries of the inductance as quadratics in the displacement u from a base point. Value and
/// gradient G are exact there. The curvature is the least, in the metric of the masses, that also
/// gives the gradient G + Y at a second point d (Powell's symmetric secant update, from zero):
///
///     L(u) = L + G u + s (Y u) - s^2 (Y d) / 2,    s = d' M u / d' M d.
template <StateVector Vector>
class Expansion {
 public:
  Expansion(const Mechanics& mechanics, Index first, Index count)
      : first_(first),
        base_(zeros<Vector>(mechanics.positions())),
        chord_(zeros<Vector>(mechanics.freedoms())),
        along_(chord_),
        shift_(chord_),
        value_(zeros<Vector>(count)),
        bend_(value_),
        rest_(value_),
        gradient_(zeros<ColumnMatrix<double>>(count, mechanics.freedoms())),
        change_(gradient_) {}

  void forget() { has_base_ = false; }

  /// Moves the base to q. The old base becomes the second point.
  void rebase(const Mechanics& mechanics, const Vector& q, const Coefficients& exact) {
    const Index count = value_.size();
    const bool is_curved = has_base_ && find_chord(mechanics, q);
    if (is_curved) {
      mechanics.change_chart(chord_, false, gradient_, 0, count);
    } else {
      set_zero(along_);
      set_zero(change_);
    }
    assign(value_, slice(exact.value, first_, count));
    set_zero(bend_);
    for (Index freedom = 0; freedom < chord_.size(); ++freedom) {
      const auto slopes = slice(exact.gradient, freedom * exact.gradient.rows() + first_, count);
      if (is_curved) assign(column(change_, freedom), column(gradient_, freedom) - slopes);
      assign(column(gradient_, freedom), slopes);
      add_to(bend_, chord_[freedom] * column(change_, freedom));
    }
    base_ = q;
    has_base_ = true;
  }

  /// Writes its entries at q. Returns s, which is 0 at the base and 1 at the second point.
  double evaluate(const Mechanics& mechanics, const Vector& q, Coefficients& result) {
    const Index count = value_.size();
    mechanics.displacement(base_, q, shift_);
    const double s = sum_of_products(along_, shift_);
    const auto value = slice(result.value, first_, count);
    assign(value, value_ + s * s / 2 * rows(bend_));
    assign(rest_, -s * rows(bend_));
    for (Index freedom = 0; freedom < shift_.size(); ++freedom) {
      add_to(value, shift_[freedom] * column(gradient_, freedom));
      add_to(rest_, shift_[freedom] * column(change_, freedom));
    }
    add_to(value, s * rows(rest_));
    for (Index freedom = 0; freedom < shift_.size(); ++freedom) {
      assign(slice(result.gradient, freedom * result.gradient.rows() + first_, count),
             column(gradient_, freedom) + s * column(change_, freedom) +
                 along_[freedom] * rows(rest_));
    }
    mechanics.change_chart(shift_, true, result.gradient, first_, count);
    return s;
  }

 private:
  /// Returns false if the two points are so close that their secant would be rounding error.
  bool find_chord(const Mechanics& mechanics, const Vector& q) {
    constexpr double closest = 1e-7;
    mechanics.displacement(q, base_, chord_);
    double square = 0;
    double least = 0;
    for (Index freedom = 0; freedom < chord_.size(); ++freedom) {
      const double blur = closest * mechanics.extent(q, freedom);
      square += mechanics.weight(freedom) * chord_[freedom] * chord_[freedom];
      if (chord_[freedom] != 0) least += mechanics.weight(freedom) * blur * blur;
    }
    if (!(square > least)) return false;
    for (Index freedom = 0; freedom < chord_.size(); ++freedom) {
      along_[freedom] = mechanics.weight(freedom) * chord_[freedom] / square;
    }
    return true;
  }

  Index first_ = 0;
  Vector base_;
  Vector chord_;  ///< d
  Vector along_;  ///< ds/du
  Vector shift_;  ///< u
  Vector value_;
  Vector bend_;  ///< Y d
  Vector rest_;  ///< Y (u - s d)
  ColumnMatrix<double> gradient_;
  ColumnMatrix<double> change_;  ///< Y
  bool has_base_ = false;
};

}  // namespace marcher::detail
