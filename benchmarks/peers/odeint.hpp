#pragma once

#ifdef MARCHER_HAS_ODEINT

#include "peers/ublas_allocator.hpp"

#include <Eigen/Core>
#include <algorithm>
#include <array>
#include <boost/numeric/odeint/stepper/controlled_step_result.hpp>
#include <boost/numeric/odeint/stepper/generation.hpp>
#include <concepts>
#include <cstdint>
#include <string>

#include "compare/case.hpp"
#include "peers/model.hpp"

namespace bench {

/// The loop of Odeint's `integrate_adaptive`, with a step budget and a count of rejections.
Work march_odeint(auto stepper, const auto& system, auto& state, double end_time) {
  Work work;
  double t = 0.0;
  double step = 1e-6;
  while (t < end_time && work.steps + work.rejected < step_limit) {
    step = std::min(step, end_time - t);
    const auto result = stepper.try_step(system, state, t, step);
    ++(result == boost::numeric::odeint::success ? work.steps : work.rejected);
  }
  work.ok = t >= end_time;
  return work;
}

/// Odeint's quickest state type for a problem of fixed size.
template <class Problem>
using OdeintState = std::array<double, Problem::Vector::SizeAtCompileTime>;

/// One of Odeint's explicit pairs, compiled together with the problem.
template <class Problem, class Pair>
requires std::same_as<typename Pair::state_type, OdeintState<Problem>> Solver
odeint_explicit(const std::string& name) {
  const auto run = [](double rtol, Eigen::VectorXd& y) {
    using Vector = typename Problem::Vector;
    using State = OdeintState<Problem>;
    std::int64_t evaluations = 0;
    const auto system = [&](const State& x, State& f, double t) {
      ++evaluations;
      Eigen::Map<Vector> slope{f.data()};
      Problem{}.rhs(t, Eigen::Map<const Vector>{x.data()}, slope);
    };
    State state{};
    Eigen::Map<Vector>{state.data()} = Problem::start();
    Work work =
        march_odeint(boost::numeric::odeint::make_controlled<Pair>(Problem::rho * rtol, rtol),
                     system, state, Problem::end_time);
    y = Eigen::Map<Vector>{state.data()};
    work.evaluations = evaluations;
    return work;
  };
  return {name, run};
}

}  // namespace bench

#endif
