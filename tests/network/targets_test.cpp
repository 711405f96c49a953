// The network against closed forms, and against values computed with coaxial rings. Errors fall as
// the square of the cell size. A sphere's closed form takes the meshed volume.

#include <doctest/doctest.h>

#include <marcher/models/coil_field.hpp>
#include <marcher/models/levitation.hpp>

#include "network/devices.hpp"
#include "support/checks.hpp"

namespace {

using namespace devices;
using support::near;

Network bar(int x, int y, int z, const Supply& supply) {
  return Network({{{.mesh = block({0.1, 0.01, 0.005}, x, y, z),
                    .regions = {{.conductivity = copper}},
                    .leads = {{"x_min", "x_max", supply}}}}});
}

/// One layer of nearly equilateral prisms. Circle k has 6 k nodes, each with another above it.
VolumeMesh disc(double radius, double thickness, int circles) {
  VolumeMesh mesh;
  const auto node = [](int circle, int index) {
    return circle == 0 ? 0 : 2 * (1 + 3 * circle * (circle - 1) + index % (6 * circle));
  };
  const auto add_prism = [&](int a, int b, int c) {
    detail::add_cell(mesh, std::array{a, b, c, a + 1, b + 1, c + 1});
  };
  mesh.nodes = {{0, 0, -thickness / 2}, {0, 0, thickness / 2}};
  for (int circle = 1; circle <= circles; ++circle) {
    for (int index = 0; index < 6 * circle; ++index) {
      const Complex x = std::polar(radius * circle / circles, pi / 3 * index / circle);
      for (const double z : {-thickness / 2, thickness / 2})
        mesh.nodes.emplace_back(x.real(), x.imag(), z);
      const int inner = index - index / circle;
      add_prism(node(circle, index), node(circle, index + 1), node(circle - 1, inner));
      if ((index + 1) % circle != 0)
        add_prism(node(circle - 1, inner), node(circle, index + 1), node(circle - 1, inner + 1));
    }
  }
  return mesh;
}

double decay_time(const Network& truncated, Eigen::Index mode = 0) {
  return truncated.inductance()(mode, mode) / truncated.resistance()(mode, mode);
}

TEST_CASE("network: a bar has its resistance and its partial inductance") {
  const Network network = bar(10, 2, 1, {.current = 3.0});
  const NetworkSnapshot steady = network.at_start();
  CHECK(steady.supplies(0)[0].voltage / 3 == near(3.4482759e-5, 1e-7));
  CHECK(steady.loss() / 9 == near(3.4482759e-5, 1e-7));
  CHECK(2 * steady.magnetic_energy() / 9 == near(6.255753e-8, 1e-4));
  const Eigen::Matrix3Xd current = steady.current_density(0);
  CHECK((current.colwise() - Vector3d{3 / 5e-5, 0, 0}).norm() < 1e-12 * current.norm());
}

TEST_CASE("network: a voltage source and a current source see one impedance") {
  const auto impedance = [](const Supply& supply) {
    const auto [early, late] = SteadyState(bar(10, 4, 2, supply), 1e3).snapshots();
    const auto first = early.supplies(0)[0];
    const auto second = late.supplies(0)[0];
    return Complex{first.voltage, -second.voltage} / Complex{first.current, -second.current};
  };
  const Complex driven = impedance({.voltage = cosine(1, 1e3)});
  CHECK(driven.real() / 3.4482759e-5 == near(1.165, 0.01));
  CHECK(std::abs(impedance({.current = cosine(1, 1e3)}) / driven - 1.0) < 1e-9);
  // What is lumped in the lead lies outside the terminals.
  CHECK(std::abs(impedance({cosine(1, 1e3), {}, 1e-3, 1e-7}) / driven - 1.0) < 1e-9);
  CHECK(std::abs(impedance({{}, cosine(1, 1e3), 1e-3, 1e-7}) / driven - 1.0) < 1e-9);
}

TEST_CASE("network: the current round the hole of a ring decays the slowest") {
  NetworkBody ring{.mesh = ring_mesh(evenly(0.02, 0.03, 2), 32, evenly(0, 0.01, 2)),
                   .regions = {{.conductivity = copper}}};
  CHECK(Network({{ring}}).resistance().rows() == 513);
  ring.modes = 1;
  CHECK(decay_time(Network({{ring}})) == near(2.1345e-3, 0.015));
}

TEST_CASE("network: a copper sphere has three slowest modes") {
  const VolumeMesh mesh = ball_mesh(0.01, 4);
  const Network network({{{.mesh = mesh, .regions = {{.conductivity = copper}}, .modes = 4}}});
  const double expected = mu0 * copper * std::pow(radius_of(mesh) / pi, 2);
  for (const Eigen::Index mode : {0, 1, 2})
    CHECK(decay_time(network, mode) == near(expected, 0.025));
  CHECK(decay_time(network, 3) < 0.5 * expected);
}

TEST_CASE("network: an iron sphere in a uniform field") {
  const VolumeMesh mesh = ball_mesh(0.01, 3);
  for (const double permeability : {2.0, 100.0, 1e5}) {
    const Network network({{{.mesh = mesh, .regions = {{.relative_permeability = permeability}}}},
                           {{uniform_field(), mu0}}});
    CHECK(moment_of(mesh, network.at_start()).z() / volume_of(mesh) ==
          near(3 * (permeability - 1) / (permeability + 2), 0.005));
  }
}

TEST_CASE("network: a conducting iron sphere at 50 Hz") {
  const VolumeMesh mesh = ball_mesh(0.01, 4);
  const Network network(
      {{{.mesh = mesh, .regions = {{.conductivity = 5e6, .relative_permeability = 20}}}},
       {{uniform_field(), cosine(mu0, 50)}}});
  const auto [early, late] = SteadyState(network, 50).snapshots();
  CHECK(std::abs(polarisability(0.01, 20, 5e6, 50) - Complex{2.5699, -0.14272}) < 1e-4);
  const Complex expected = volume_of(mesh) * polarisability(radius_of(mesh), 20, 5e6, 50);
  CHECK(moment_of(mesh, early).z() == near(expected.real(), 0.003));
  CHECK(-moment_of(mesh, late).z() == near(expected.imag(), 0.02));
}

TEST_CASE("network: an iron shell shields its cavity") {
  VolumeMesh mesh = ball_mesh(0.01, 4);
  for (std::size_t cell = 0; cell < mesh.regions.size(); ++cell)
    mesh.regions[cell] = std::ranges::any_of(
        mesh.tetrahedra[cell], [&](int node) { return mesh.nodes.data()[node].norm() > 0.009; });
  for (Vector3d& node : mesh.nodes) node *= node.norm() < 0.009 ? 8 / 7.5 : 1;
  for (const auto& [permeability, expected] : {std::pair{100.0, 0.085995}, {1e4, 9.2147e-4}}) {
    const Network network(
        {{{.mesh = mesh, .regions = {{"0"}, {"1", 0, permeability}}}}, {{uniform_field()}}});
    CHECK(network.at_start().flux_density({0, 0, 0}).z() == near(expected, 0.02));
  }
}

TEST_CASE("network: an iron ring adds to the inductance of a wire through it") {
  std::vector<double> heights;
  for (const double place : evenly(-1, 1, 24))
    heights.push_back(2 * std::sinh(6 * place) / std::sinh(6));
  const NetworkBody wire{.mesh = box_mesh({-1e-3, 1e-3}, {-1e-3, 1e-3}, heights),
                         .regions = {{.conductivity = copper}},
                         .leads = {{"z_min", "z_max", {.current = 1.0}}}};
  const double bare = Network({{wire}}).at_start().magnetic_energy();
  for (const double permeability : {10.0, 1e3, 1e5}) {
    const NetworkBody core{.mesh = ring_mesh(evenly(0.02, 0.03, 2), 32, {-0.005, 0.005}),
                           .regions = {{.relative_permeability = permeability}}};
    const double added = 2 * (Network({{wire, core}}).at_start().magnetic_energy() - bare);
    CHECK(added == near(mu0 * (permeability - 1) * 0.01 * std::log(1.5) / (2 * pi), 0.01));
  }
}

TEST_CASE("network: two cube magnets attract") {
  const NetworkBody lower{.mesh = block({0.01, 0.01, 0.01}),
                          .regions = {{.remanence = {0, 0, 1.2}}}};
  NetworkBody upper = lower;
  upper.position = {0, 0, 0.012};
  const NetworkSnapshot snapshot = Network({{lower, upper}}).at_start();
  CHECK(snapshot.load(0).force.z() == near(21.12845, 1e-4));
  CHECK(snapshot.load(1).force.z() == near(-21.12845, 1e-4));
}

TEST_CASE("network: an iron sphere draws a ball magnet") {
  const NetworkBody iron{.mesh = ball_mesh(0.01, 4), .regions = {{.relative_permeability = 1000}}};
  const NetworkBody magnet{.mesh = ball_mesh(0.006, 2),
                           .regions = {{.remanence = {0, 0, 1.2}}},
                           .position = {0, 0, 0.02}};
  const double moment = 1.2 / mu0 * volume_of(magnet.mesh);
  double pull = 0;
  for (double l = 1; l < 40; ++l) {
    pull += mu0 * moment * moment / (8 * pi * std::pow(0.02, 4)) * 999 * l * (l + 1) * (l + 1) *
            (2 * l + 4) * std::pow(radius_of(iron.mesh) / 0.02, 2 * l + 1) / (1001 * l + 1);
  }
  const double found = Network({{iron, magnet}}).at_start().load(0).force.z();
  CHECK(found == near(pull, 0.015));
}

TEST_CASE("network: the lift and stiffness of TEAM 28") {
  const CoilField table(LevitationDevice::fluxes());
  NetworkParameters parameters{
      {{.mesh = disc(0.065, 0.003, 12),
        .regions = {{.conductivity = 3.4e7, .density = 2700}},
        .motion = BodyMotion{}}},
      {{[&](double x, double y, double z) { return table.potential(x, y, z); }, cosine(20, 50)}}};
  const auto mean_load = [](const SteadyState& steady, double gap, double x = 0, double tilt = 0) {
    const Eigen::VectorXd q{{x, 0, gap + 0.0015, std::cos(tilt / 2), 0, std::sin(tilt / 2), 0}};
    const auto [early, late] = steady.snapshots(q);
    return NetworkSnapshot::Load{(early.load(0).force + late.load(0).force) / 2,
                                 (early.load(0).torque + late.load(0).torque) / 2};
  };
  const SteadyState whole(Network(parameters), 50);
  const double lift = mean_load(whole, 0.0038).force.z();
  CHECK(lift == near(3.290, 0.015));
  CHECK(mean_load(whole, 0.0108).force.z() == near(1.0964, 0.015));

  const auto stiffness = [&](double x, double tilt) {
    const auto ahead = mean_load(whole, 0.011057, 1e-4 * x, 1e-4 * tilt);
    const auto behind = mean_load(whole, 0.011057, -1e-4 * x, -1e-4 * tilt);
    return std::pair{(behind.force - ahead.force).x() / 2e-4,
                     (behind.torque - ahead.torque).y() / 2e-4};
  };
  CHECK(stiffness(1, 0).first == near(16.00, 0.02));
  CHECK(std::abs(stiffness(1, 0).second) == near(1.186, 0.02));
  CHECK(std::abs(stiffness(0, 1).first) == near(1.186, 0.02));
  CHECK(stiffness(0, 1).second == near(0.0772, 0.02));

  parameters.bodies[0].modes = 30;
  const double cut = mean_load(SteadyState(Network(parameters), 50), 0.0038).force.z();
  CHECK(cut == near(lift, 0.005));
}

}  // namespace
