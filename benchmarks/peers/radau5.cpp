// RADAU5 (Hairer and Wanner 1996), as compiled into R's deSolve package.

#include <Eigen/Core>
#include <algorithm>
#include <cstdlib>
#include <vector>

#include "peers/peers.hpp"

extern "C" {

using MassCallback = void(const int* size, double* entries, const int* stride, double* reals,
                          int* integers);

// NOLINTNEXTLINE(readability-identifier-naming): Fortran's name
void radau5_(const int* size, bench::Model::Rhs* rhs, double* t, double* y, const double* end,
             double* step, double* rtol, double* atol, const int* vector_tolerances,
             bench::Model::Jacobian* jacobian, const int* has_jacobian, int* lower, int* upper,
             MassCallback* mass, const int* has_mass, int* mass_lower, int* mass_upper,
             void (*output)(), const int* has_output, double* work, const int* work_size,
             int* integer_work, const int* integer_work_size, const double* reals, int* integers,
             int* status);

// A failing run prints through R, which has not been started.
void Rprintf(const char* /*format*/, ...) {}  // NOLINT(readability-identifier-naming): R's name
}

namespace bench {
namespace {

/// The user's real parameters hold the mass matrix, in the storage that RADAU5 asks for.
void copy_mass(const int* size, double* entries, const int* stride, double* reals,
               int* /*integers*/) {
  std::copy_n(reals, *stride * *size, entries);
}

/// The half-bandwidth of the mass matrix, or its size if it is to be stored whole.
int mass_band(const Model& model) {
  if (!model.has_mass()) return 0;
  int band = 0;
  for (int j = 0; j < model.size(); ++j) {
    for (int i = 0; i < model.size(); ++i) {
      if (model.mass(i, j) != 0.0) band = std::max(band, std::abs(i - j));
    }
  }
  return band == 0 || model.half_bandwidth ? band : model.size();
}

Eigen::MatrixXd stored_mass(const Model& model, int band) {
  if (!model.has_mass() || band == model.size()) return model.mass;
  Eigen::MatrixXd stored = Eigen::MatrixXd::Zero(2 * band + 1, model.size());
  for (int j = 0; j < model.size(); ++j) {
    for (int i = std::max(0, j - band); i <= std::min(model.size() - 1, j + band); ++i) {
      stored(i - j + band, j) = model.mass(i, j);
    }
  }
  return stored;
}

}  // namespace

Solver radau5(const Model& model) {
  const int band = mass_band(model);
  const auto run = [model, band, mass = stored_mass(model, band)](double rtol, Eigen::VectorXd& y) {
    const int size = model.size();
    const int rows = model.half_bandwidth ? 3 * *model.half_bandwidth + 1 : size;
    const int work_size = size * (5 * rows + 12) + 20;
    const int integer_work_size = 3 * size + 20;
    Eigen::VectorXd work(work_size);
    work.head<20>().setZero();  // zero asks for each default
    std::vector<int> integer_work(integer_work_size);
    integer_work[1] = step_limit;
    for (const int index : model.indices) ++integer_work[3 + index];

    constexpr int no = 0;
    constexpr int yes = 1;
    int lower = model.half_bandwidth.value_or(size);
    int upper = lower;
    int mass_lower = band;
    int mass_upper = mass_lower;
    double t = 0.0;
    double step = 1e-6;
    double atol = model.rho * rtol;
    int status = 0;
    y = model.start;
    radau5_(&size, model.rhs, &t, y.data(), &model.end_time, &step, &rtol, &atol, &no,
            model.jacobian, &yes, &lower, &upper, copy_mass, model.has_mass() ? &yes : &no,
            &mass_lower, &mass_upper, nullptr, &no, work.data(), &work_size, integer_work.data(),
            &integer_work_size, mass.data(), nullptr, &status);
    return Work{.ok = status == 1,
                .steps = integer_work[16],
                .rejected = integer_work[15] - integer_work[16],
                .evaluations = integer_work[13],
                .jacobians = integer_work[14],
                .factorisations = integer_work[18],
                .linear_solves = integer_work[19]};
  };
  return {"radau5", run};
}

}  // namespace bench
