#pragma once

#include <algorithm>
#include <concepts>
#include <exception>
#include <limits>

#ifdef _OPENMP
#include <omp.h>
#endif

#include <marcher/core/scalar.hpp>

namespace marcher::detail {

/// Calls work(0), ..., work(count - 1), on threads if there is OpenMP; 0 threads leave their number
/// to it. Of any exceptions, the one from the lowest index is passed on, as without threads.
template <std::integral Count>
void run_on_threads(Count count, [[maybe_unused]] int threads, std::invocable<Count> auto&& work) {
#ifdef _OPENMP
  std::exception_ptr error;
  Count failed = count;
  const int team = threads > 0 ? threads : omp_get_max_threads();
#pragma omp parallel for schedule(dynamic, 1 + count / 256) num_threads(team)
  for (Count index = 0; index < count; ++index) {
    try {
      work(index);
    } catch (...) {
#pragma omp critical(marcher_first_error)
      if (index < failed) {
        failed = index;
        error = std::current_exception();
      }
    }
  }
  if (error) std::rethrow_exception(error);
#else
  for (Count index = 0; index < count; ++index) work(index);
#endif
}

/// Calls work() while no other thread is in here.
void one_at_a_time(std::invocable auto&& work) {
  std::exception_ptr error;
#ifdef _OPENMP
#pragma omp critical(marcher_one_at_a_time)
#endif
  try {
    work();
  } catch (...) {
    error = std::current_exception();
  }
  if (error) std::rethrow_exception(error);
}

/// A loop over independent items, run again and again. With OpenMP it goes on threads, once a few
/// timed runs have shown that there is enough work to pay for waking them.
class SharedLoop {
 public:
  template <std::integral Count>
  void run(Count count, std::invocable<Count> auto&& work) {
#ifdef _OPENMP
    constexpr int fewest_timed = 3;
    constexpr double shortest_shared = 3e-4;  // seconds
    if (timed_runs_ == fewest_timed && item_time_ * static_cast<double>(count) > shortest_shared) {
      run_on_threads(count, 0, work);
      return;
    }
    const double start = omp_get_wtime();
#endif
    for (Count index = 0; index < count; ++index) work(index);
#ifdef _OPENMP
    item_time_ = std::min(item_time_, (omp_get_wtime() - start) / static_cast<double>(count));
    timed_runs_ = std::min(timed_runs_ + 1, fewest_timed);
#endif
  }

#ifdef _OPENMP
 private:
  double item_time_ = infinity();
  int timed_runs_ = 0;
#endif
};

}  // namespace marcher::detail
