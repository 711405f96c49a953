// This folder also runs under the thread sanitizer.

#include <doctest/doctest.h>

#include <array>
#include <marcher/marcher.hpp>
#include <thread>

#include "problems/rober_dae.hpp"

namespace {

TEST_CASE("concurrent solves of one shared problem give the results of a lone one") {
  const problems::RoberDae problem;
  const auto solve_three_ways = [&] {
    const auto by = [&](const auto& method) -> Eigen::Vector3d {
      return marcher::solve(std::cref(problem), problem.start(), {0, 1e5}, method).final_state();
    };
    return std::array{by(marcher::Radau{}), by(marcher::Rosenbrock{}), by(marcher::Bdf{})};
  };
  std::array<std::array<Eigen::Vector3d, 3>, 4> results;
  {
    // The threads come first, so that they also race to compute Radau's coefficients.
    std::vector<std::jthread> threads;
    for (auto& result : results) threads.emplace_back([&] { result = solve_three_ways(); });
  }
  for (const auto& result : results) CHECK((result == solve_three_ways()));
}

}  // namespace
