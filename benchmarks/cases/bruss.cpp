#include "problems/bruss.hpp"

#include <Eigen/Core>

#include "compare/make_case.hpp"

namespace {

using problems::Bruss;

void banded_jacobian(const int* size, const double* /*t*/, const double* y, const int* /*lower*/,
                     const int* /*upper*/, double* entries, const int* stride, double* /*reals*/,
                     int* /*integers*/) {
  const double c = Bruss::diffusion(*size);
  const auto column = [&](Eigen::Index j) {
    return Eigen::Map<Eigen::Vector<double, 5>>{entries + j * *stride};
  };
  for (Eigen::Index j = 0; j < *size; j += 2) {
    const double by_u = 2.0 * y[j] * y[j + 1];
    const double by_v = y[j] * y[j];
    column(j) << c, 0.0, by_u - 4.0 - 2.0 * c, 3.0 - by_u, c;
    column(j + 1) << c, by_v, -by_v - 2.0 * c, 0.0, c;
  }
}

// The peers are told the band; marcher has to find it.
const bench::Registration registration{[] {
  bench::Model model = bench::describe<Bruss>(banded_jacobian);
  model.half_bandwidth = 2;
  bench::Case made = bench::stiff_case<Bruss>(model);
  made.group = &bench::further;
  return made;
}()};

}  // namespace
