#include "mechanics/common.hpp"
#include "support/heap.hpp"

namespace {

using namespace mechanics;
using Eigen::VectorXd;

constexpr int size = 40;

/// A bar of finite elements with a consistent mass, shaken at one end. Its springs harden.
struct Bar {
  static Eigen::SparseMatrix<double> mass() {
    Eigen::SparseMatrix<double> matrix(size, size);
    for (int i = 0; i + 1 < size; ++i) {
      for (const int j : {i, i + 1}) {
        matrix.coeffRef(j, j) += 2.0 / 6;
        matrix.coeffRef(j, 2 * i + 1 - j) += 1.0 / 6;
      }
    }
    return matrix;
  }
  static std::array<int, 1> prescribed() { return {0}; }
  static void prescribed_motion(const auto& t, auto& q) {
    using std::sin;
    q[0] = sin(t) / 2;
  }
};

struct Spring {
  int first;

  [[nodiscard]] std::array<int, 2> unknowns() const { return {first, first + 1}; }
  static auto strains(const auto& x) { return x[1] - x[0]; }
  static auto energy(const auto& s) { return s[0] * s[0] * (2 + s[0] * s[0]); }
};

struct ElementBar : Bar {
  static void elements(auto&& add) {
    for (int i = 0; i + 1 < size; ++i) add(Spring{i});
  }
};

/// The same in plain numbers. Half of each spring is a force, and half a potential.
struct HandWrittenBar : Bar {
  static double potential(const VectorXd& q) {
    double sum = 0;
    for (int i = 0; i + 1 < size; ++i) sum += Spring::energy(One{q[i + 1] - q[i]}) / 2;
    return sum;
  }
  static void potential_gradient(const VectorXd& q, VectorXd& gradient) { pull(q, 1, gradient); }
  static void potential_hessian(const VectorXd& q, Eigen::MatrixXd& matrix) {
    stiffen(q, 1, matrix);
  }
  static void force(double /*t*/, const VectorXd& q, const VectorXd& /*v*/, VectorXd& f) {
    pull(q, -1, f);
  }
  static void jacobian(double /*t*/, const VectorXd& q, const VectorXd& /*v*/, double /*alpha*/,
                       Eigen::SparseMatrix<double>& matrix) {
    stiffen(q, -1, matrix);
  }

  static void pull(const VectorXd& q, int sign, VectorXd& sum) {
    for (int i = 0; i + 1 < size; ++i) {
      const double s = q[i + 1] - q[i];
      sum[i + 1] += sign * 2 * s * (1 + s * s);
      sum[i] -= sign * 2 * s * (1 + s * s);
    }
  }
  static void stiffen(const VectorXd& q, int sign, auto& matrix) {
    for (int i = 0; i + 1 < size; ++i) {
      const double stiffness = sign * (2 + 6 * std::pow(q[i + 1] - q[i], 2));
      for (const int j : {i, i + 1}) {
        matrix.coeffRef(j, j) += stiffness;
        matrix.coeffRef(j, 2 * i + 1 - j) -= stiffness;
      }
    }
  }
};

const marcher::Motion rest{VectorXd::Zero(size), VectorXd::Zero(size)};

TEST_CASE(
    "prescribed motion with a consistent mass converges to Radau's answer, and keeps the band") {
  const VectorXd exact =
      marcher::solve(ElementBar{}, rest, {0, 4}, {.rtol = 1e-11, .atol = 1e-11}).final_state();
  CHECK(exact[0] == std::sin(4.0) / 2);
  const auto order_of = [&](const auto& method, const char* solver) {
    const auto error = [&](double h) {
      const auto run = marcher::solve(ElementBar{}, rest, {0, 4}, method, {.fixed_step = h});
      CHECK(run.stats().linear_solver == solver);
      CHECK(run.final_state()[size] == std::cos(4.0) / 2);
      return (run.final_state() - exact).norm();
    };
    return order(error, 0.02);
  };
  CHECK(near(order_of(marcher::Newmark{}, "banded"), 2, 0.03));
  CHECK(near(order_of(marcher::EnergyMomentum{}, "banded"), 2, 0.03));
  CHECK(near(order_of(marcher::Verlet{4}, "none"), 4, 0.05));
}

TEST_CASE("hand-written gradients and tangents give the steps of the automatic ones") {
  const auto automatic =
      marcher::solve(ElementBar{}, rest, {0, 4}, marcher::Newmark{}, {.fixed_step = 0.5});
  const auto by_hand =
      marcher::solve(HandWrittenBar{}, rest, {0, 4}, marcher::Newmark{}, {.fixed_step = 0.5});
  CHECK((automatic.final_state() - by_hand.final_state()).norm() < 1e-13);
  CHECK(std::abs(by_hand.stats().newton_iterations - automatic.stats().newton_iterations) <= 2);
}

TEST_CASE("steps of a large second-order problem allocate nothing") {
  const auto allocations = [](const auto& method) {
    marcher::Integrator run(ElementBar{}, rest, {0, 4}, method,
                            {.fixed_step = 0.1, .output = marcher::final_only});
    const long before = support::heap_allocations();
    run.advance_to(3);
    return support::heap_allocations() - before;
  };
  CHECK(allocations(marcher::Newmark{}) == 0);
  CHECK(allocations(marcher::EnergyMomentum{}) == 0);
  CHECK(allocations(marcher::Verlet{}) == 0);
}

TEST_CASE("sizes that do not fit are refused") {
  const auto run = [](int positions, int velocities) {
    const marcher::Motion start{VectorXd::Zero(positions), VectorXd::Zero(velocities)};
    return marcher::solve(ElementBar{}, start, {0, 1}, marcher::Newmark{});
  };
  CHECK_THROWS_WITH(run(size, 3), says("40 positions but 3 velocities"));
  CHECK_THROWS_WITH(run(3, 3), says("mass matrix is 40 x 40"));
}

}  // namespace
