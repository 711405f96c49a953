// LSODA (Hindmarsh 1983; Petzold 1983) and VODE (Brown, Byrne and Hindmarsh 1989), as compiled
// into R's deSolve package.

#include <Eigen/Core>
#include <vector>

#include "peers/peers.hpp"

extern "C" {

using Driver = void(bench::Model::Rhs* rhs, const int* size, double* y, double* t,
                    const double* end, const int* tolerance_kind, const double* rtol,
                    const double* atol, const int* task, int* status, const int* has_options,
                    double* work, const int* work_size, int* integer_work,
                    const int* integer_work_size, bench::Model::Jacobian* jacobian,
                    const int* method, double* reals, int* integers);

Driver dlsoda_;  // NOLINT(readability-identifier-naming): Fortran's name
Driver dvode_;   // NOLINT(readability-identifier-naming): Fortran's name
}

namespace bench {
namespace {

/// `family` is the tens digit of the method flag.
Solver from_odepack(const char* name, Driver* driver, int family, const Model& model) {
  const auto run = [=](double rtol, Eigen::VectorXd& y) {
    constexpr int yes = 1;
    constexpr int stop_at_end = 4;
    const int size = model.size();
    const int band = model.half_bandwidth.value_or(0);
    const int rows = model.half_bandwidth ? 3 * band + 1 : size;
    const int work_size = size * (2 * rows + 20) + 30;
    const int integer_work_size = size + 30;
    const int method = 10 * family + (model.half_bandwidth ? 4 : 1);
    Eigen::VectorXd work(work_size);
    work.head<20>().setZero();  // zero asks for each default
    work[0] = model.end_time;
    std::vector<int> integer_work(integer_work_size);
    integer_work[0] = integer_work[1] = band;
    integer_work[5] = step_limit;

    double t = 0.0;
    const double atol = model.rho * rtol;
    int status = 1;
    y = model.start;
    // Its own first step can fail ten times over.
    for (const double first_step : {0.0, 1e-12}) {
      work[4] = first_step;
      status = 1;
      driver(model.rhs, &size, y.data(), &t, &model.end_time, &yes, &rtol, &atol, &stop_at_end,
             &status, &yes, work.data(), &work_size, integer_work.data(), &integer_work_size,
             model.jacobian, &method, nullptr, nullptr);
      if (t > 0) break;
    }
    return Work{.ok = status == 2,
                .steps = integer_work[10],
                .evaluations = integer_work[11],
                .jacobians = integer_work[12],
                .factorisations = integer_work[family == 0 ? 12 : 18]};
  };
  return {name, run};
}

}  // namespace

Solver lsoda(const Model& model) { return from_odepack("lsoda", dlsoda_, 0, model); }
Solver vode(const Model& model) { return from_odepack("vode", dvode_, 2, model); }

}  // namespace bench
