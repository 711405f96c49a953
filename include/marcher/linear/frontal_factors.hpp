#pragma once

#include <algorithm>
#include <array>
#include <vector>

#include <marcher/core/costs.hpp>
#include <marcher/core/rows.hpp>
#include <marcher/linear/assembly_tree.hpp>

namespace marcher::detail {

/// Multifrontal LU with diagonal pivots, for the patterns of finite elements and differences. The
/// work is done in dense panels of a few columns, with no search and no allocation. A real
/// symmetric matrix is factored as L D L^T, with half the updates, and its solves read L alone.
template <ScalarNumber Scalar>
class FrontalFactors {
 public:
  using Matrix = Eigen::SparseMatrix<Scalar>;

  /// Plans for this pattern, and for the zeros on this diagonal.
  void analyse(const Matrix& matrix) {
    std::vector<bool> waits(matrix.cols(), true);
    for_each_entry(matrix, [&](Index row, Index column, const Scalar& entry) {
      if (row == column) waits[row] = magnitude(entry) == 0;
    });
    tree_ = AssemblyTree(pattern_of(matrix), fill_reducing_order(pattern_of(matrix)), waits);
    panels_.clear();
    std::size_t values = 0;
    std::size_t largest = 0;
    std::size_t deepest = 0;
    std::vector<std::size_t> tops{0};
    for (const Front& front : tree_.fronts) {
      for (int k = 0; k < front.pivots; k += widest) {
        panels_.push_back(
            {std::min(widest, front.pivots - k), front.size - k, front.offset + k, values});
        values += static_cast<std::size_t>(panels_.back().width) * panels_.back().height;
      }
      const std::size_t left = front.size - front.pivots;
      tops.resize(tops.size() - front.children);
      if (left > 0) tops.push_back(tops.back() + left * left);
      deepest = std::max(deepest, tops.back());
      largest = std::max<std::size_t>(largest, front.size);
    }
    lower_.resize(values);
    upper_.resize(values);
    front_.resize(largest * largest);
    stack_.resize(deepest);
    waiting_.resize(tree_.fronts.size());
    work_.resize(waits.size());
    products_.resize(waits.size());
    if constexpr (std::floating_point<Scalar>) cursors_.resize(waits.size());
  }

  /// Returns false if the matrix needs other pivots.
  /// The pivots pass if the multipliers are small, as in threshold pivoting, or else if the
  /// diagonal of |L| |U| is not much above that of the matrix. The second test does not depend on
  /// the scales of rows and columns, and every positive definite matrix meets it.
  bool factor(const Matrix& matrix) {
    if constexpr (std::floating_point<Scalar>) is_symmetric_ = is_symmetric(matrix);
    std::fill(work_.begin(), work_.end(), Scalar(0));
    std::fill(products_.begin(), products_.end(), Real(0));
    has_small_multipliers_ = has_small_products_ = true;
    top_ = waiting_count_ = 0;
    const Panel* panel = panels_.data();
    const AssemblyTree::Entry* entry = tree_.entries.data();
    for (const Front& front : tree_.fronts) {
      assemble(front, entry, matrix.valuePtr());
      entry = tree_.entries.data() + front.entries_end;
      for (int k = 0; k < front.pivots; k += widest, ++panel) {
        Scalar* const corner = front_.data() + k * (front.size + Index{1});
        eliminate_within(*panel, corner, front.size);
        with_width(*panel,
                   [&](auto width) { eliminate_beyond<width>(*panel, corner, front.size); });
        record(*panel, corner, front.size);
      }
      if (!has_small_multipliers_ && !has_small_products_) return false;
      set_aside(front);
    }
    return true;
  }

  [[nodiscard]] LinearCosts costs() const {
    double products = 0;
    for (const Panel& panel : panels_) products += 1.0 * panel.width * panel.height * panel.height;
    return sparse_costs(static_cast<double>(work_.size()), 1.5 * static_cast<double>(lower_.size()),
                        products / 3);
  }

  void solve(Eigen::VectorX<Scalar>& x) {
    const int* const order = tree_.order.data();
    for (Index step = 0; step < x.size(); ++step) work_[step] = x.data()[order[step]];
    for (const Panel& panel : panels_)
      with_width(panel, [&](auto width) { forwards<width>(panel); });
    for (auto panel = panels_.rbegin(); panel != panels_.rend(); ++panel) {
      with_width(*panel, [&](auto width) {
        if (is_symmetric_) return backwards<width, std::floating_point<Scalar>>(*panel);
        backwards<width, false>(*panel);
      });
    }
    for (Index step = 0; step < x.size(); ++step) x.data()[order[step]] = work_[step];
  }

