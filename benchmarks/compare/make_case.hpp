#pragma once

#include <Eigen/Core>
#include <string>

#include <marcher/marcher.hpp>

#include "compare/case.hpp"
#include "compare/work_of.hpp"
#include "peers/describe.hpp"
#include "peers/peers.hpp"

namespace bench {

/// marcher as a user meets it: `solve`, with default settings and automatic derivatives.
template <TestProblem Problem>
Solver ours(const std::string& name, auto method) {
  return {name,
          [method, start = Problem::start()](double rtol, Eigen::VectorXd& y) {
            return work_of(
                marcher::solve(
                    Problem{}, start, {0.0, Problem::end_time}, method,
                    {.rtol = rtol, .atol = Problem::rho * rtol, .output = marcher::final_only}),
                y);
          },
          true};
}

/// A case with no solvers yet.
template <TestProblem Problem>
Case empty_case(const Group& group) {
  return {std::string{Problem::name} + "-FIXED",
          &group,
          Problem::start().size(),
          [](const Eigen::VectorXd& y) { return Problem::digits(y); },
          {}};
}

/// Our stiff methods, and every peer that can run `model`.
template <TestProblem Problem>
Case stiff_case(const Model& model = describe<Problem>()) {
  Case made = empty_case<Problem>(stiff);
  made.solvers = {ours<Problem>("radau", marcher::Radau{}),
                  ours<Problem>("radau9", marcher::Radau9{}),
                  ours<Problem>("rosenbrock", marcher::Rosenbrock{})};
  add_stiff_peers(made.solvers, model);
  return made;
}

}  // namespace bench
