#include <doctest/doctest.h>

#include <random>
#include <stdexcept>

#include "ensemble/members.hpp"
#include "problems/rober_dae.hpp"

namespace {

using namespace marcher;
using detail::native_lanes;
using Number = detail::Lanes<native_lanes>;
using Plane = Options<Eigen::Vector2d>;

template <Method Type>
auto solve_decays(const std::vector<members::Decay>& all, const Span<>& span,
                  const Plane& options) {
  return solve_ensemble(with_lanes(members::decay), all, span, Type{}, options);
}

TEST_CASE_TEMPLATE("members in lanes meet the closed form with the work of a run alone", Type,
                   Tsitouras5, DormandPrince8, Rosenbrock) {
  const auto all = members::decays(75);
  Plane options{.rtol = 1e-8, .atol = 1e-14};
  const auto runs = solve_decays<Type>(all, {0, 3}, options);
  options.output = every_step;
  const auto alone = solve_decays<Type>(all, {0, 3}, options);
  REQUIRE(runs.size() == all.size());
  for (std::size_t index = 0; index < all.size(); ++index) {
    const Stats& stats = runs[index].stats();
    const Eigen::Array2d exact = members::exact(all[index], 3);
    CHECK((runs[index].final_state().array() / exact - 1).abs().maxCoeff() < 2e-7);
    CHECK(stats.lanes == native_lanes);
    CHECK(stats.steps <= 2 + alone[index].stats().steps * 11 / 10);
    CHECK(stats.evaluations > 5 * stats.steps);
    CHECK(stats.evaluations < 13 * (1 + stats.steps + stats.rejected_steps));
    CHECK(runs[index].times() == std::vector{3.0});
    CHECK(alone[index].stats().lanes == 1);
    CHECK(alone[index].notices().at(0).find("every_step") != std::string::npos);
  }
}

TEST_CASE_TEMPLATE("lanes land on chosen times, backwards too, and keep to max_step", Type,
                   Tsitouras5, Rosenbrock) {
  auto all = members::decays(11);
  for (auto& member : all) member.parameters *= -1;
  const std::vector times{0.0, -0.5, -0.5, -1.75};
  const auto runs =
      solve_decays<Type>(all, {0, -2}, {.rtol = 1e-8, .max_step = 0.01, .output = times});
  for (std::size_t index = 0; index < all.size(); ++index) {
    CHECK(runs[index].stats().lanes == native_lanes);
    CHECK(runs[index].stats().steps >= 200);
    CHECK(runs[index].times() == times);
    for (const double t : {0.0, -0.5, -1.75, -2.0}) {
      CHECK(runs[index](t).isApprox(members::exact(all[index], t), 1e-7));
    }
  }
}

TEST_CASE_TEMPLATE("a member that fails leaves the others bit for bit as they were", Type,
                   Tsitouras5, Rosenbrock) {
  auto all = members::decays(30);
  const auto before = solve_decays<Type>(all, {0, 3}, {});
  all[0].start[1] = NAN;
  all[4] = {{1, 1}, -1};  // blows up at t = 1
  all[9].parameters = NAN;
  const auto runs = solve_decays<Type>(all, {0, 3}, {});
  CHECK(runs[0].status() == Status::exception_thrown);
  CHECK_THROWS_AS(std::rethrow_exception(runs[0].exception()), std::invalid_argument);
  CHECK(runs[4].last_time() == doctest::Approx(1).epsilon(1e-4));
  CHECK(runs[9].status() == Status::inconsistent);
  for (std::size_t index = 0; index < all.size(); ++index) {
    if (index == 0 || index == 4 || index == 9) {
      CHECK_THROWS_AS(static_cast<void>(runs[index].final_state()), RunError);
    } else {
      CHECK(runs[index].final_state() == before[index].final_state());
    }
  }
  for (const auto& run : solve_decays<Type>(members::decays(5), {0, 3}, {.max_steps = 3})) {
    CHECK(run.status() == Status::too_many_steps);
  }
}

TEST_CASE("an empty ensemble has no results, and arguments wrong for all are refused") {
  CHECK(solve_decays<Tsitouras5>({}, {0, 1}, {}).empty());
  const auto all = members::decays(3);
  CHECK(solve_decays<Tsitouras5>(all, {1, 1}, {})[2].final_state() == all[2].start);
  CHECK_THROWS_AS(solve_decays<Tsitouras5>(all, {0, 1}, {.rtol = -1}), std::invalid_argument);
  CHECK_THROWS_AS(solve_decays<Tsitouras5>(all, {0, NAN}, {}), std::invalid_argument);
}

TEST_CASE("a DAE in lanes starts consistently and reaches its reference") {
  using problems::RoberDae;
  std::vector<Eigen::Vector3d> starts;
  for (int index = 0; index < 9; ++index) starts.emplace_back(1, 0, 0.1 * index);
  for (const auto& run : solve_ensemble(with_lanes(RoberDae{}), starts, {0, RoberDae::end_time},
                                        Rosenbrock{}, {.rtol = 1e-8, .atol = 1e-12})) {
    CHECK(run.stats().lanes == native_lanes);
    CHECK(RoberDae::digits(run.final_state()) > 7);
  }
}

TEST_CASE_TEMPLATE("each lane finds its own pivots", Size, std::integral_constant<int, 4>,
                   std::integral_constant<int, 11>) {
  constexpr int size = Size::value;
  std::mt19937 random(size);
  std::uniform_real_distribution<double> entry(-1, 1);
  for (int round = 0; round < 50; ++round) {
    // A strong entry in each row and column, at other places in each lane, and a faint diagonal.
    Eigen::Matrix<Number, size, size> matrix;
    Eigen::Vector<Number, size> x = Eigen::Vector<Number, size>::Zero();
    for (int lane = 0; lane < native_lanes; ++lane) {
      std::array<int, size> strong{};
      std::iota(strong.begin(), strong.end(), 0);
      std::shuffle(strong.begin(), strong.end(), random);
      for (int i = 0; i < size; ++i) {
        for (int j = 0; j < size; ++j) {
          const double value = j == strong[i] ? size : entry(random) * (i == j ? 1e-18 : 1);
          matrix(i, j).set(lane, value);
          x[i].set(lane, x[i][lane] + value * (j + 1));
        }
      }
    }
    detail::LaneFactors<native_lanes, size> factors;
    factors.factor_entries([&](int i, int j) { return matrix(i, j); });
    factors.solve(x);
    for (int i = 0; i < size; ++i) CHECK(every(abs(x[i] - (i + 1)) < 1e-11));
  }
}

TEST_CASE("functions, select and their derivatives in lanes are those of plain numbers") {
  const auto function = [](const auto& x) {
    using std::abs, std::atan2, std::exp, std::hypot, std::log, std::max, std::pow, std::sqrt,
        std::tanh;
    using Scalar = std::remove_cvref_t<decltype(x)>;
    const Eigen::Vector2<Scalar> vector =
        Eigen::Matrix2d{{1, 2}, {3, 4}} * Eigen::Vector2<Scalar>(x, 1.0);
    return select(x > 0 && x != 2, sqrt(x) * log(x), -1.5) + exp(-abs(x)) + pow(x, 2) + pow(2, x) +
           max(x, Scalar(0.3)) * tanh(x) + atan2(x, 0.5) + hypot(x, 0.0) + (2 * vector).norm();
  };
  for (const double first : {-2.0, -0.5, 0.0, 1.5}) {
    Number x = 0;
    for (int lane = 0; lane < native_lanes; ++lane) x.set(lane, first + 0.5 * lane);
    const auto together = function(Dual<Number>::variable(x));
    for (int lane = 0; lane < native_lanes; ++lane) {
      const auto alone = function(Dual<double>::variable(x[lane]));
      CHECK(function(x)[lane] == doctest::Approx(function(x[lane])).epsilon(1e-14));
      CHECK(together.value()[lane] == doctest::Approx(alone.value()).epsilon(1e-14));
      CHECK(together.derivative()[lane] == doctest::Approx(alone.derivative()).epsilon(1e-14));
    }
  }
}

}  // namespace
