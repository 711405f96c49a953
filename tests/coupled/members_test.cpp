// The optional members of a field, on a chain of masses that is tied to two algebraic fields.

#include <doctest/doctest.h>

#include <Eigen/Dense>
#include <random>

#include <marcher/marcher.hpp>

#include "support/checks.hpp"

namespace {

using namespace marcher;
using Eigen::MatrixXd;
using Eigen::VectorXd;
using support::mentions;

constexpr int size = 24;

struct Log {
  int factorisations = 0;
  Eigen::Index largest = 0;
  int tangents = 0;
  int steps = 0;
};

/// Like Eigen's own sparse solvers, it can be neither copied nor moved.
struct PinnedSolver {
  explicit PinnedSolver(Log* book) : log(book) {}
  PinnedSolver(PinnedSolver&&) = delete;

  bool factor(const Eigen::SparseMatrix<double>& matrix) {
    ++log->factorisations;
    log->largest = std::max(log->largest, matrix.rows());
    return factors.factor(matrix);
  }
  void solve(VectorXd& x) { factors.solve(x); }

  Log* log;
  decltype(BandedLu{}.make<double>()) factors;
};

/// f[i] = x[i - 1] - 2 x[i] + x[i + 1], with zeros beyond the ends, or else free ends.
void second_difference(const auto& x, auto& f, bool is_free = false) {
  for (int i = 0; i < size; ++i) {
    f[i] =
        (i > 0 ? x[i - 1] : is_free * x[i]) - 2 * x[i] + (i + 1 < size ? x[i + 1] : is_free * x[i]);
  }
}

/// M q'' = D q - v / 10 + a.
struct Chain {
  static constexpr int order = 2;
  void rhs(double, const auto& q, const auto& v, const auto& a, const auto&, auto& f) const {
    second_difference(q, f);
    for (int i = 0; i < size; ++i) f[i] += a[i] - v[i] / 10;
  }
  void jacobian(double, const auto&, const auto&, const auto&, const auto&, auto& by_q,
                auto& by_v) const {
    ++log->tangents;
    for (int i = 0; i < size; ++i) {
      by_q(i, i) = -2;
      by_v(i, i) = -0.1;
      if (i > 0) by_q(i, i - 1) = by_q(i - 1, i) = 1;
    }
  }
  void on_accepted_step(double, const auto&...) const { ++log->steps; }
  [[nodiscard]] static Bandwidth bandwidth() { return {1}; }
  [[nodiscard]] const MatrixXd& mass() const { return inertia; }
  [[nodiscard]] PinnedSolver linear_solver() const { return PinnedSolver(log); }

  Log* log;
  MatrixXd inertia;
};

/// 0 = a + q + tie b.
struct Load {
  static constexpr int order = 0;
  static constexpr const char* name = "load";
  void rhs(double, const auto& q, const auto&, const auto& a, const auto& b, auto& f) const {
    for (int i = 0; i < size; ++i) f[i] = a[i] + q[i] + tie * b[i];
  }
  double tie;
};

/// 0 = (D - screening) b + v.
struct Potential {
  static constexpr int order = 0;
  static constexpr const char* name = "potential";
  static constexpr bool linear = true;
  void rhs(double t, const auto&, const auto& v, const auto& a, const auto& b, auto& f) const {
    second_difference(b, f, screening == 0);
    for (int i = 0; i < size; ++i) {
      f[i] = 0.7 * f[i] - (screening + drift * t) * b[i] + v[i] + feedback * a[i];
    }
  }
  [[nodiscard]] PinnedSolver linear_solver() const { return PinnedSolver(log); }

  Log* log;
  double feedback = 0;
  double screening = 1;
  double drift = 0;
};

MatrixXd stencil(double side, double middle) {
  MatrixXd matrix = middle * MatrixXd::Identity(size, size);
  for (int i = 1; i < size; ++i) matrix(i, i - 1) = matrix(i - 1, i) = side;
  return matrix;
}

/// The fourth sine mode keeps its shape, and its amplitude obeys m x'' + c x' + k x = 0.
struct Setting {
  Log chain_log;
  Log potential_log;
  CoupledFields<Chain, Load, Potential> problem{Chain{&chain_log, stencil(0.25, 1)}, Load{0.2},
                                                Potential{&potential_log}};
  double angle = 4 * std::numbers::pi / (size + 1);
  VectorXd mode = VectorXd::NullaryExpr(size, [this](auto i) { return std::sin((i + 1) * angle); });

