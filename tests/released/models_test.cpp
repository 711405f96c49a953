// The programs of the manual of release 0.1: the models.
// Every later release must run them as they stand, so this file is never edited.

#include <doctest/doctest.h>

#include <marcher/marcher.hpp>
#include <marcher/models/ac_loss.hpp>
#include <marcher/models/beam.hpp>
#include <marcher/models/edge_elements.hpp>
#include <marcher/models/integral_conductors.hpp>
#include <marcher/models/pendulum.hpp>
#include <marcher/models/rod.hpp>
#include <marcher/models/slab.hpp>

namespace {
namespace beam_page {
TEST_CASE("0.1: beam.md") {
  const marcher::models::Beam beam({.elements = 20, .angle_deg = 60});
  const auto run =
      marcher::solve(beam, beam.start(), {0.0, 0.5},
                     marcher::Staggered<marcher::tableaus::lsdirk3>{}, {.fixed_step = 0.025});
  const auto probes =
      beam.probes(run.final_state());  // u_z in the middle; u_y, T and V at three quarters
  CHECK((probes[0] < 0 && probes[2] > 0));
}
}  // namespace beam_page

namespace pendulums_page {
TEST_CASE("0.1: pendulums.md") {
  const marcher::models::Pendulum model;  // Pendulum<ThermalVariable::entropy> for the entropy form
  const auto eem = marcher::solve(model, model.start(), {0.0, 20.0},
                                  marcher::EnergyEntropyMomentum{}, {.fixed_step = 0.2});
  const double energy =
      model.readings(eem.final_state())
          .energy;  // also positions, momenta, temperatures, entropy, angular_momentum
  CHECK(energy == doctest::Approx(model.readings(model.start()).energy).epsilon(1e-12));
}
}  // namespace pendulums_page

namespace rod_page {
TEST_CASE("0.1: rod.md") {
  using namespace marcher::models;
  Rod rod{RodShape::helix(), {.young = 1e7}};
  rod.add_force(rod.nodes() - 1, [](double t) {
    return Eigen::Vector3d{0.01 * std::sin(t), 0, 0};
  });
  const auto run = marcher::solve(std::ref(rod), rod.start(), {0.0, 0.1}, marcher::EnergyMomentum{},
                                  {.fixed_step = 0.01});
  const Eigen::Vector3d tip = rod.tip(run.final_state());
  CHECK((tip - RodShape::helix().nodes.rightCols(1)).norm() > 1e-4);
}
}  // namespace rod_page

namespace slab_page {
TEST_CASE("0.1: slab.md") {
  using namespace marcher::models;

  const RampedSlab ramp{{.elements = 160}};
  const auto run = marcher::solve(ramp, ramp.start(), {0.0, 0.0025});
  const double error = ramp.l2_error(run.final_time(), run.final_state());

  const AlternatingSlab slab{{.material = {.exponent = 100}, .elements = 200}, 0.25};
  const double loss = slab.cycle_loss(marcher::solve(slab, slab.start(), {0.0, 2 * slab.period()}));
  CHECK((error < 1e-2 && loss > 0));
}
}  // namespace slab_page

namespace tape_page {
TEST_CASE("0.1: tape.md") {
  using namespace marcher::models;

  const IntegralConductors tape({.conductors = {{.section = strip_section(4e-3, 1e-6),
                                                 .material = PowerLaw{25, 2.5e10},
                                                 .current = Waveform::sine(60, 50)}}});
  const auto run = marcher::solve(tape, tape.start(), {0.0, 0.04}, marcher::Bdf{});
  const double loss = ac_loss(tape, run, 0.02, 0.04);  // J/m
  CHECK((loss > 1e-5 && loss < 1e-3));
}
}  // namespace tape_page

namespace wire_page {
TEST_CASE("0.1: wire.md") {
  using namespace marcher::models;

  const EdgeElements model({.mesh = disc_mesh({{0.5e-3, 10, 0.3}, {5e-3, 5, 20}}, 48),
                            .materials = {{0, PowerLaw{}}, {1, Ohmic{1.0}}},
                            .currents = {{0, Waveform::sine(47, 50)}}});
  const auto run = marcher::solve(model, model.start(), {0.0, 0.04}, marcher::Bdf{});
  const double loss = ac_loss(model, run, 0.02, 0.04, 0);  // J/m
  CHECK(loss == doctest::Approx(1.47e-4).epsilon(0.05).scale(0));
}
}  // namespace wire_page
}  // namespace
