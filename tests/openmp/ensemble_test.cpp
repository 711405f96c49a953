#include <doctest/doctest.h>

#include <algorithm>
#include <stdexcept>

#include "ensemble/members.hpp"

namespace {

using namespace marcher;

TEST_CASE("an ensemble in lanes gives the same bits on any number of threads") {
  const auto all = members::decays(700);
  const auto run = [&](int threads) {
    std::vector<std::size_t> reports;
    auto runs = solve_ensemble(with_lanes(members::decay), all, {0, 3}, Tsitouras5{}, {},
                               {threads, [&](std::size_t done) { reports.push_back(done); }});
    CHECK(reports.size() > 5);
    CHECK(std::is_sorted(reports.begin(), reports.end()));
    CHECK(reports.back() == all.size());
    return runs;
  };
  const auto one = run(1);
  const auto three = run(3);
  for (std::size_t index = 0; index < all.size(); ++index) {
    CHECK(one[index].final_state() == three[index].final_state());
    CHECK(one[index].stats() == three[index].stats());
  }
}

TEST_CASE("a model that branches runs on threads, and an exception stays with its member") {
  const auto make = [](const std::string& name) {
    return [name](double t, const Eigen::Vector2d& y, Eigen::Vector2d& f) {
      if (name == "faulty" && t > 1) throw std::domain_error("table ends at t = 1");
      f = y[0] > 0 ? Eigen::Vector2d(-y) : Eigen::Vector2d(y);
    };
  };
  std::vector<Member<Eigen::Vector2d, std::string>> all(20, {{1, 2}, "sound"});
  all[7].parameters = "faulty";
  const auto runs = solve_ensemble(make, all, {0, 2}, Tsitouras5{}, {.output = every_step}, {2});
  for (std::size_t index = 0; index < all.size(); ++index) {
    CHECK(runs[index].ok() == (index != 7));
    CHECK(runs[index](0.2)[1] == doctest::Approx(2 * std::exp(-0.2)));
  }
  CHECK(runs[7].message().find("table ends at t = 1") != std::string::npos);
  CHECK_THROWS_AS(std::rethrow_exception(runs[7].exception()), std::domain_error);
}

}  // namespace
