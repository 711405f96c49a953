// Coupled problems of a single field.

#include <doctest/doctest.h>

#include <cmath>
#include <marcher/marcher.hpp>

#include "support/checks.hpp"

namespace {

using Eigen::VectorXd;
using marcher::CoupledFields, marcher::FieldValues;
using support::near;
using Method = marcher::HalfExplicit<marcher::tableaus::rk4>;

struct Decay {
  static constexpr int order = 1;
  void rhs(double /*t*/, const VectorXd& y, VectorXd& f) const { f[0] = -y[0]; }
  void on_accepted_step(double /*t*/, const VectorXd& /*y*/) { ++steps; }
  int steps = 0;
};

TEST_CASE("one field of order 1, whose hook is not const") {
  CoupledFields problem{Decay{}};
  const auto run = marcher::solve(std::ref(problem), FieldValues{VectorXd::Ones(1)}, {0.0, 1.0},
                                  Method{}, {.fixed_step = 0.0625});
  CHECK(run.final_state()[0] == near(std::exp(-1.0)));
  CHECK(std::get<0>(problem.fields).steps == 16);
  CHECK(run.notices().empty());
}

template <class Problem, class... Values>
VectorXd rate_of(Problem problem, const FieldValues<Values...>& start) {
  const marcher::detail::FieldView<Problem, Values...> view(problem, start);
  VectorXd f = start.joined();
  view.rhs(0.0, start.joined(), f);
  CHECK(std::tuple_size_v<decltype(start.split(f))> == 1);
  return f;
}

struct Counting {
  static constexpr int order = 2;
  void rhs(double /*t*/, const auto& q, const auto& /*v*/, auto& f) const { f[0] = -q[0]; }
  void on_accepted_step(auto /*t*/, const auto& /*q*/, const auto& /*v*/) { ++steps; }
  int steps = 0;
};

TEST_CASE("a general method calls a generic hook that is not const") {
  const VectorXd one = VectorXd::Ones(1);
  marcher::Integrator run(CoupledFields{Counting{}}, FieldValues{marcher::Motion{one, one}},
                          {0.0, 1.0}, marcher::Euler{}, {.fixed_step = 0.25});
  run.advance_to(1);
  CHECK(std::get<0>(run.problem().fields).steps == 4);
}

TEST_CASE("one field of each order") {
  const auto first = [](double /*t*/, const auto& y, auto& f) { f[0] = y[0] - 3; };
  const auto second = [](double /*t*/, const auto& q, const auto& v, auto& f) {
    f[0] = -q[0] - v[0];
  };
  const VectorXd one = VectorXd::Ones(1);
  CHECK(rate_of(CoupledFields{marcher::field<0>("z", first)}, FieldValues{one})[0] == -2);
  CHECK(rate_of(CoupledFields{marcher::field<1>("y", first)},
                FieldValues{Eigen::Vector<double, 1>(1.0)})[0] == -2);
  CHECK(rate_of(CoupledFields{marcher::field<2>("q", second)},
                FieldValues{marcher::Motion{one, one}}) == Eigen::Vector2d(1, -2));
}

}  // namespace
