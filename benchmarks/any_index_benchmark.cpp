// any_index beside RADAU5 with declared indices, at equal accuracy in all unknowns; and how a whole
// run, with its analysis and its start, grows with the size of a chain.

#include <cmath>
#include <cstdio>

#include <marcher/marcher.hpp>

#include "peers/describe.hpp"
#include "peers/peers.hpp"
#include "problems/andrews.hpp"
#include "problems/caraxis.hpp"
#include "problems/rigid_chain.hpp"
#include "timing.hpp"

namespace {

using Eigen::VectorXd;

double digits(const VectorXd& found, const VectorXd& exact) {
  return problems::mescd(found, exact, 1.0);
}

/// The fastest run that reaches each accuracy, of tolerances a factor sqrt(10) apart.
void sweep(const char* name, const VectorXd& exact, auto&& run) {
  std::printf("  %-20s", name);
  double best = 0;
  for (const double wanted : {4, 7}) {
    double seconds = INFINITY;
    for (int level = 4; level <= 28 && std::isinf(seconds); ++level) {
      VectorXd y = exact;
      const auto once = [&] { return run(std::pow(10.0, -level / 2.0), y); };
      if (!once()) continue;
      best = std::max(best, digits(y, exact));
      if (digits(y, exact) >= wanted) seconds = bench::least_seconds(once);
    }
    if (std::isinf(seconds)) {
      std::printf("  %.0f digits: never (%.1f at best)", wanted, best);
    } else {
      std::printf("  %.0f digits: %8.2f ms", wanted, 1e3 * seconds);
    }
  }
  std::puts("");
}

template <bench::TestProblem Problem>
void compare() {
  std::printf("%s\n", Problem::name.data());
  const VectorXd start = Problem::start();
  const auto ours = [&](auto method) {
    return [&start, method](double tolerance, VectorXd& y) {
      const auto run =
          marcher::solve(marcher::any_index(Problem{}), start, {0, Problem::end_time}, method,
                         {.rtol = tolerance, .atol = tolerance, .output = marcher::final_only});
      y = run.last_state();
      return run.ok();
    };
  };
  sweep("any_index, default", Problem::whole_reference(), ours(marcher::Automatic{}));
  sweep("any_index, Radau", Problem::whole_reference(), ours(marcher::Radau{}));

#ifdef MARCHER_HAS_RADAU5
  const bench::Solver peer = bench::radau5(bench::describe<Problem>());
  sweep("RADAU5", Problem::whole_reference(),
        [&](double tolerance, VectorXd& y) { return peer.run(tolerance, y).ok; });
#else
  std::puts("  RADAU5 is skipped: R's deSolve package (r-cran-desolve) was not found.");
#endif
}

void grow_chain(const char* name, const marcher::Method auto& method) {
  std::printf("The chain at 1e-6, with %s\n", name);
  for (const int links : {100, 1000, 10000}) {
    const problems::RigidChain chain{links};
    const double before = bench::heap_megabytes();
    double memory = 0;
    marcher::Solution<> solution;
    const double seconds = bench::least_seconds([&] {
      solution = {};
      marcher::Integrator run(marcher::any_index(chain), chain.guess(), {0, 2}, method,
                              {.rtol = 1e-6, .atol = 1e-6, .output = marcher::final_only});
      run.advance_to(2);
      memory = bench::heap_megabytes() - before;
      solution = run.solution();
    });
    std::printf("  %5d links: %8.1f ms, %6.1f MB, %d steps, %.1f digits\n", links, 1e3 * seconds,
                memory, static_cast<int>(solution.stats().steps),
                digits(solution.final_state(), chain.exact(2)));
  }
}

}  // namespace

int main() {
  compare<problems::Caraxis>();
  compare<problems::Andrews>();
  grow_chain("the default method", marcher::Automatic{});
  grow_chain("Radau", marcher::Radau{});
  return 0;
}
