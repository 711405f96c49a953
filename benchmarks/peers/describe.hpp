#pragma once

#include <Eigen/Core>
#include <concepts>

#include <marcher/marcher.hpp>

#include "peers/model.hpp"

namespace bench {

/// One of tests/problems or of benchmarks/models.
template <class Problem>
concept TestProblem = requires {
  Problem::start();
  Problem::rho* Problem::end_time;
};

template <TestProblem Problem>
void evaluate(const int* size, const double* t, const double* y, double* f, double* /*reals*/,
              int* /*integers*/) {
  using Vector = typename Problem::Vector;
  Eigen::Map<Vector> slope{f, *size};
  Problem{}.rhs(*t, Eigen::Map<const Vector>{y, *size}, slope);
}

/// The exact dense Jacobian of a problem of fixed size, from one evaluation in dual numbers.
template <TestProblem Problem>
void differentiate(const int* /*size*/, const double* t, const double* y, const int* /*lower*/,
                   const int* /*upper*/, double* entries, const int* stride, double* /*reals*/,
                   int* /*integers*/) {
  constexpr int size = Problem::Vector::SizeAtCompileTime;
  using Dual = marcher::Dual<double, size>;
  Eigen::Vector<Dual, size> seeded;
  Eigen::Vector<Dual, size> slope;
  for (int j = 0; j < size; ++j) seeded[j] = Dual::variable(y[j], j);
  Problem{}.rhs(*t, seeded, slope);
  for (int j = 0; j < size; ++j) {
    for (int i = 0; i < size; ++i) entries[i + j * *stride] = slope[i].derivative(j);
  }
}

template <TestProblem Problem>
Model describe(Model::Jacobian* jacobian = differentiate<Problem>) {
  Model model{Problem::start(), Problem::end_time, Problem::rho, evaluate<Problem>, jacobian};
  if constexpr (requires { Problem{}.mass(); }) model.mass = Problem{}.mass();
  if constexpr (requires { Problem{}.indices(); }) model.indices = Problem{}.indices();
  return model;
}

}  // namespace bench
