// Pairs on threads. This folder is compiled with OpenMP where there is one.

#ifdef _OPENMP

#include <doctest/doctest.h>
#include <omp.h>

#include <atomic>
#include <chrono>
#include <stdexcept>
#include <string>
#include <thread>

#include <marcher/driver/solve.hpp>
#include <marcher/methods/electromechanical/predictor_corrector.hpp>
#include <marcher/models/levitation.hpp>

namespace {

/// TEAM 28 with pairs so slow that they are shared out.
struct SlowPlate : marcher::models::Levitation {
  std::atomic<int>* helped;
  double failing_gap = 1;

  void mutual(Eigen::Index pair, const Eigen::VectorXd& q, Eigen::MatrixXd& block,
              std::vector<Eigen::MatrixXd>& gradient) const {
    std::this_thread::sleep_for(std::chrono::microseconds(50));
    if (omp_get_thread_num() > 0) ++*helped;
    if (q[0] > failing_gap && pair >= 7) throw std::domain_error(std::to_string(pair));
    Levitation::mutual(pair, q, block, gradient);
  }
};

TEST_CASE("any number of threads gives the same bits, and the same exception") {
  std::atomic<int> helped = 0;
  SlowPlate plate{marcher::models::Levitation{}, &helped};
  const auto march = [&](int threads, const std::optional<marcher::LazyUpdates>& lazy) {
    omp_set_num_threads(threads);
    return marcher::solve(plate, plate.start(), {0, 0.02},
                          marcher::PredictorCorrector{.lazy = lazy}, {.fixed_step = 2e-3});
  };
  for (const auto lazy : {std::optional<marcher::LazyUpdates>{}, {marcher::LazyUpdates{}}}) {
    helped = 0;
    const auto serial = march(1, lazy);
    CHECK(helped == 0);
    for (const int threads : {2, 3}) {
      const auto shared = march(threads, lazy);
      CHECK(shared.states() == serial.states());
      CHECK(shared.stats() == serial.stats());
    }
    CHECK(helped > 0);
  }
  plate.failing_gap = 0.005;
  CHECK_THROWS_WITH_AS(march(3, {}), "7", std::domain_error);
}

}  // namespace

#endif