 private:
  using Front = AssemblyTree::Front;
  using Real = decltype(magnitude(Scalar()));
  static constexpr int widest = 4;

  /// Some columns of L and the same rows of U. Both are stored as `height` groups of `width`
  /// numbers. Both diagonals hold the reciprocals of the pivots.
  struct Panel {
    int width;
    int height;
    std::size_t rows;    // offset in the tree's
    std::size_t values;  // offset in `lower_` and `upper_`
  };

  /// Calls action with the width as a constant.
  [[gnu::always_inline]] static void with_width(const Panel& panel, auto&& action) {
    if (panel.width == 1) return action(std::integral_constant<int, 1>());
    if (panel.width == 2) return action(std::integral_constant<int, 2>());
    if (panel.width == 3) return action(std::integral_constant<int, 3>());
    action(std::integral_constant<int, widest>());
  }

  /// Up to rounding errors of the diagonal's size, which sums of element matrices have. As the
  /// columns go by, a cursor in each meets the mirror images of its row in turn.
  bool is_symmetric(const Matrix& matrix) {
    const int* const starts = matrix.outerIndexPtr();
    const int* const rows = matrix.innerIndexPtr();
    const Scalar* const values = matrix.valuePtr();
    std::copy_n(starts, cursors_.size(), cursors_.begin());
    for (int column = 0; column < matrix.cols(); ++column) {
      const Real rounding = 16 * epsilon<Real>() * magnitude(matrix.coeff(column, column));
      for (int entry = starts[column]; entry < starts[column + 1]; ++entry) {
        const int end = starts[rows[entry] + 1];
        int& mirror = cursors_[rows[entry]];
        while (mirror < end && rows[mirror] < column) ++mirror;
        const Scalar image = mirror < end && rows[mirror] == column ? values[mirror] : 0;
        if (!(magnitude(values[entry] - image) <= rounding)) return false;
      }
    }
    return true;
  }

  void assemble(const Front& front, const AssemblyTree::Entry* entry, const Scalar* values) {
    Scalar* const dense = front_.data();
    const Index size = front.size;
    std::fill_n(dense, size * size, Scalar(0));
    for (; entry != tree_.entries.data() + front.entries_end; ++entry) {
      dense[entry->row + entry->column * size] = values[entry->source];
    }
    for (int k = 0; k < front.pivots; ++k) work_[front.first + k] = dense[k + k * size];
    for (int count = 0; count < front.children; ++count) {
      const Front& child = tree_.fronts[waiting_[--waiting_count_]];
      const Index left = child.size - child.pivots;
      const int* const places = tree_.places.data() + child.offset + child.pivots;
      top_ -= left * left;
      const Scalar* source = stack_.data() + top_;
      for (Index j = 0; j < left; ++j) {
        Scalar* const column = dense + places[j] * size;
        for (Index i = is_symmetric_ ? j : 0; i < left; ++i) column[places[i]] += source[i];
        source += left;
      }
    }
  }

  void set_aside(const Front& front) {
    if (front.size == front.pivots) return;
    const Index left = front.size - front.pivots;
    for (Index j = front.pivots; j < front.size; ++j, top_ += left) {
      const Index first = is_symmetric_ ? j - front.pivots : 0;
      std::copy_n(front_.data() + front.pivots + j * front.size + first, left - first,
                  stack_.data() + top_ + first);
    }
    waiting_[waiting_count_++] = static_cast<int>(&front - tree_.fronts.data());
  }

  /// Turns the panel's own columns into those of L.
  void eliminate_within(const Panel& panel, Scalar* corner, Index stride) {
    Scalar* const upper = upper_.data() + panel.values;
    for (int j = 0; j < panel.width; ++j) {
      Scalar* const column = corner + j * stride;
      for (int k = 0; k < j; ++k) {
        const Scalar* const multipliers = corner + k * stride;
        const Scalar above = upper[j * panel.width + k] =
            is_symmetric_ ? product(multipliers[j], multipliers[k]) : column[k];
        for (int i = k + 1; i < panel.height; ++i)
          subtract_product(column[i], multipliers[i], above);
      }
      const Scalar inverse = upper[j * panel.width + j] = reciprocal(column[j]);
      for (int i = j + 1; i < panel.height; ++i) column[i] = product(column[i], inverse);
    }
  }

