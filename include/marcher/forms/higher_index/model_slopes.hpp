#pragma once

#include <vector>

#include <marcher/forms/higher_index/taylor_model.hpp>

namespace marcher::detail {

/// A = dF/dy and B = dF/dy' with their time derivatives, along a path. They give every partial
/// derivative of the differentiated model, since by Leibniz's rule
///
///     d F^(p) = sum over r of (p choose r) (A^(r) dy^(p - r) + B^(r) dy^(p - r + 1)).
template <RealNumber Real>
class ModelSlopes {
 public:
  using Time = TimeOf<Real>;
  using Vector = Eigen::VectorX<Real>;

  /// Takes A and B, with any new entries, and then their derivatives below `length`.
  void renew(TaylorModel<Real>& model, const Time& t, const Derivatives<Real>& y, int length) {
    state_.resize(size_ = model.size);
    slope_.resize(size_);
    for (Index column = 0; column < size_; ++column) {
      state_[column] = entry_at(y, 0, column);
      slope_[column] = entry_at(y, 1, column);
    }
    model.linearise(t, state_, slope_);
    if (colours_ == 0 ||
        model.jacobian().nonZeros() + model.mass().nonZeros() != std::ssize(places_))
      adopt_pattern(model);
    length_ = 1;
    const int* place = places_.data();
    for_each_entry(model.jacobian(),
                   [&](Index, Index, const Real& entry) { at(*place++, 0) = -entry; });
    for_each_entry(model.mass(), [&](Index, Index, const Real& entry) { at(*place++, 0) = entry; });
    if (length > 1) expand(model, t, y, length);
  }

  /// The same on the pattern of the last `renew`. Derivatives that the model cannot give count as
  /// zero.
  void expand(TaylorModel<Real>& model, const Time& t, const Derivatives<Real>& y, int length) {
    if (model.longest == 0) return;
    length_ = length;
    if (values_.size() < length * places_.size()) values_.resize(length * places_.size());
    if (found_.rows() < Index{sparse_directions} * length)
      found_.resize(Index{sparse_directions} * length, size_);
    for (int first = 0; first < colours_; first += sparse_directions) {
      for (Index column = 0; column < colour_of_.size(); ++column) {
        const int direction = colour_of_[column] - first;
        direction_of_[column] = direction < sparse_directions ? direction : -1;
      }
      model.expand_slopes(t, y, length, direction_of_, found_);
      for (int row = 0, entry = 0; row < size_; ++row) {
        for (const int column : columns_of_[row]) {
          const int direction = column < direction_of_.size() ? direction_of_[column] : -1;
          for (int order = 0; direction >= 0 && order < length; ++order)
            at(entry, order) = entry_at(found_, direction * length + order, row);
          ++entry;
        }
      }
    }
  }

  /// Calls visit(unknown, order, value) with the terms of d F_row^(times) / d y_unknown^(order).
  void for_each_partial(int row, int times, auto&& visit) const {
    const std::span<const int> columns = columns_of_[row];
    const Index first = columns.data() - columns_of_[0].data();
    Real choices = 1;
    for (int r = 0; r <= times && r < length_; ++r, choices = choices * (times - r + 1) / r) {
      const Real* value = values_.data() + r * places_.size() + first;
      for (const int column : columns) {
        const bool is_slope = column >= size_;
        if (r > 0 && column >= colour_of_.size()) break;
        visit(static_cast<int>(is_slope ? column - size_ : column), times - r + int{is_slope},
              Real(choices * *value++));
      }
    }
  }

 private:
  Real& at(int entry, int order) { return values_[order * places_.size() + entry]; }

  void adopt_pattern(const TaylorModel<Real>& model) {
    IndexLists rows_of = rows_by_column(model.jacobian());
    const IndexLists of_state = rows_of;
    for (Index column = 0; column < size_; ++column) {
      for_each_in_column(model.mass(), column,
                         [&](Index row, const Real&) { rows_of.push(static_cast<int>(row)); });
      rows_of.close();
    }
    columns_of_ = rows_of.transposed(size_);
    std::vector<int> filled(static_cast<std::size_t>(size_));
    places_.clear();
    for (int column = 0; column < rows_of.size(); ++column) {
      for (const int row : rows_of[column])
        places_.push_back(static_cast<int>(columns_of_[row].data() - columns_of_[0].data()) +
                          filled[row]++);
    }
    values_.resize(places_.size());
    const IndexLists colours = colour_columns(model.is_implicit ? rows_of : of_state, size_);
    colours_ = colours.size();
    colour_of_.resize(static_cast<Index>(colours.total()));
    direction_of_.resize(colour_of_.size());
    for (int colour = 0; colour < colours_; ++colour) {
      for (const int column : colours[colour]) colour_of_[column] = colour;
    }
  }

  Index size_ = 0;
  int length_ = 1;
  int colours_ = 0;
  IndexLists columns_of_;      // of (A, B), for each row
  std::vector<int> places_;    // among those, of the entries of A and B in their own order
  std::vector<Real> values_;   // for one order after another
  Eigen::VectorXi colour_of_;  // of the columns that can vary
  Eigen::VectorXi direction_of_;
  Derivatives<Real> found_;
  Vector state_;
  Vector slope_;
};

}  // namespace marcher::detail
