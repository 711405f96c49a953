// Index 2 and 3 by direct discretisation, and index reduction.

#include <numbers>

#include <doctest/doctest.h>
#include "problems/andrews.hpp"
#include "problems/caraxis.hpp"

#include <cmath>

#include "suite/common.hpp"

namespace {

using namespace support;
using std::cos, std::sin;

/// x' = A x + d z + f(t) and x1 + x2 = I(t), with x = X w(t) and z = 3 w(t) (Brault 2015, 9.3).
struct Manufactured {
  Eigen::Matrix2d a;
  Eigen::Vector2d amplitudes;
  double frequency;
  double phase = 0;

  [[nodiscard]] Vector exact(double t) const {
    return vector_of({amplitudes[0], amplitudes[1], 3}) * sin(frequency * t + phase);
  }

  [[nodiscard]] Dae problem() const {
    return dae(
        [*this](auto t, const auto& y, auto& f) {
          const auto wave = sin(frequency * t + phase);
          for (int i = 0; i < 2; ++i) {
            f[i] = amplitudes[i] * frequency * cos(frequency * t + phase);
            for (int j = 0; j < 2; ++j)
              f[i] += a(i, j) * (y[j] - amplitudes[j] * wave + y[2] - 3 * wave);
          }
          f[2] = y[0] + y[1] - amplitudes.sum() * wave;
        },
        diagonal({1, 1, 0}), {1, 1, 2});
  }

  [[nodiscard]] Vector largest_errors(const Solution& run) const {
    REQUIRE_MESSAGE(run.ok(), run.message());
    Vector errors = Vector::Zero(3);
    for (std::size_t row = 0; row < run.times().size(); ++row) {
      errors = errors.cwiseMax((run.states()[row] - exact(run.times()[row])).cwiseAbs());
    }
    return errors;
  }

  [[nodiscard]] Vector bdf_errors(int order, double end, int steps) const {
    const AnyMethod& method = method_named("Bdf" + std::to_string(order));
    return largest_errors(method.solve(problem(), exact(0), {0, end}, {.fixed_step = end / steps}));
  }
};

constexpr double pi = std::numbers::pi;
const Eigen::Matrix2d pattern{{1, 2}, {3, 4}};

TEST_CASE("BDF 1 to 3 give the independently computed errors on the stiff index-2 problem") {
  const Manufactured stiff{1e7 * pattern, {1, 50}, 120 * pi};
  for (const auto& [order, steps, x, z] : {std::tuple{1, 2000, 4.233e-5, 1.450e-5},
                                           {1, 16000, 5.293e-6, 1.814e-6},
                                           {2, 2000, 1.773e-6, 6.075e-7},
                                           {2, 16000, 2.787e-8, 9.526e-9},
                                           {3, 2000, 8.35e-8, 2.86e-8},
                                           {3, 16000, 1.63e-10, 5.6e-11}}) {
    const Vector errors = stiff.bdf_errors(order, 1.0 / 3, steps);
    CHECK(errors[0] == near(x, 0.01));
    CHECK(errors[2] == near(z, 0.01));
  }
}

TEST_CASE("BDF keeps its order in x and z over all steps, its own start included") {
  const Manufactured sharp{-100 * pattern, {1, 50}, 120 * pi, pi / 2};
  for (int order = 1; order <= 4; ++order) {
    const Vector coarse = sharp.bdf_errors(order, 1.0 / 30, 400);
    const Vector fine = sharp.bdf_errors(order, 1.0 / 30, 800);
    for (const int unknown : {0, 2})
      CHECK(std::log2(coarse[unknown] / fine[unknown]) == near(order, 0.03));
  }
}

TEST_CASE("every method for index 2 follows the tolerance there") {
  const Manufactured mild{pattern, {1, 0.5}, 8, 1};
  for_dae_methods(mild.problem(), 2, 2, [&](const AnyMethod& method, const DaeSolver& solve) {
    const Vector errors =
        mild.largest_errors(solve(mild.exact(0), {0, 1}, {.rtol = 1e-8, .atol = 1e-8}));
    CHECK(errors[0] < (method.name == "Bdf" ? 5e-7 : 1e-9));
    CHECK(errors[2] < (method.order >= 5 ? 1e-5 : 5e-4));
  });
}

template <class Problem>
void check_index_three(const std::vector<int>& indices) {
  const Problem mechanism;
  const Dae problem = dae([&](auto t, const auto& y, auto& f) { mechanism.rhs(t, y, f); },
                          mechanism.mass(), indices);
  for_dae_methods(problem, 3, 1, [&](const AnyMethod&, const DaeSolver& solve) {
    for (int digits = 4; digits <= 10; ++digits) {
      const double tolerance = std::pow(10.0, -digits);
      INFO("tolerance: ", tolerance);
      const Solution run =
          solve(mechanism.start(), {0, Problem::end_time}, {.rtol = tolerance, .atol = tolerance});
      REQUIRE_MESSAGE(run.ok(), run.message());
      CHECK(mechanism.digits(run.final_state()) > (digits == 10 ? 8 : digits / 2.0 - 1));
    }
  });
}

TEST_CASE("the car axle and the squeezing mechanism run at index 3, at every tolerance") {
  const auto as_list = [](const auto& indices) {
    return std::vector<int>(indices.begin(), indices.end());
  };
  check_index_three<problems::Caraxis>(as_list(problems::Caraxis{}.indices()));
  check_index_three<problems::Andrews>(as_list(problems::Andrews{}.indices()));
}

}  // namespace
