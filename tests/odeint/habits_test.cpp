// What programs written for Odeint take for granted.

#include <doctest/doctest.h>

#include <utility>  // Boost 1.74 needs it first
//
#include <boost/numeric/odeint/integrate/integrate_adaptive.hpp>
#include <boost/numeric/odeint/integrate/integrate_const.hpp>
#include <cmath>
#include <vector>

#include <marcher/interop/odeint.hpp>

namespace {

namespace odeint = boost::numeric::odeint;
using namespace marcher;
using State = std::vector<double>;

/// x0' = input - x1 x0. It leaves out x1' = 0.
struct Decay {
  double input = 0;
  void operator()(const State& x, State& dxdt, double /*t*/) const {
    dxdt[0] = input - x[1] * x[0];
  }
};

TEST_CASE("entries of dxdt that a system leaves out are zero") {
  const auto run = solve(from_odeint(Decay{}), State{1, 2}, {0, 1}, DormandPrince5{});
  CHECK(run.final_state()[0] == doctest::Approx(std::exp(-2.0)));
  CHECK(run.final_state()[1] == 2);
}

TEST_CASE("a system may change between two calls on one stepper") {
  const auto there_and_back = [](auto stepper) {
    State x{0, 0};
    odeint::integrate_adaptive(std::ref(stepper), Decay{1}, x, 0.0, 1.0, 0.125);
    odeint::integrate_adaptive(std::ref(stepper), Decay{-1}, x, 1.0, 2.0, 0.125);
    return std::abs(x[0]);
  };
  CHECK(there_and_back(OdeintStepper<State, DormandPrince5>{}) < 1e-14);
  CHECK(there_and_back(OdeintControlledStepper<State, DormandPrince5>{}) < 1e-14);
  CHECK(there_and_back(OdeintDenseStepper<State, DormandPrince5>{}) < 1e-14);
}

TEST_CASE("the last step that Odeint asks for reaches the end, even with no history") {
  // Over a single interval, integrate_const takes no step at all.
  for (int count = 2; count <= 20; ++count) {
    const double end = count / 8.0;
    State x{1, 2};
    int seen = 0;
    odeint::integrate_const(OdeintDenseStepper<State, Bdf>{}, Decay{}, x, 0.0, end, 0.125,
                            [&](const State& state, double t) {
                              CHECK(state[0] == doctest::Approx(std::exp(-2 * t)));
                              ++seen;
                            });
    CHECK(seen == count + 1);
    x = {1, 2};
    odeint::integrate_adaptive(OdeintDenseStepper<State, Bdf>{}, Decay{}, x, 0.0, end, 0.125);
    CHECK(x[0] == doctest::Approx(std::exp(-2 * end)));
  }
}

}  // namespace
