#include <doctest/doctest.h>

#include <functional>

#include "coupled/oscillator.hpp"
#include "support/checks.hpp"
#include "support/heap.hpp"

namespace {

using namespace marcher;
using oscillator::exact;
using oscillator::run;
using Runner = std::function<Solution<>(Options<>)>;

template <class Type>
Runner runner(Type method = {}) {
  return [method](Options<> options) { return run(method, std::move(options)); };
}

Eigen::VectorXd end_state(const Runner& solver, int steps) {
  return solver({.fixed_step = 2.0 / steps, .output = final_only}).final_state();
}

void check_order(const Runner& solver, int order) {
  const Eigen::Vector4d coarse = end_state(solver, 160) - exact(2);
  const Eigen::Vector4d fine = end_state(solver, 320) - exact(2);
  CHECK(std::abs(std::log2(coarse.head<3>().norm() / fine.head<3>().norm()) - order) < 0.1);
  CHECK(std::abs(std::log2(coarse[3] / fine[3]) - order) < 0.1);
}

template <const auto& Scheme>
void check_implicit() {
  INFO(Scheme.name);
  const Runner monolithic = runner<Monolithic<Scheme>>();
  check_order(monolithic, Scheme.order);
  for (const bool aitken : {false, true}) {
    const Runner staggered = runner(Staggered<Scheme>{.aitken = aitken});
    CHECK((end_state(staggered, 20) - end_state(monolithic, 20)).norm() < 1e-12);
  }
}

double worst_error(const Solution<>& solution) {
  double worst = 0;
  for (int point = 0; point <= 200; ++point) {
    worst = std::max(worst, (solution(point / 100.0) - exact(point / 100.0)).norm());
  }
  return worst;
}

TEST_CASE("half-explicit schemes show their orders, in the algebraic field too") {
  check_order(runner<HalfExplicit<tableaus::midpoint>>(), 2);
  check_order(runner<HalfExplicit<tableaus::rk3>>(), 3);
  check_order(runner<HalfExplicit<tableaus::rk4>>(), 4);
}

TEST_CASE("implicit schemes show their orders, and staggered gives the monolithic result") {
  check_implicit<tableaus::implicit_midpoint>();
  check_implicit<tableaus::dirk2>();
  check_implicit<tableaus::dirk3>();
  check_implicit<tableaus::lsdirk2>();
  check_implicit<tableaus::lsdirk3>();
}

TEST_CASE("adaptive runs of coupled fields follow the tolerance, between the steps too") {
  for (const Runner& solver :
       {runner<HalfExplicit<tableaus::dormand_prince5>>(), runner<HalfExplicit<tableaus::rk4>>(),
        runner<Monolithic<tableaus::lsdirk3>>(), runner<Monolithic<tableaus::dirk3>>(),
        runner<Staggered<tableaus::lsdirk3>>(), runner<Staggered<tableaus::dirk3>>(),
        runner<Staggered<tableaus::esdirk4>>(), runner<Radau>(), runner<Bdf>()}) {
    for (const double tolerance : {1e-4, 1e-8}) {
      const Solution<> solution = solver({.rtol = tolerance, .atol = tolerance});
      CHECK(worst_error(solution) < 100 * tolerance);
      CHECK(solution.stats().steps < (tolerance > 1e-6 ? 30 : 150));
    }
  }
}

TEST_CASE("each strategy differentiates and evaluates no more than it must") {
  oscillator::Calls calls;
  const Options<> options{.fixed_step = 0.01, .output = final_only};
  const Stats explicit_work = run(HalfExplicit<tableaus::rk4>{}, options, &calls).stats();
  CHECK(calls.dual[0] + calls.dual[1] == 0);
  CHECK(calls.plain[0] < 4 * 200 + 30);
  CHECK(calls.plain[2] < 4200 + 4 * 200);  // with one probe of the Jacobian for each solve
  CHECK(explicit_work.sweeps == 0);

  calls = {};
  const Stats work = run(Staggered<tableaus::lsdirk3>{}, options, &calls).stats();
  // Four evaluations are of all three fields: one tests the domain where v turns negative, and
  // three look for a jump at the end of the span.
  CHECK(calls.plain[0] + calls.plain[1] + calls.plain[2] == work.evaluations + 2 * 4);
  CHECK(calls.dual[0] + calls.dual[1] + calls.dual[2] == work.jacobians);
  CHECK(work.sweeps > 3 * 3 * 200);
  CHECK(work.sweeps < 7 * 3 * 200);
}

template <class Type>
void check_integrator() {
  Integrator original(oscillator::problem(), oscillator::start(), {0.0, 2.0}, Type{},
                      {.fixed_step = 0.02, .output = final_only});
  const long allocations = support::heap_allocations();
  original.advance_to(0.5);
  CHECK(support::heap_allocations() == allocations);

  auto copy = original;
  original.advance_to(1);
  const Eigen::VectorXd expected = original.state();
  original.modify([](auto&, auto& problem) { std::get<2>(problem.fields).offset = 0.1; });
  CHECK(original.state().head(3) == expected.head(3));
  CHECK(original.state()[3] < expected[3] - 0.01);
  copy.advance_to(1);
  CHECK(copy.state() == expected);
}

TEST_CASE("an integrator of coupled fields allocates nothing, and can be copied and changed") {
  check_integrator<HalfExplicit<tableaus::rk4>>();
  check_integrator<Monolithic<tableaus::dirk3>>();
  check_integrator<Staggered<tableaus::lsdirk3>>();
}

TEST_CASE("events see the algebraic field") {
  const auto level = [](double, const Eigen::VectorXd& y) { return y[3] - 1.25; };
  for (const Runner& solver :
       {runner<HalfExplicit<tableaus::rk4>>(), runner<Staggered<tableaus::dirk3>>()}) {
    const auto solution = solver({.fixed_step = 0.01, .events = {{level, {}, true}}});
    CHECK(solution.final_time() == support::near(std::acos(0.5), 1e-7));
  }
}

TEST_CASE("the guess for an algebraic field is solved from afar, or checked") {
  const auto from = [](double guess, Initialisation mode) {
    return solve(oscillator::problem(), oscillator::start(guess), {0.0, 0.1},
                 HalfExplicit<tableaus::rk4>{}, {.initialisation = mode});
  };
  for (const double guess : {0.0, 1e3}) {
    CHECK(from(guess, Initialisation::solve)(0)[3] == support::near(1.5, 1e-13));
  }
  CHECK(from(1.5, Initialisation::check).ok());
  CHECK(support::mentions(from(1, Initialisation::check).message(), "field \"gauge\""));
}

}  // namespace
