// The problems of run-time size on which the default call was tuned.

#include "compare/run_time_case.hpp"
#include "models/guarded.hpp"
#include "models/motions.hpp"
#include "models/network.hpp"
#include "models/radiation.hpp"
#include "models/ring_modulator.hpp"
#include "problems/bruss.hpp"
#include "problems/hires.hpp"
#include "problems/orego.hpp"
#include "problems/plei.hpp"
#include "problems/pollu.hpp"
#include "problems/transamp.hpp"
#include "problems/vdpol.hpp"

namespace {

using namespace bench;
using namespace problems;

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

/// The peers are told the band; marcher has to find it.
Model banded_brusselator() {
  Model model = describe<Bruss>(banded_jacobian);
  model.half_bandwidth = 2;
  return model;
}

const Registration registrations[] = {
    add<StrictRober>(run_time, Stiffness::stiff),
    add<Hires>(run_time, Stiffness::stiff),
    add<Vdpol>(run_time, Stiffness::stiff),
    add<Orego>(run_time, Stiffness::stiff),
    add<Pollu>(run_time, Stiffness::stiff),
    add<GuardedChemakzo>(run_time, Stiffness::stiff),
    add<Transamp>(run_time, Stiffness::stiff),
    add<Bruss>(run_time, Stiffness::stiff, banded_brusselator()),
    add<Network20>(run_time, Stiffness::stiff, with_own_jacobian<Network20>()),
    add<Network80>(run_time, Stiffness::stiff, with_own_jacobian<Network80>()),
    add<Network500>(run_time, Stiffness::stiff, with_own_jacobian<Network500>()),
    add<Radiation>(run_time, Stiffness::stiff, with_own_jacobian<Radiation>()),
    add<RingModulator>(run_time, Stiffness::stiff),
    add<Clutch>(run_time, Stiffness::in_places),
    add<Arenstorf>(run_time, Stiffness::none),
    add<Lorenz>(run_time, Stiffness::none),
    add<Plei>(run_time, Stiffness::none),
};

}  // namespace
