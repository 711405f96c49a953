#pragma once

#include <span>
#include <vector>

#include <marcher/forms/higher_index/offsets.hpp>
#include <marcher/forms/higher_index/repairs.hpp>
#include <marcher/linear/null_space.hpp>

namespace marcher::detail {

/// One diagonal block of the matrix of leading derivatives, at several points. If it is singular at
/// all of them with the same null vector, that vector cancels leading derivatives.
template <RealNumber Real>
class BlockRepair {
 public:
  using Matrix = Eigen::SparseMatrix<Real>;

  /// `place_of` has -1 for each unknown, and is left so.
  BlockRepair(std::span<const int> equations, const Offsets& offsets, const Repairs<Real>& repairs,
              const std::vector<ModelSlopes<Real>>& points, std::vector<int>& place_of)
      : equations_(equations), offsets_(offsets), level_(repairs.level) {
    for (int place = 0; place < size(); ++place) place_of[unknown(place)] = place;
    Sum<Real> partials;
    for (auto point = points.begin(); point != points.end() && !is_regular_; ++point) {
      const auto matrix = assemble<Matrix>(size(), [&](auto&& add) {
        for (int row = 0; row < size(); ++row) {
          repairs.list_partials(*point, equations[row], partials);
          for (const auto& [column, order, value] : partials) {
            if (place_of[column] >= 0 && order == offsets.leading_order(equations[row], column))
              add(row, place_of[column], value);
          }
        }
      });
      if (!all_finite(matrix)) continue;
      is_regular_ = left_null_projector(matrix, level_).nonZeros() == 0;
      matrices_.push_back(matrix);
    }
    for (int place = 0; place < size(); ++place) place_of[unknown(place)] = -1;
  }

  [[nodiscard]] bool is_regular() const { return is_regular_ || matrices_.empty(); }

  /// Returns false if no constant vector serves.
  bool apply(Repairs<Real>& repairs) const {
    const auto row_offset = [&](int place) { return offsets_.of_equations[equations_[place]]; };
    const auto column_offset = [&](int place) { return -offsets_.of_unknowns[unknown(place)]; };
    Sum<Real> sum = null_vector(false, row_offset);
    if (!sum.empty()) {
      for (Term<Real>& term : sum) term.index = equations_[term.index];
      repairs.combine(sum.front().index, sum);
      return true;
    }
    sum = null_vector(true, column_offset);
    for (std::size_t term = 1; term < sum.size(); ++term) {
      repairs.substitute(unknown(sum[term].index),
                         {unknown(sum.front().index), sum[term].order, sum[term].weight});
    }
    return !sum.empty();
  }

  /// Those that are dependent at the first point.
  [[nodiscard]] std::vector<int> dependent_equations() const {
    std::vector<int> found;
    const Matrix vectors = left_null_projector(matrices_.front(), level_);
    for_each_entry(vectors,
                   [&](Index, Index column, const Real&) { found.push_back(equations_[column]); });
    return found;
  }

 private:
  [[nodiscard]] int size() const { return static_cast<int>(equations_.size()); }
  [[nodiscard]] int unknown(int place) const { return offsets_.unknown_of[equations_[place]]; }

  /// The sparsest that is common to all points. Its first term has weight 1 and the least offset,
  /// and the orders are the offsets beyond that.
  Sum<Real> null_vector(bool is_right, auto&& offset) const {
    auto joined = zeros<Eigen::MatrixX<Real>>(size(), size() * std::ssize(matrices_));
    for (Index first = 0; const Matrix& matrix : matrices_) {
      for_each_entry(matrix, [&](Index row, Index column, const Real& entry) {
        (is_right ? joined(column, first + row) : joined(row, first + column)) = entry;
      });
      first += size();
    }
    const Eigen::MatrixX<Real> vectors = left_null_projector(joined, level_);
    Sum<Real> best;
    for (int row = 0; row < size(); ++row) {
      Sum<Real> vector;
      for (int place = 0; place < size(); ++place) {
        if (vectors(row, place) != 0) vector.push_back({place, offset(place), vectors(row, place)});
      }
      if (!vector.empty() && (best.empty() || vector.size() < best.size()))
        best = std::move(vector);
    }
    if (best.empty()) return best;
    Eigen::VectorX<Real> scales;
    Eigen::VectorX<Real> unused;
    equilibrate(joined, scales, unused);
    const auto rank = [&](const Term<Real>& term) {
      return std::pair<int, Real>(term.order, -magnitude(term.weight) / scales[term.index]);
    };
    std::swap(best.front(), *std::ranges::min_element(best, {}, rank));
    const Term<Real> first = best.front();
    for (Term<Real>& term : best)
      term = {term.index, term.order - first.order, term.weight / first.weight};
    return best;
  }

  std::span<const int> equations_;
  const Offsets& offsets_;
  Real level_;
  std::vector<Matrix> matrices_;
  bool is_regular_ = false;
};

}  // namespace marcher::detail
