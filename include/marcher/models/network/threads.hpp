#pragma once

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

}  // namespace marcher::models::detail::network
