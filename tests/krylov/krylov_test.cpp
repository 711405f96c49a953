#include <doctest/doctest.h>

#include <cmath>
#include <complex>
#include <numbers>
#include <random>

#include <marcher/marcher.hpp>
#include <marcher/models/wire.hpp>
#include <marcher/problem/krylov.hpp>

namespace {

using Eigen::VectorXd;
using marcher::KrylovMethod;
using marcher::KrylovOptions;

constexpr int points = 40;
constexpr double stiffness = (points + 1) * (points + 1);

double bump(int i) { return (i + 1.0) * (points - i) / stiffness; }

VectorXd exact(double t) {
  VectorXd u(points);
  for (int i = 0; i < points; ++i) u[i] = bump(i) * std::cos(t);
  return u;
}

/// u_xx - u^3 + s, where s makes u = x (1 - x) cos t the solution, of the differences too.
auto reaction_diffusion(double t, const auto& u, int i) {
  const auto left = i > 0 ? u[i - 1] : 0.0 * u[i];
  const auto right = i + 1 < points ? u[i + 1] : 0.0 * u[i];
  const double source =
      2 * std::cos(t) - bump(i) * std::sin(t) + std::pow(bump(i) * std::cos(t), 3);
  return stiffness * (left - 2 * u[i] + right) - u[i] * u[i] * u[i] + source;
}

struct Unpreconditioned {
  KrylovOptions options{};

  void rhs(double t, const auto& u, auto& f) const {
    for (int i = 0; i < points; ++i) f[i] = reaction_diffusion(t, u, i);
  }
  [[nodiscard]] auto linear_solver() const { return marcher::matrix_free(options); }
};

/// The inverse of alpha - d^2/dx^2 by Thomas's algorithm, or the identity. The last row is apart.
struct Tridiagonal {
  bool active = true;
  VectorXd pivots = VectorXd(points);

  void prepare(double /*t*/, const VectorXd& /*y*/, double alpha) {
    pivots.setConstant(alpha + 2 * stiffness);
    for (int i = 1; i < points; ++i) pivots[i] -= stiffness * stiffness / pivots[i - 1];
  }
  void solve(VectorXd& x) const {
    if (!active) return;
    for (int i = 1; i < points; ++i) x[i] += stiffness * x[i - 1] / pivots[i - 1];
    for (int i = points - 1; i >= 0; --i) {
      x[i] = (x[i] + (i + 1 < points ? stiffness * x[i + 1] : 0)) / pivots[i];
    }
  }
};

/// The same in implicit form and plain doubles, with an algebraic unknown z = exp(u_0) at the end.
struct Preconditioned {
  Tridiagonal preconditioner{};

  static void residual(double t, const VectorXd& u, const VectorXd& rate, VectorXd& r) {
    for (int i = 0; i < points; ++i) r[i] = rate[i] - reaction_diffusion(t, u, i);
    r[points] = u[points] - std::exp(u[0]);
  }
  [[nodiscard]] auto linear_solver() const { return marcher::matrix_free(preconditioner); }
};

struct IterativeWire : marcher::models::EdgeElements {
  KrylovOptions options;
  [[nodiscard]] auto linear_solver() const { return marcher::krylov(options); }
};

}  // namespace

TEST_CASE("Krylov methods reach their goal on random complex matrices") {
  using Complex = std::complex<double>;
  using Vector = Eigen::VectorXcd;
  std::mt19937 random(7);
  std::uniform_real_distribution<double> uniform(-1, 1);
  for (const int size : {1, 2, 9, 60}) {
    Eigen::MatrixXcd matrix(size, size);
    Vector b(size);
    for (Complex& entry : matrix.reshaped()) entry = {uniform(random), uniform(random)};
    for (Complex& entry : b) entry = {uniform(random), uniform(random)};
    for (int i = 0; i < size; ++i) matrix(i, i) += Complex(1.5, 1) * std::sqrt(size);
    const auto apply = [&](const Vector& x, Vector& result) {
      marcher::detail::multiply(matrix, x, result);
    };
    const auto check = [&](auto method) {
      Vector x = b;
      Vector image = b;
      REQUIRE(method.solve(apply, x, {1e-10, 200}));
      apply(x, image);
      CHECK((image - b).norm() < 1.01e-10);
      x = b;
      if (size > 2) CHECK_FALSE(method.solve(apply, x, {1e-10, 2}));
    };
    check(marcher::detail::Gmres<Complex>(size, 5));
    check(marcher::detail::Bicgstab<Complex>(size));
  }
}

