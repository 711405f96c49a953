#pragma once

#include <Eigen/IterativeLinearSolvers>
#include <memory>

#include <marcher/core/text.hpp>
#include <marcher/core/vector.hpp>

namespace marcher {
namespace detail {

/// Eigen's factors cannot be copied, so copies share them until one of them factors again.
template <ScalarNumber Scalar>
class IncompleteFactors {
 public:
  IncompleteFactors(double drop_tolerance, int fill)
      : drop_tolerance_(drop_tolerance), fill_(fill) {}

  bool factor(const Eigen::SparseMatrix<Scalar>& matrix) {
    // The drop rule compares multipliers and entries with one threshold, so rows must be of size 1.
    row_scale_.setZero(matrix.rows());
    for_each_entry(matrix, [&](Index row, Index, const Scalar& entry) {
      row_scale_[row] += magnitude(entry);
    });
    row_scale_ = row_scale_.cwiseInverse();
    scaled_ = matrix;
    for_each_entry(scaled_, [&](Index row, Index, Scalar& entry) { entry *= row_scale_[row]; });
    factors_ = std::make_shared<Eigen::IncompleteLUT<Scalar>>(scaled_, drop_tolerance_, fill_);
    return factors_->info() == Eigen::Success && is_finite(row_scale_.sum());
  }

  void solve(Eigen::VectorX<Scalar>& x) {
    work_ = x.cwiseProduct(row_scale_);
    x = factors_->solve(work_);
  }

 private:
  double drop_tolerance_;
  int fill_;
  std::shared_ptr<const Eigen::IncompleteLUT<Scalar>> factors_;
  Eigen::SparseMatrix<Scalar> scaled_;
  Eigen::VectorX<Scalar> row_scale_;
  Eigen::VectorX<Scalar> work_;
};

}  // namespace detail

/// Eigen's incomplete LU with two thresholds (Saad 1994), as a preconditioner for `krylov`.
struct IncompleteLu {
  double drop_tolerance = 1e-4;  ///< entries this small against their row are dropped
  int fill = 10;  ///< a row of the factors keeps at most this many times the entries of a mean row

  template <detail::ScalarNumber Scalar>
  [[nodiscard]] detail::IncompleteFactors<Scalar> make() const {
    if (!detail::is_finite(drop_tolerance) || drop_tolerance < 0 || fill < 1) {
      detail::refuse({"IncompleteLu needs drop_tolerance >= 0 and fill >= 1, but they are ",
                      drop_tolerance, " and ", fill});
    }
    return {drop_tolerance, fill};
  }
};

}  // namespace marcher