  /// Finds the panel's rows of U, and updates the rest of the front.
  template <int Width>
  void eliminate_beyond(const Panel& panel, Scalar* corner, Index stride) {
    const int height = panel.height;
    const Scalar* __restrict const multipliers = corner;
    Scalar* upper = upper_.data() + panel.values + Width * Width;
    for (int j = Width; j < height; ++j) {
      Scalar* __restrict const column = corner + j * stride;
      std::array<Scalar, Width> above;
#pragma GCC unroll 4
      for (int k = 0; k < Width; ++k) {
        above[k] = column[k];
        for (int l = 0; l < k; ++l)
          subtract_product(above[k], multipliers[k + l * stride], above[l]);
        if (is_symmetric_)
          above[k] = product(multipliers[j + k * stride], multipliers[k + k * stride]);
        *upper++ = above[k];
      }
      for (int i = is_symmetric_ ? j : Width; i < height; ++i) {
        Scalar sum = column[i];
#pragma GCC unroll 4
        for (int k = 0; k < Width; ++k)
          subtract_product(sum, multipliers[i + k * stride], above[k]);
        column[i] = sum;
      }
    }
  }

  /// Stores the panel's columns of L, and tests its pivots.
  void record(const Panel& panel, const Scalar* corner, Index stride) {
    const int* const rows = tree_.rows.data() + panel.rows;
    Scalar* const lower = lower_.data() + panel.values;
    const Scalar* const upper = upper_.data() + panel.values;
    Real largest = 0;
    for (int k = 0; k < panel.width; ++k) {
      const Scalar* const column = corner + k * stride;
      const Real diagonal = magnitude(work_[rows[k]]);
      const Real allowed = most_growth * (diagonal > 0 ? diagonal : magnitude(column[k]));
      has_small_products_ = has_small_products_ && products_[rows[k]] <= allowed;
      if (!is_finite(upper[k * panel.width + k]) || !is_finite(column[k])) {
        has_small_multipliers_ = has_small_products_ = false;
      }
      lower[k * panel.width + k] = upper[k * panel.width + k];
      for (int i = k + 1; i < panel.height; ++i) {
        lower[i * panel.width + k] = column[i];
        const Real multiplier = magnitude(column[i]);
        largest = std::max(largest, multiplier);
        products_[rows[i]] += multiplier * magnitude(upper[i * panel.width + k]);
      }
    }
    has_small_multipliers_ = has_small_multipliers_ && largest <= most_growth;
  }

  template <int Width>
  void forwards(const Panel& panel) {
    const int* const rows = tree_.rows.data() + panel.rows;
    const Scalar* const lower = lower_.data() + panel.values;
    Scalar* const x = work_.data();
    std::array<Scalar, Width> known;
#pragma GCC unroll 4
    for (int k = 0; k < Width; ++k) {
      known[k] = x[rows[0] + k];
      for (int l = 0; l < k; ++l) subtract_product(known[k], lower[k * Width + l], known[l]);
      x[rows[0] + k] = known[k];
    }
    for (int i = Width; i < panel.height; ++i) {
      Scalar sum = x[rows[i]];
#pragma GCC unroll 4
      for (int k = 0; k < Width; ++k) subtract_product(sum, lower[i * Width + k], known[k]);
      x[rows[i]] = sum;
    }
  }

  template <int Width, bool Symmetric>
  void backwards(const Panel& panel) {
    const int* const rows = tree_.rows.data() + panel.rows;
    const Scalar* const upper = (Symmetric ? lower_ : upper_).data() + panel.values;
    const auto divided = [&](const Scalar& value, int k) {
      return product(value, upper[k * Width + k]);
    };
    Scalar* const x = work_.data();
    std::array<Scalar, Width> sums;
    for (int k = 0; k < Width; ++k)
      sums[k] = Symmetric ? divided(x[rows[0] + k], k) : x[rows[0] + k];
    for (int i = panel.height - 1; i >= Width; --i) {
      const Scalar known = x[rows[i]];
#pragma GCC unroll 4
      for (int k = 0; k < Width; ++k) subtract_product(sums[k], upper[i * Width + k], known);
    }
#pragma GCC unroll 4
    for (int k = Width - 1; k >= 0; --k) {
      const Scalar known = x[rows[0] + k] = Symmetric ? sums[k] : divided(sums[k], k);
      for (int l = 0; l < k; ++l) subtract_product(sums[l], upper[k * Width + l], known);
    }
  }

  AssemblyTree tree_;
  std::vector<Panel> panels_;
  std::vector<Scalar> lower_;
  std::vector<Scalar> upper_;
  std::vector<Scalar> front_;
  std::vector<Scalar> stack_;
  std::vector<int> waiting_;  // the fronts whose remains are on the stack
  std::size_t top_ = 0;
  std::size_t waiting_count_ = 0;
  std::vector<Scalar> work_;    // by step; in `factor`, the diagonal of the matrix
  std::vector<Real> products_;  // the diagonal of |L| |U|
  std::vector<int> cursors_;
  bool is_symmetric_ = false;
  bool has_small_multipliers_ = true;
  bool has_small_products_ = true;
};

}  // namespace marcher::detail
