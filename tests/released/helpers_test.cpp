// Programs for release 0.1 whose helpers have names that a form knows.
// Every later release must run them as they stand, so this file is never edited.

#include <doctest/doctest.h>

#include <cmath>
#include <marcher/marcher.hpp>

namespace {
namespace helpers {

using Eigen::VectorXd;

struct Parameters {
  double mass = 2;
  double stiffness = 8;
  double damping = 0;
  void rhs(double /*t*/, const VectorXd& y, VectorXd& f) const {
    f[0] = y[1];
    f[1] = -(stiffness * y[0] + damping * y[1]) / mass;
  }
  double energy(const VectorXd& y) const {
    return (stiffness * y[0] * y[0] + mass * y[1] * y[1]) / 2;
  }
};

struct Spring {
  double mass = 2;
  auto potential(const auto& q) const { return 4 * q[0] * q[0]; }
  auto lagrangian(const auto& q, const auto& v) const {
    return mass * v[0] * v[0] / 2 - potential(q);
  }
};

struct Strained {
  double stiffness() const { return 8; }
  auto strains(const auto& z) const { return z[0]; }
  auto energy(const auto& z) const {
    return stiffness() * strains(z) * strains(z) / 2 + z[1] * z[1] / 4;
  }
  VectorXd rhs(const VectorXd& z) const { return VectorXd{{z[1] / 2, -stiffness() * z[0]}}; }
  double residual(const VectorXd& z) const { return energy(z) - 4; }
};

const auto cosine = doctest::Approx(std::cos(2.0)).epsilon(1e-4);

TEST_CASE("0.1: data members called mass, stiffness and damping") {
  const auto run = marcher::solve(Parameters{}, VectorXd{{1.0, 0.0}}, {0.0, 1.0}, marcher::Rk4{},
                                  {.fixed_step = 0.01});
  CHECK(run.final_state()[0] == cosine);
}

TEST_CASE("0.1: a potential that lagrangian calls") {
  const marcher::Motion start{VectorXd{{1.0}}, VectorXd{{0.0}}};
  const auto run = marcher::solve(Spring{}, start, {0.0, 1.0}, marcher::VariationalMidpoint{},
                                  {.fixed_step = 0.002});
  CHECK(run.final_state()[0] == cosine);
}

TEST_CASE("0.1: strains that energy calls, and an rhs and a residual for checking") {
  const auto run = marcher::solve(Strained{}, VectorXd{{1.0, 0.0}}, {0.0, 1.0}, marcher::Rk4{},
                                  {.fixed_step = 0.01});
  CHECK(run.final_state()[0] == cosine);
  CHECK(std::abs(Strained{}.residual(run.final_state())) < 1e-6);
}

}  // namespace helpers
}  // namespace
