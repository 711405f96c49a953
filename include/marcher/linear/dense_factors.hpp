#pragma once

#include <Eigen/LU>
#include <string_view>

#include <marcher/linear/small_factors.hpp>

namespace marcher::detail {

/// Dense LU factors of any size: Eigen's blocked algorithm where it pays, plain elimination below.
template <ScalarNumber Scalar>
class DenseFactors {
 public:
  using Matrix = Eigen::SparseMatrix<Scalar>;

  void analyse(const Matrix& matrix);
  bool factor(const Matrix& matrix);
  void solve(Eigen::VectorX<Scalar>& x);
  static std::string_view kind() { return "dense"; }

 private:
  /// Blocking helps only the scalars that Eigen vectorises.
  static constexpr bool can_block = Eigen::internal::packet_traits<Scalar>::Vectorizable;
  static constexpr Index smallest_blocked = 48;
  struct Absent {};

  [[nodiscard]] bool is_blocked() const { return can_block && work_.size() >= smallest_blocked; }

  SmallFactors<Scalar, Eigen::Dynamic> plain_;
  std::conditional_t<can_block, Eigen::PartialPivLU<Eigen::MatrixX<Scalar>>, Absent> blocked_;
  Eigen::VectorX<Scalar> work_;
};

template <ScalarNumber Scalar>
void DenseFactors<Scalar>::analyse(const Matrix& matrix) {
  if (work_.size() == matrix.rows()) return;
  work_.resize(matrix.rows());
  if (!is_blocked()) {
    plain_.resize(matrix.rows());
  } else if constexpr (can_block) {
    blocked_ = decltype(blocked_)(matrix.rows());
  }
}

template <ScalarNumber Scalar>
bool DenseFactors<Scalar>::factor(const Matrix& matrix) {
  analyse(matrix);
  if constexpr (can_block) {
    if (is_blocked()) {
      blocked_.compute(matrix);
      set_rows(rows(work_), [&](Index k) { return reciprocal(blocked_.matrixLU()(k, k)); });
      return all_finite(work_);
    }
  }
  return plain_.factor(matrix);
}

template <ScalarNumber Scalar>
void DenseFactors<Scalar>::solve(Eigen::VectorX<Scalar>& x) {
  if (!is_blocked()) {
    plain_.solve(x);
  } else if constexpr (can_block) {
    work_ = x;
    x = blocked_.solve(work_);
  }
}

}  // namespace marcher::detail