  Load& load() { return std::get<1>(problem.fields); }
  Potential& potential() { return std::get<2>(problem.fields); }

  Solution<> run(const auto& method, Eigen::Index velocities = size) {
    const VectorXd zero = VectorXd::Zero(size);
    return solve(problem, FieldValues{Motion{mode, VectorXd::Zero(velocities)}, zero, zero},
                 {0.0, 1.0}, method, {.fixed_step = 0.01, .output = final_only});
  }

  double error(const Solution<>& solution) {
    const double bend = 2 - 2 * std::cos(angle);
    const double share = load().tie / (0.7 * bend + 1 + potential().feedback * load().tie);
    const double m = 1 + std::cos(angle) / 2;
    const double decay = (0.1 + share) / (2 * m);
    const auto turn =
        std::sqrt(std::complex((bend + 1 - share * potential().feedback) / m - decay * decay));
    const double amplitude =
        std::exp(-decay) * (std::cos(turn) + decay / turn * std::sin(turn)).real();
    return (solution.final_state().head(size) - amplitude * mode).cwiseAbs().maxCoeff();
  }
};

constexpr HalfExplicit<tableaus::rk4> half_explicit;
constexpr Staggered<tableaus::dirk3> staggered;

TEST_CASE("a mass matrix and a linear field are each factored once, by the field's own solver") {
  Setting setting;
  CHECK(setting.error(setting.run(half_explicit)) < 1e-9);
  CHECK(setting.chain_log.factorisations == 1);
  CHECK(setting.potential_log.factorisations == 1);
  CHECK(setting.chain_log.tangents == 0);
  CHECK(setting.chain_log.steps == 100);
}

TEST_CASE("a staggered field uses its written tangent, and its solver sees no positions") {
  Setting setting;
  CHECK(setting.error(setting.run(staggered)) < 1e-8);
  CHECK(setting.chain_log.tangents > 0);
  CHECK(setting.chain_log.factorisations == 1 + setting.chain_log.tangents);
  CHECK(setting.chain_log.largest == size);
  CHECK(setting.potential_log.factorisations == 1);
}

TEST_CASE("two algebraic fields are solved however strongly they are coupled") {
  std::mt19937 random(5);
  for (const double strength : {0.3, 0.9, 3.0}) {
    Setting setting;
    setting.load().tie = strength * std::uniform_real_distribution(0.8, 1.2)(random);
    setting.potential().feedback = strength;
    CHECK(setting.error(setting.run(half_explicit)) < 1e-9);
  }
}

TEST_CASE("a floating potential is singular, though rounding keeps its pivots from zero") {
  Setting setting;
  setting.potential().screening = setting.load().tie = 0;
  CHECK(mentions(setting.run(half_explicit).message(), "field \"potential\" is singular"));
}

TEST_CASE("a false claim to be linear is caught") {
  Setting setting;
  setting.potential().drift = 0.5;
  const Solution<> solution = setting.run(half_explicit);
  CHECK(!solution.ok());
  CHECK(mentions(solution.message(), "field \"potential\" declares itself linear"));
}

TEST_CASE("a bad mass matrix or start is refused with the field's name") {
  Setting setting;
  const auto refusal = [&](Eigen::Index velocities = size) {
    return support::refusal_of([&] { setting.run(half_explicit, velocities); });
  };
  CHECK(mentions(refusal(3), "field 0 starts from 24 positions and 3 velocities"));
  std::get<0>(setting.problem.fields).inertia.row(3).setZero();
  CHECK(mentions(refusal(), "the mass matrix of field 0 is singular"));
  std::get<0>(setting.problem.fields).inertia.setIdentity(5, 5);
  CHECK(mentions(refusal(), "the mass matrix of field 0 has 5 rows"));
}

}  // namespace
