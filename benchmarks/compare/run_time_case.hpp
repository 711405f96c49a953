#pragma once

#include <Eigen/Core>
#include <cstdint>
#include <string>

#include "compare/case.hpp"
#include "peers/describe.hpp"

namespace bench {

/// Which of our methods are worth a sweep.
enum class Stiffness : std::uint8_t { none, in_places, stiff };

using Wide = Eigen::VectorX<marcher::Dual<double, 8>>;
using Narrow = Eigen::VectorX<marcher::Dual<double>>;

/// A model on VectorXd. Both sides call the same compiled right-hand side.
struct RunTimeModel {
  std::string name;
  Model model;
  void (*wide)(double t, const Wide& y, Wide& f);
  void (*narrow)(marcher::Dual<double> t, const Narrow& y, Narrow& f);
  /// Against a published result. If null, against a run of `Radau9` at the tightest tolerance.
  double (*digits)(const Eigen::VectorXd& y) = nullptr;
};

/// The default call, each of our methods that suits the problem, and the Fortran peers.
Case run_time_case(const Group& group, Stiffness stiffness, const RunTimeModel& model);

template <TestProblem Problem>
RunTimeModel at_run_time(const Model& model = describe<Problem>()) {
  RunTimeModel made{
      std::string{Problem::name}, model,
      [](double t, const Wide& y, Wide& f) { Problem{}.rhs(t, y, f); },
      [](marcher::Dual<double> t, const Narrow& y, Narrow& f) { Problem{}.rhs(t, y, f); }};
  if constexpr (requires { Problem::reference(); }) {
    made.digits = [](const Eigen::VectorXd& y) { return Problem::digits(y); };
  }
  return made;
}

template <TestProblem Problem>
Registration add(const Group& group, Stiffness stiffness,
                 const Model& model = describe<Problem>()) {
  return Registration{run_time_case(group, stiffness, at_run_time<Problem>(model))};
}

/// For the peers, from a problem's own `fill_jacobian(y, matrix)`, which gets a matrix of zeros.
template <TestProblem Problem>
Model with_own_jacobian() {
  return describe<Problem>([](const int* size, const double*, const double* y, const int*,
                              const int*, double* entries, const int* /*stride*/, double*, int*) {
    Eigen::Map<Eigen::MatrixXd> matrix{entries, *size, *size};
    matrix.setZero();
    Problem{}.fill_jacobian(y, matrix);
  });
}

}  // namespace bench
