#pragma once

#include <algorithm>
#include <cstddef>
#include <exception>
#include <limits>

#ifdef _OPENMP
#include <omp.h>
#endif

namespace marcher::detail {

/// A loop over independent items, run again and again. With OpenMP it goes on threads, once a few
/// timed runs have shown that there is enough work to pay for waking them.
class SharedLoop {
 public:
  /// Calls work(0), ..., work(count - 1). Of any exceptions, the one from the lowest index is
  /// passed on, as it would be without threads.
  void run(std::ptrdiff_t count, auto&& work) {
#ifdef _OPENMP
    constexpr int fewest_timed = 3;
    constexpr double shortest_shared = 3e-4;  // seconds
    if (timed_runs_ == fewest_timed && item_time_ * static_cast<double>(count) > shortest_shared) {
      run_on_threads(count, work);
      return;
    }
    const double start = omp_get_wtime();
#endif
    for (std::ptrdiff_t index = 0; index < count; ++index) work(index);
#ifdef _OPENMP
    item_time_ = std::min(item_time_, (omp_get_wtime() - start) / static_cast<double>(count));
    timed_runs_ = std::min(timed_runs_ + 1, fewest_timed);
#endif
  }

#ifdef _OPENMP
 private:
  static void run_on_threads(std::ptrdiff_t count, auto& work) {
    std::exception_ptr error;
    std::ptrdiff_t failed = count;
#pragma omp parallel for schedule(dynamic, 1 + count / 64)
    for (std::ptrdiff_t index = 0; index < count; ++index) {
      try {
        work(index);
      } catch (...) {
#pragma omp critical(marcher_shared_loop)
        if (index < failed) {
          failed = index;
          error = std::current_exception();
        }
      }
    }
    if (error) std::rethrow_exception(error);
  }

  double item_time_ = std::numeric_limits<double>::infinity();
  int timed_runs_ = 0;
#endif
};

}  // namespace marcher::detail
