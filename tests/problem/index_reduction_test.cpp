#include <doctest/doctest.h>
#include <numbers>

#include <cmath>
#include <marcher/marcher.hpp>

#include "support/checks.hpp"

namespace {

using namespace support;
using marcher::reduce_index;
using std::cos, std::sin;
using Vector = Eigen::VectorXd;

/// Two mechanisms behind one type. The first is M x' = A x + d z + f(t) with x1 + x2 = I(t), whose
/// solution is (1, 0.5, 3) sin(8 pi t) (Brault 2015, 9.3). The second is a pendulum with its
/// constraint on the velocities.
struct Hessenberg {
  bool is_pendulum = false;
  double coupling = 0;  // of the mass matrix

  static constexpr double frequency = 8 * std::numbers::pi;

  void rhs(auto t, const auto& y, auto& f) const {
    if (is_pendulum) {
      f[0] = y[2];
      f[1] = y[3];
      f[2] = -y[4] * y[0];
      f[3] = -y[4] * y[1] - 1;
      f[4] = y[0] * y[2] + y[1] * y[3];
      return;
    }
    const auto wave = sin(frequency * t);
    const auto rate = frequency * cos(frequency * t);
    f[0] =
        (y[0] - wave) + 2 * (y[1] - wave / 2) + 3 * (y[2] - 3 * wave) + (1 + coupling / 2) * rate;
    f[1] =
        3 * (y[0] - wave) + 2 * (y[1] - wave / 2) + 5 * (y[2] - 3 * wave) + (0.5 + coupling) * rate;
    f[2] = y[0] + y[1] - 1.5 * wave;
  }

  [[nodiscard]] Eigen::MatrixXd mass() const {
    const int size = is_pendulum ? 5 : 3;
    Eigen::MatrixXd matrix = Eigen::MatrixXd::Identity(size, size);
    matrix(0, 1) = matrix(1, 0) = coupling;
    matrix(size - 1, size - 1) = 0;
    return matrix;
  }

  static Vector exact(double t) { return Eigen::Vector3d{1, 0.5, 3} * sin(frequency * t); }
};

const Vector rest = Vector::Zero(3);
const Vector horizontal = Vector::Unit(5, 0);

Vector largest_errors(const marcher::Solution<>& run, int samples) {
  REQUIRE_MESSAGE(run.ok(), run.message());
  Vector errors = Vector::Zero(3);
  for (int i = 0; i <= samples; ++i) {
    const double t = 0.5 * i / samples;
    errors = errors.cwiseMax((run(t) - Hessenberg::exact(t)).cwiseAbs());
  }
  return errors;
}

marcher::Solution<> by_euler(int steps, marcher::Stabilisation stabilisation = {}) {
  return marcher::solve(reduce_index(Hessenberg{}, stabilisation), rest, {0, 0.5}, marcher::Euler{},
                        {.fixed_step = 0.5 / steps});
}

TEST_CASE(
    "forward Euler gives the independently computed errors and drift, with one factorisation") {
  for (const int steps : {1000, 10000}) {
    const auto run = by_euler(steps);
    const Vector errors = largest_errors(run, steps) * steps;
    CHECK(errors[0] == near(12.38, 1e-3));
    CHECK(errors[1] == near(6.780, 1e-3));
    CHECK(errors[2] == near(9.425, 1e-3));
    CHECK(run.constraint_drift() * steps == near(18.85, 1e-3));
    CHECK(run.stats().factorisations == 1);
  }
}

TEST_CASE("projection removes the drift, and Baumgarte's term damps it") {
  CHECK(by_euler(1000, {.project = true}).constraint_drift() < 1e-14);
  CHECK(by_euler(1000, {.baumgarte = 1000}).constraint_drift() <
        by_euler(1000).constraint_drift() / 50);
}

template <marcher::Method Type>
void check_reduced(const Type& method) {
  const marcher::Options<> options{.rtol = 1e-9, .atol = 1e-9};
  for (const double coupling : {0.0, 0.25}) {
    const auto run = marcher::solve(reduce_index(Hessenberg{.coupling = coupling}), rest, {0, 0.5},
                                    method, options);
    CHECK(largest_errors(run, 777).maxCoeff() < 1e-6);
  }
  // A quarter period from the horizontal is K(m = 1/2), and the tension is then 3.
  for (const bool project : {false, true}) {
    const auto run =
        marcher::solve(reduce_index(Hessenberg{.is_pendulum = true}, {.project = project}),
                       horizontal, {0, 1.854074677301372}, method, options);
    REQUIRE_MESSAGE(run.ok(), run.message());
    CHECK(std::abs(run.final_state()[0]) < 1e-6);
    CHECK(run.final_state()[4] == near(3, 1e-6));
    CHECK(run.constraint_drift() < (project ? 1e-12 : 1e-6));
  }
}

TEST_CASE(
    "explicit and implicit methods run the reduced problem, multipliers between steps included") {
  check_reduced(marcher::DormandPrince5{});
  check_reduced(marcher::Rosenbrock{});
  check_reduced(marcher::Radau{});
}

TEST_CASE("what index reduction cannot do is named") {
  const auto off = marcher::solve(reduce_index(Hessenberg{}), Vector::Unit(3, 0).eval(), {0, 1});
  CHECK(off.status() == marcher::Status::inconsistent);
  CHECK(mentions(off.message(), "equation 2"));
  const auto curved = marcher::solve(reduce_index(Hessenberg{true, 0.25}), horizontal, {0, 1});
  CHECK(curved.status() == marcher::Status::unsuitable_problem);
  CHECK(mentions(curved.message(), "gradient of equation 4"));
}

}  // namespace