TEST_CASE("Radau runs matrix-free with automatic directional derivatives") {
  for (const auto method : {KrylovMethod::gmres, KrylovMethod::bicgstab}) {
    const auto run = marcher::solve(Unpreconditioned{{.method = method}}, exact(0), {0, 2});
    CHECK((run.final_state() - exact(2)).norm() < 1e-6);
    CHECK(run.stats().linear_solver == (method == KrylovMethod::gmres ? "gmres" : "bicgstab"));
    CHECK(run.stats().krylov_iterations > run.stats().linear_solves);
    CHECK(run.stats().factorisations == 0);
    CHECK(run.stats().steps < 60);
  }
}

TEST_CASE("A Krylov solve that falls short shrinks the step, or fails the run") {
  const Unpreconditioned starved{{.max_iterations = 6}};
  const auto adaptive = marcher::solve(starved, exact(0), {0, 0.1});
  CHECK((adaptive.final_state() - exact(0.1)).norm() < 1e-6);
  CHECK(adaptive.stats().rejected_steps > 0);
  // At a fixed step Radau falls back on the full Newton matrix, so the answer is still right.
  const auto fixed = marcher::solve(starved, exact(0), {0, 1}, {.fixed_step = 0.25});
  CHECK((!fixed.ok() || (fixed.final_state() - exact(1)).norm() < 1e-5));
}

TEST_CASE("A user's preconditioner serves an implicit DAE with differenced products") {
  VectorXd start(points + 1);
  start << exact(0), 0;
  const auto iterations = [&](bool active) {
    const auto run =
        marcher::solve(Preconditioned{{.active = active}}, start, {0, 2}, marcher::Bdf{});
    CHECK((run.final_state().head(points) - exact(2)).norm() < 1e-5);
    CHECK(run.final_state()[points] == doctest::Approx(std::exp(exact(2)[0])).epsilon(1e-6));
    return run.stats().krylov_iterations;
  };
  CHECK(4 * iterations(true) < iterations(false));
}

TEST_CASE("Incomplete LU carries a wire at index 2, and a copy goes on bit for bit") {
  using namespace marcher::models;
  const RoundWire wire{.material = Ohmic{1.68e-8},
                       .current = [](auto t) { return 10 * t * t; },
                       .radius = 0.1,
                       .air_radius = 1,
                       .rings = 4,
                       .grading = 1};
  for (const auto method : {KrylovMethod::gmres, KrylovMethod::bicgstab}) {
    const IterativeWire model{EdgeElements(wire.setup()), {.method = method}};
    marcher::Integrator original(model, model.start(), {0, 1}, marcher::Bdf{});
    REQUIRE(original.advance_to(0.5));
    auto copy = original;
    REQUIRE(original.advance_to(1));
    REQUIRE(copy.advance_to(1));
    CHECK(copy.state() == original.state());
    CHECK(model.current(1, original.state(), 0) == doctest::Approx(10).epsilon(1e-7));
    CHECK(original.stats().krylov_iterations > 0);
    CHECK(original.stats().steps < 200);
  }
}

TEST_CASE("Bad Krylov options are refused by name") {
  using doctest::Contains;
  CHECK_THROWS_WITH(marcher::krylov({.restart = 0}), Contains("restart"));
  CHECK_THROWS_WITH(marcher::matrix_free({.tolerance = 1}), Contains("tolerance"));
  CHECK_THROWS_WITH(static_cast<void>(marcher::IncompleteLu{.fill = 0}.make<double>()),
                    Contains("fill"));
}
