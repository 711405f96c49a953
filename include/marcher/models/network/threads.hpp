#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <concepts>
#include <cstddef>

#ifdef _OPENMP
#include <omp.h>
#endif

namespace marcher::models::detail::network {

/// Calls work(0), ..., work(count - 1), on threads if there is OpenMP. Where the form has already
/// shared out its pairs, they become tasks for the threads that have run out of pairs.
void share_out(std::size_t count, const std::invocable<std::size_t> auto& work) {
#ifdef _OPENMP
  if (omp_in_parallel() != 0) {
#pragma omp taskloop default(shared) num_tasks(32)
    for (std::size_t index = 0; index < count; ++index) work(index);
    return;
  }
#pragma omp parallel for schedule(dynamic) if (count > 1)
#endif
  for (std::size_t index = 0; index < count; ++index) work(index);
}

/// The first touch of new memory is slow, so the threads share that too.
inline Eigen::MatrixXd zero_square(Eigen::Index size) {
  Eigen::MatrixXd matrix(size, size);
  share_out(static_cast<std::size_t>(matrix.outerSize() + 63) / 64, [&](std::size_t stripe) {
    const auto first = static_cast<Eigen::Index>(64 * stripe);
    std::fill_n(matrix.data() + first * size, std::min<Eigen::Index>(64, size - first) * size, 0.0);
  });
  return matrix;
}

}  // namespace marcher::models::detail::network
