// Members that are written for another type of vector or matrix are used all the same.

#include <doctest/doctest.h>

#include <cmath>
#include <marcher/marcher.hpp>

#include "support/checks.hpp"

namespace {

using Eigen::MatrixXd, Eigen::Vector2d, Eigen::VectorXd;
using marcher::detail::unused_members;
using support::mentions, support::near;

template <class Vector>
struct Pushed {
  auto potential(const auto& q) const { return (q[0] * q[0] + q[1] * q[1]) / 2; }
  void force(auto /*t*/, const Vector& /*q*/, const Vector& v, Vector& f) const { f[0] = 3 - v[1]; }
};

template <class Written, class Start>
void check_force() {
  using Form = marcher::detail::SecondOrderForm<Pushed<Written>, Start>;
  const Form form({}, 2);
  Start f = Vector2d::Zero();
  form.force(0.0, Start(Vector2d(1, 2)), Start(Vector2d(0, 0.5)), f);
  CHECK(f == Vector2d(1.5, -2));
  CHECK(Form::depends_on_velocity);
  CHECK(!Form::template force_takes<marcher::Dual<double>>);
  CHECK(unused_members<Pushed<Written>, marcher::Motion<Start>>().empty());
}

TEST_CASE("a force on another vector type") {
  check_force<Vector2d, VectorXd>();
  check_force<VectorXd, Vector2d>();

  const auto run_from = [](const VectorXd& rest) {
    return marcher::solve(Pushed<Vector2d>{}, marcher::Motion{rest, rest}, {0.0, 1.0},
                          marcher::Rk4{}, {.fixed_step = 0.01});
  };
  CHECK(run_from(VectorXd::Zero(2)).final_state()[0] == near(3 * (1 - std::cos(1.0))));
  CHECK(mentions(support::refusal_of([&] { run_from(VectorXd::Zero(3)); }),
                 "force takes vectors of size 2, but the start has size 3"));
}

template <class Vector, class Matrix>
struct Damped {
  auto energy(const auto& z) const { return (z[0] * z[0] + z[1] * z[1]) / 2; }
  void poisson(const Vector& /*z*/, Matrix& matrix) const { matrix << 0, 2, -2, 0; }
  void friction(const Vector& z, Matrix& matrix) const { matrix(1, 1) = z[0]; }
};

template <class Model, class Start>
void check_matrices() {
  const marcher::detail::GradientView<Model, Start> view({}, 2);
  Start f = Vector2d::Zero();
  view.rhs(0.0, Start(Vector2d(1, 3)), f);
  CHECK(f == Vector2d(6, -5));
  CHECK(marcher::check_structure(Model{}, Start(Vector2d(1, 3))).ok());
}

TEST_CASE("poisson and friction on another vector type") {
  check_matrices<Damped<Vector2d, Eigen::Matrix2d>, VectorXd>();
  check_matrices<Damped<VectorXd, MatrixXd>, Vector2d>();
}

struct Falling {
  using One = Eigen::Vector<double, 1>;
  void inductance(const auto& /*q*/, auto& matrix) const { matrix(0, 0) = 1; }
  double resistance() const { return 1; }
  double mass() const { return 2; }
  void force(double /*t*/, const One& /*q*/, const One& /*v*/, One& f) const { f[0] = -6; }
};

TEST_CASE("an electromechanical force on vectors of fixed size") {
  marcher::detail::Machine<Falling> machine({}, 1, 1, 1);
  const VectorXd zero = VectorXd::Zero(1);
  VectorXd acceleration = zero;
  machine.accelerate(0, zero, zero, zero, acceleration);
  CHECK(acceleration[0] == near(-3));
}

template <class Matrix>
struct Sheared {
  void rhs(double /*t*/, const auto& y, auto& f) const {
    f[0] = 5 * y[1];
    f[1] = -y[1];
  }
  void jacobian(double /*t*/, const VectorXd& /*y*/, Matrix& matrix) const {
    matrix.coeffRef(0, 1) += shear;
    matrix.coeffRef(1, 1) += -1;
  }
  double shear;
};

TEST_CASE_TEMPLATE("a row-major jacobian", Matrix, Eigen::SparseMatrix<double, Eigen::RowMajor>,
                   Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>) {
  const VectorXd y = VectorXd::Ones(2);
  CHECK(marcher::check_jacobian(Sheared<Matrix>{5}, 0.0, y).ok);
  CHECK(!marcher::check_jacobian(Sheared<Matrix>{4}, 0.0, y).ok);

  marcher::detail::SuppliedJacobian<Sheared<Matrix>, VectorXd> supplied(2);
  for (const double shear : {1.0, 2.0}) {
    supplied.evaluate([&](auto& matrix) { Sheared<Matrix>{shear}.jacobian(0, y, matrix); });
    CHECK(supplied.matrix().coeff(0, 1) == shear);
  }
}

TEST_CASE("a row-major jacobian of fixed size") {
  using Model = Sheared<Eigen::Matrix<double, 2, 2, Eigen::RowMajor>>;
  CHECK(marcher::check_jacobian(Model{5}, 0.0, Vector2d(1, 1)).ok);
}

}  // namespace
