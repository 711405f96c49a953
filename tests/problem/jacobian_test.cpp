// Where Jacobians and linear solvers come from. Every way must give the same solution.

#include <doctest/doctest.h>
#include <memory>

#include <cmath>
#include <marcher/marcher.hpp>

#include "problems/rober_dae.hpp"
#include "support/checks.hpp"

namespace {

using namespace support;
using Vector = Eigen::VectorXd;
using Sparse = Eigen::SparseMatrix<double>;
constexpr int size = 200;

/// Nonlinear diffusion on a line. With a `reach`, each node also follows the one that far ahead.
struct Diffusion {
  int reach = 0;

  void rhs(auto /*t*/, const auto& y, auto& f) const {
    for (int i = 0; i < size; ++i) {
      f[i] = -2e3 * y[i] - y[i] * y[i] * y[i];
      if (i > 0) f[i] += 1e3 * y[i - 1];
      if (i + 1 < size) f[i] += 1e3 * y[i + 1];
      if (reach > 0 && i + reach < size) f[i] += 500 * (y[i + reach] - y[i]);
    }
  }

  static void fill(const Vector& y, auto&& entry) {
    for (int i = 0; i < size; ++i) {
      entry(i, i) = -2e3 - 3 * y[i] * y[i];
      if (i > 0) entry(i, i - 1) = entry(i - 1, i) = 1e3;
    }
  }
};

struct Declared : Diffusion {
  [[nodiscard]] static marcher::Bandwidth bandwidth() { return {1, 1}; }
};

struct InDoubles {
  Diffusion diffusion;
  void rhs(double t, const Vector& y, Vector& f) const { diffusion.rhs(t, y, f); }
};

struct Patterned : InDoubles {
  Sparse entries;
  [[nodiscard]] const Sparse& pattern() const { return entries; }
};

struct DenseByHand : Diffusion {
  double error = 0;
  void jacobian(double /*t*/, const Vector& y, Eigen::MatrixXd& matrix) const {
    fill(y, matrix);
    matrix(7, 6) += error;
  }
};

struct ImplicitByHand {
  double error = 0;
  void residual(double t, const Vector& y, const Vector& yp, Vector& r) const {
    Diffusion{}.rhs(t, y, r);
    r = 1e-6 * (yp - r);
  }
  void jacobian(double /*t*/, const Vector& y, const Vector& /*yp*/, double alpha,
                Sparse& matrix) const {
    Diffusion::fill(y, [&](int i, int j) -> double& { return matrix.coeffRef(i, j); });
    for (int i = 0; i < size; ++i) matrix.coeffRef(i, i) -= alpha * (i == 3 ? 1 + error : 1);
    matrix *= -1e-6;
  }
};

/// A user's solver, for real matrices alone. It cannot be copied.
class CountingSolver {
 public:
  explicit CountingSolver(int& count) : count_(count) {}
  bool factor(const Sparse& matrix) {
    ++count_;
    return inner_->factor(matrix);
  }
  void solve(Vector& x) { inner_->solve(x); }

 private:
  using Inner = decltype(marcher::BandedLu{}.make<double>());
  int& count_;
  std::unique_ptr<Inner> inner_ = std::make_unique<Inner>();
};

struct WithSolver : Diffusion {
  int* count;
  [[nodiscard]] CountingSolver linear_solver() const { return CountingSolver(*count); }
};

Vector start() { return Vector::LinSpaced(size, 0, 20).array().sin() * 5; }

marcher::Solution<> run(const auto& problem) {
  return marcher::solve(problem, start(), {0, 0.1}, marcher::Radau{}, {.rtol = 1e-8});
}

void check_like_automatic(const marcher::Solution<>& other, int reach = 0) {
  REQUIRE_MESSAGE(other.ok(), other.message());
  const marcher::Solution<> automatic = run(Diffusion{reach});
  CHECK((other.final_state() - automatic.final_state()).norm() < 1e-7);
  CHECK(other.stats().newton_iterations <
        1.1 * static_cast<double>(automatic.stats().newton_iterations));
}

TEST_CASE("a band is found with no hint, by dual numbers and by differences") {
  CHECK(run(Diffusion{}).stats().linear_solver == "banded");
  const auto differenced = run(InDoubles{});
  CHECK(differenced.stats().linear_solver == "banded");
  check_like_automatic(differenced);
}

TEST_CASE("a declared band or pattern is used, and an entry outside it is noticed") {
  Sparse entries(size, size);
  Diffusion::fill(start(), [&](int i, int j) -> double& { return entries.coeffRef(i, j); });
  for (const int reach : {0, 3}) {
    for (const auto& declared : {run(Declared{{reach}}), run(Patterned{{{reach}}, entries})}) {
      check_like_automatic(declared, reach);
      REQUIRE(declared.notices().size() == (reach == 0 ? 0 : 1));
      if (reach > 0) CHECK(mentions(declared.notices()[0], "entry (0, 3)"));
    }
  }
}

TEST_CASE("hand-written Jacobians serve both forms, dense or sparse") {
  const auto dense = run(DenseByHand{});
  check_like_automatic(dense);
  CHECK(dense.stats().linear_solver == "banded");
  check_like_automatic(run(ImplicitByHand{}));
  const auto spoilt = run(DenseByHand{{}, NAN});
  CHECK_MESSAGE(mentions(spoilt.message(), "Jacobian entry (7, 6)"), spoilt.message());
}

TEST_CASE("check_jacobian names a wrong entry, and passes a right one") {
  CHECK(marcher::check_jacobian(DenseByHand{}, 0, start()).ok);
  const marcher::JacobianCheck check = marcher::check_jacobian(DenseByHand{{}, 1}, 0, start());
  CHECK_FALSE(check.ok);
  CHECK(check.message == "entry (7, 6) of df/dy is 1001, but should be 1000");
  CHECK(marcher::check_jacobian(ImplicitByHand{}, 0, start(), start()).ok);
  CHECK(mentions(marcher::check_jacobian(ImplicitByHand{0.1}, 0, start(), start()).message,
                 "(3, 3) of dF/dy'"));
}

TEST_CASE("a user's real solver serves Radau's complex systems too") {
  int count = 0;
  const auto custom = run(WithSolver{{}, &count});
  check_like_automatic(custom);
  CHECK(custom.stats().linear_solver == "custom");
  CHECK(count == custom.stats().factorisations);
}

TEST_CASE("differences stay well scaled when unknowns are fourteen decades apart") {
  const problems::RoberDae problem;
  const marcher::Options<Eigen::Vector3d> options{.rtol = 1e-8, .atol = 1e-14};
  const auto differenced =
      marcher::solve(marcher::with_differences(problem), problem.start(), {0, 1e11}, options);
  CHECK(differenced.final_state()[0] == near(problem.reference()[0]));
  CHECK(differenced.stats().rejected_steps < 20);
}

TEST_CASE("a Rosenbrock method differences time alone if that is all it must") {
  const auto forced = [](double t, const auto& y, auto& f) {
    f[0] = -1e4 * (y[0] * y[0] * y[0] - std::pow(2 + std::sin(t), 3)) + std::cos(t);
  };
  const auto result =
      marcher::solve(forced, Eigen::Matrix<double, 1, 1>(2), {0, 3}, marcher::Rosenbrock{},
                     {.rtol = 1e-9, .output = marcher::final_only});
  CHECK(result.final_state()[0] == near(2 + std::sin(3), 1e-8));
  CHECK(result.stats().steps < 200);
}

}  // namespace
