// Stepping by hand: copies, changes, exceptions and the heap.

#include <doctest/doctest.h>
#include <cstdlib>
#include <stdexcept>

#include <cmath>

#include "suite/common.hpp"
#include "support/heap.hpp"

namespace {

using namespace support;
using marcher::Status;
using std::exp, std::sin;

/// A stiff chain with a narrow band, and with algebraic ends if its mass matrix says so.
const auto chain = [](auto t, const auto& y, auto& f) {
  const Eigen::Index last = y.size() - 1;
  f[0] = sin(t) - y[0];
  for (Eigen::Index i = 1; i < last; ++i)
    f[i] = 3 * (y[i - 1] - 2 * y[i] + y[i + 1]) - y[i] * y[i] * y[i];
  f[last] = y[last - 1] - 2 * y[last];
};

Dae chain_with_algebraic_ends(Eigen::Index size) {
  Eigen::MatrixXd mass = Eigen::MatrixXd::Identity(size, size);
  mass(0, 0) = mass(size - 1, size - 1) = 0;
  return dae(chain, mass);
}

template <class Problem>
void check_heap(const AnyMethod& method, const Problem& problem, Eigen::Index size) {
  for (const double step : {0.0, 0.01}) {
    if (step == 0 && !method.adaptive) continue;
    Options options{.rtol = 1e-5, .fixed_step = step, .output = marcher::final_only};
    options.events = {{.condition = [](double, const Vector& y) { return y[1] - 10; }}};
    const auto integrator = method.start(problem, Vector::Ones(size), {0, 0.5}, options);
    int allocating_steps = 0;
    for (bool goes_on = true; goes_on;) {
      const long before = heap_allocations();
      goes_on = integrator->step();
      allocating_steps += heap_allocations() == before ? 0 : 1;
    }
    // Automatic makes a stepper after one step, and sizes its matrices in the next.
    CHECK(allocating_steps <= 2 * integrator->solution().stats().method_changes);
    CHECK(integrator->solution().ok());
  }
}

TEST_CASE("stepping allocates nothing" * doctest::skip(!counts_allocations)) {
  const long before = heap_allocations();
  const std::string message = decay().function.get<double, double>().target_type().name();
  REQUIRE(heap_allocations() > before);
  for (const Eigen::Index size : {4, 40}) {
    for_methods(is_any, [&](const AnyMethod& method) { check_heap(method, ode(chain), size); });
    const Dae problem = chain_with_algebraic_ends(size);
    for_methods([](const AnyMethod& method) { return method.damps; },
                [&](const AnyMethod& method) {
                  if (method.takes<Dae>()) check_heap(method, problem, size);
                  if (method.takes<Implicit>()) check_heap(method, as_implicit(problem), size);
                });
  }
}

TEST_CASE("a copy goes on bit for bit like its original") {
  for_adaptive([](const AnyMethod& method) {
    const auto original = method.start(ode(chain), Vector::Ones(30), {0, 2}, {.rtol = 1e-5});
    original->advance_to(0.7);
    const auto copy = original->copy();
    const Solution first = original->finish();
    const Solution second = copy->finish();
    CHECK(first.times() == second.times());
    CHECK(first.final_state() == second.final_state());
    CHECK(first.stats() == second.stats());
  });
}

TEST_CASE("advance_to lands exactly, and refuses times out of reach") {
  for_adaptive([](const AnyMethod& method) {
    const auto integrator = method.start(decay(), vector_of({1}), {0, 1}, tight());
    for (const double t : {0.0, 0.1, 0.1 + 1e-13, 0.35, 1.0}) {
      CHECK(integrator->advance_to(t));
      CHECK(integrator->time() == t);
      CHECK(integrator->state()[0] == near(exp(-t)));
    }
    CHECK(mentions(refusal_of([&] { integrator->advance_to(0.5); }), "advance_to"));
    CHECK_FALSE(integrator->step());
  });
}

TEST_CASE("a change of state and parameters leaves nothing stale") {
  for_methods(is_any, [](const AnyMethod& method) {
    double rate = 1;
    const Ode problem = ode([&](auto, const auto& y, auto& f) { f[0] = -rate * y[0]; });
    for (const double step : {0.0, 0.1}) {
      if (step == 0 && !method.adaptive) continue;
      Options options = tight();
      options.fixed_step = step;
      rate = 1;
      const auto integrator = method.start(problem, vector_of({1}), {0, 2}, options);
      integrator->advance_to(1);
      rate = 3;
      CHECK(integrator->modify([](Vector& y) { y[0] += 5; }));
      const Solution fresh = method.solve(problem, integrator->state(), {1, 2}, options);
      const double result = integrator->finish().final_state()[0];
      if (step > 0) CHECK(result == near(fresh.final_state()[0], 1e-13));
      if (step == 0 || method.name == "DormandPrince5")
        CHECK(result == near(0.2672509807281, accuracy(method)));
    }
  });
}

TEST_CASE("a change of size, or to NaN, is refused by name and harms nothing") {
  for_adaptive([](const AnyMethod& method) {
    if (!method.shape.empty()) return;  // a fixed size cannot change
    const auto integrator = method.start(decay(), vector_of({1, 1}), {0, 1}, tight());
    integrator->advance_to(0.5);
    const std::string size =
        refusal_of([&] { integrator->modify([](Vector& y) { y.setOnes(40); }); });
    CHECK((mentions(size, "size 40") && mentions(size, "size 2")));
    CHECK(mentions(refusal_of([&] { integrator->modify([](Vector& y) { y[1] = NAN; }); }),
                   "component 1"));
    CHECK(integrator->finish().final_state()[1] == near(exp(-1)));
  });
}

TEST_CASE("no slope outlives a step hook that changes the model") {
  for_methods(
      [](const AnyMethod& method) { return method.takes<Hooked>(); },
      [](const AnyMethod& method) {
        double level = 0;
        const Hooked stairs{ode([&](auto, const auto& y, auto& f) { f[0] = level + 0 * y[0]; }),
                            [&](double, const Vector&) { level += 1; }};
        CHECK(method.solve(stairs, vector_of({0}), {0, 9}, {.fixed_step = 1}).final_state()[0] ==
              near(36, 1e-12));
        if (!method.adaptive) return;
        level = 0;
        const Solution run = method.solve(stairs, vector_of({0}), {0, 9}, {.max_step = 1});
        double area = 0;
        for (std::size_t row = 1; row < run.times().size(); ++row) {
          area += static_cast<double>(row - 1) * (run.times()[row] - run.times()[row - 1]);
        }
        CHECK(run.final_state()[0] == near(area, 1e-10));
      });
}

TEST_CASE("a step hook that changes nothing leaves the steps as they are") {
  for_methods([](const AnyMethod& method) { return method.adaptive && method.takes<Hooked>(); },
              [](const AnyMethod& method) {
                long calls = 0;
                const Hooked counted{ode(chain), [&](double, const Vector&) { ++calls; }};
                const Solution run = method.solve(counted, Vector::Ones(5), {0, 1}, {.rtol = 1e-4});
                CHECK(calls == run.stats().steps);
                CHECK(run.times() ==
                      method.solve(ode(chain), Vector::Ones(5), {0, 1}, {.rtol = 1e-4}).times());
              });
}

struct Interruption : std::runtime_error {
  Interruption() : std::runtime_error("the caller's own") {}
};

TEST_CASE("an exception from any callback passes through, and the run can go on") {
  enum class Source { model, jacobian, condition, observer };
  for (const Source source :
       {Source::model, Source::jacobian, Source::condition, Source::observer}) {
    for_adaptive([&](const AnyMethod& method) {
      if (source == Source::jacobian && method.index == 0) return;
      bool armed = true;
      const auto interrupt = [&](Source here, auto t) {
        if (here == source && t > 0.5 && std::exchange(armed, false)) throw Interruption();
      };
      const Ode problem = ode([&](auto t, const auto& y, auto& f) {
        interrupt(std::same_as<decltype(f), Vector&> ? Source::model : Source::jacobian, t);
        f[0] = -y[0] - (source == Source::jacobian ? 1e4 : 0) * (y[0] - exp(-t));
      });
      Options options = tight();
      options.max_step = 0.01;
      options.events = {{.condition = [&](double t, const Vector&) {
        interrupt(Source::condition, t);
        return t - 0.75;
      }}};
      options.observer = [&](double t, const Vector&) { interrupt(Source::observer, t); };
      const auto integrator = method.start(problem, vector_of({1}), {0, 1}, options);
      CHECK_THROWS_AS(integrator->finish(), Interruption);
      CHECK(integrator->state()[0] == near(exp(-integrator->time())));
      const Solution run = integrator->finish();
      CHECK(run.final_state()[0] == near(0.3678794411714));
      CHECK(run.events().size() == 1);
    });
  }
}

TEST_CASE("an observer sees the start and every step, and can stop the run") {
  for_adaptive([](const AnyMethod& method) {
    std::vector<double> seen;
    Options options{.max_step = 0.1};
    options.observer = [&](double t, const Vector&) {
      seen.push_back(t);
      return t > 0.5 ? marcher::Flow::stop : marcher::Flow::proceed;
    };
    const Solution run = method.solve(decay(), vector_of({1}), {0, 1}, options);
    CHECK(run.status() == Status::stopped);
    CHECK(run.times() == seen);
    CHECK(run.final_time() <= 0.6);
  });
}

TEST_CASE("the trace reports every trial, and the step budget is kept") {
  for_adaptive([](const AnyMethod& method) {
    long accepted = 0;
    long rejected = 0;
    Options options{.rtol = 1e-9, .first_step = 50, .max_steps = 3};
    options.trace = [&](const marcher::TrialStep& trial) {
      ++(trial.accepted ? accepted : rejected);
    };
    const Solution run = method.solve(decay(), vector_of({1}), {0, 100}, options);
    CHECK(run.status() == Status::too_many_steps);
    CHECK(mentions(run.message(), "max_steps"));
    CHECK(accepted == 3);
    CHECK(rejected == run.stats().rejected_steps);
    CHECK(rejected > 0);
    CHECK(run.times().size() == 4);
  });
}

TEST_CASE("each choice of output keeps what it says, and throws for the rest") {
  for_adaptive([](const AnyMethod& method) {
    Options options = tight();
    options.output = {0, 0.25, 0.25, 0.8};
    const Solution chosen = method.solve(decay(), vector_of({1}), {0, 1}, options);
    CHECK(chosen.times() == std::vector{0.0, 0.25, 0.25, 0.8});
    CHECK(chosen(0.8)[0] == near(exp(-0.8)));
    CHECK(chosen.final_state()[0] == near(exp(-1)));
    CHECK_THROWS_AS(static_cast<void>(chosen(0.5)), marcher::RunError);

    options.output = marcher::final_only;
    const Solution last = method.solve(decay(), vector_of({1}), {0, 1}, options);
    CHECK(last.times() == std::vector{1.0});
    CHECK_THROWS_AS(static_cast<void>(last(0.5)), marcher::RunError);

    const Solution dense = method.solve(decay(), vector_of({1}), {0, 1}, tight());
    for (const double t : {-0.1, 1.1, double{NAN}}) {
      CHECK_THROWS_AS(static_cast<void>(dense(t)), marcher::RunError);
    }
  });
}

}  // namespace
