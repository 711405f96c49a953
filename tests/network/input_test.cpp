// Meshes, the integrals over their cells, and what a network refuses.

#include <doctest/doctest.h>

#include <algorithm>
#include <numeric>
#include <random>

#include "network/devices.hpp"
#include "support/checks.hpp"

namespace {

using namespace devices;
using support::near;

NetworkBody bar() {
  return {
      .name = "bar", .mesh = block({0.1, 0.01, 0.005}, 4), .regions = {{.conductivity = copper}}};
}

void expect_refusal(const std::string& words, const NetworkParameters& parameters) {
  const std::string message = support::refusal_of([&] { Network{parameters}; });
  CHECK_MESSAGE(support::mentions(message, words), words, " is not in: ", message);
}

void expect_refusal(const std::string& words, const std::function<void(NetworkBody&)>& spoil) {
  NetworkBody body = bar();
  spoil(body);
  expect_refusal(words, {{body}});
}

TEST_CASE("cut_cell: bricks, prisms and pyramids match, however their nodes are numbered") {
  // Three unit cubes in a row: a brick, two prisms, and six pyramids about node 16.
  const std::vector<std::vector<int>> cells{
      {0, 1, 2, 3, 4, 5, 6, 7}, {4, 5, 9, 7, 6, 10},  {4, 9, 8, 7, 10, 11},
      {8, 9, 10, 11, 16},       {12, 13, 14, 15, 16}, {8, 9, 13, 12, 16},
      {9, 10, 14, 13, 16},      {10, 11, 15, 14, 16}, {11, 8, 12, 15, 16}};
  std::mt19937 engine(1);
  std::vector<int> numbers(17);
  std::iota(numbers.begin(), numbers.end(), 0);
  for (int trial = 0; trial < 200; ++trial) {
    std::ranges::shuffle(numbers, engine);
    VolumeMesh mesh{.nodes = std::vector<Vector3d>(17, {0.5, 0.5, 2.5})};
    for (int node = 0; node < 16; ++node)
      mesh.nodes.data()[numbers.data()[node]] =
          Eigen::Vector3i{(node + 1) % 4 / 2, node % 4 / 2, node / 4}.cast<double>();
    for (std::vector<int> cell : cells) {
      for (int& node : cell) node = numbers.data()[node];
      detail::add_cell(mesh, cell);
    }
    CHECK(volume_of(mesh) == near(3, 1e-14));
    const detail::network::Cells joined(mesh, 0);
    CHECK(std::ranges::count_if(joined.faces(), [&](const auto& face) {
            return face.cells[1] == joined.outside;
          }) == 28);
  }
}

TEST_CASE("solid meshes: their volumes and inertia") {
  CHECK(volume_of(ring_mesh({0, 1, 2}, 6, {0, 1, 3})) == near(3 * 6 * std::sqrt(3), 1e-13));
  CHECK(volume_of(ring_mesh({1, 2}, 4, {0, 1})) == near(6, 1e-13));
  CHECK(ball_mesh(1, 5).tetrahedra.size() == 2500);
  CHECK(volume_of(ball_mesh(1, 10)) == near(4 * pi / 3, 0.006));
  const Network brick({{{.mesh = box_mesh({1, 2}, {0, 0.5, 2}, {0, 3}),
                         .regions = {{.density = 2}},
                         .motion = BodyMotion{}}}});
  CHECK(brick.rigid_bodies()[0].mass == near(12, 1e-14));
  CHECK(
      (brick.rigid_bodies()[0].inertia - Eigen::Matrix3d(Vector3d{13, 10, 5}.asDiagonal())).norm() <
      1e-13);
  CHECK((brick.start().q.head<3>() - Vector3d{1.5, 1, 1.5}).norm() < 1e-14);
  CHECK(support::mentions(support::refusal_of([] {
                            box_mesh({0, 1}, {1, 1}, {0, 1});
                          }),
                          "y must rise"));
  CHECK(support::mentions(support::refusal_of([] { ball_mesh(1, 2000); }), "number of cells"));
}

TEST_CASE("network: the mean of 1 / distance in a cube, in any unit of length") {
  for (const double side : {1e-6, 1.0, 1e3}) {
    const Network cube({{{.mesh = block(Vector3d::Constant(side), 3, 3, 3),
                          .regions = {{.conductivity = 1}},
                          .leads = {{"z_min", "z_max", {.current = 1.0}}}}}});
    CHECK(2e7 * cube.at_start().magnetic_energy() / side == near(1.8823126444, 1e-4));
  }
}

TEST_CASE("network: the inductance of flat cells and needles is positive definite") {
  for (const Vector3d& sides : {Vector3d{1, 1, 1e-3}, Vector3d{1, 1e-3, 1e-3}}) {
    const Network network({{{.mesh = block(sides, 3, 2, 2), .regions = {{.conductivity = 1}}}}});
    CHECK(network.inductance() == network.inductance().transpose());
    CHECK(network.inductance().llt().info() == Eigen::Success);
  }
}

TEST_CASE("network: a permeable magnet has M = Mr + chi H, and B at its centre") {
  const VolumeMesh mesh = ball_mesh(0.01, 3);
  const NetworkSnapshot magnet =
      Network(
          {{{.mesh = mesh, .regions = {{.relative_permeability = 1.3, .remanence = {0, 1.2, 0}}}}}})
          .at_start();
  CHECK(mu0 * moment_of(mesh, magnet).y() / volume_of(mesh) == near(1.2 / 1.1, 1e-3));
  CHECK(magnet.flux_density({1e-4, 2e-4, 3e-4}).y() == near(0.8 / 1.1, 1e-3));
  CHECK(magnet.flux_density({0, 1, 0}).y() == near(2e-7 * moment_of(mesh, magnet).y(), 1e-6));
}

TEST_CASE("network: a current source's return may lead through a voltage source") {
  NetworkBody two = bar();
  for (std::size_t cell = 6; cell < 12; ++cell) two.mesh.regions[cell] = 1;  // a gap
  two.regions.push_back({.name = "1"});
  for (const int node : {1, 2}) {  // and terminals on both its sides
    for (const int corner : {5, 10}) {
      two.mesh.faces.push_back({node, node + corner, node + 15});
      two.mesh.surfaces.push_back(10 + node);
    }
  }
  two.leads = {{"x_min", "x_max", {.current = 2.0}}};
  expect_refusal("current source from 'x_max' to 'x_min' has no return", {{two}});
  two.leads.push_back({"12", "11", {.voltage = 1e-5, .resistance = 1e-4}});
  const auto readings = Network({{two}}).at_start().supplies(0);
  CHECK(readings[1].current == near(2, 1e-12));
  CHECK(readings[1].voltage == near(1e-5 - 2e-4, 1e-12));
  CHECK(readings[0].voltage + readings[1].voltage == near(2 * 0.075 / (copper * 5e-5), 1e-9));
}

TEST_CASE("network: bad meshes are refused by name") {
  expect_refusal("body 'bar': the mesh has no cells", [](NetworkBody& body) { body.mesh = {}; });
  expect_refusal("cell 3 is flat", [](NetworkBody& body) {
    body.mesh.tetrahedra[3] = {0, 1, 5, 6};
  });
  expect_refusal("cell 3 is flat", [](NetworkBody& body) {
    body.mesh.tetrahedra[3] = {0, 1, 1, 10};
  });
  expect_refusal("are folded", [](NetworkBody& body) { body.mesh.nodes[2].x() = 0.04; });
  expect_refusal("belongs to three cells", [](NetworkBody& body) {
    body.mesh = {{{0, 0, 0}, {1, 0, 0}, {0, 1, 0}, {0, 0, 1}, {0, 0, -1}, {0, 0, 2}},
                 {{0, 1, 2, 3}, {0, 1, 2, 4}, {0, 1, 2, 5}},
                 {0, 0, 0}};
  });
  expect_refusal("names node 20", [](NetworkBody& body) { body.mesh.tetrahedra[0][0] = 20; });
  expect_refusal("node 4 is not finite", [](NetworkBody& body) { body.mesh.nodes[4].y() = never; });
  expect_refusal("23 regions for 24 cells",
                 [](NetworkBody& body) { body.mesh.regions.pop_back(); });
  expect_refusal("no region 'iron'; it has '0'",
                 [](NetworkBody& body) { body.regions[0].name = "iron"; });
  expect_refusal("region 'tip' has no material", [](NetworkBody& body) {
    body.regions[0].name = "0";
    body.mesh.regions[0] = body.mesh.region_names["tip"] = 4;
  });
  expect_refusal("listed twice", [](NetworkBody& body) { body.regions = {{"0", 1}, {"0", 2}}; });
  expect_refusal("are air", [](NetworkBody& body) { body.regions = {{}}; });
  expect_refusal("permeability of region '0' must be at least 1", [](NetworkBody& body) {
    body.regions = {{"0", 0, 0.5}};
  });
}

TEST_CASE("network: bad circuits are refused by name") {
  const auto with_leads = [](const std::vector<Lead>& leads) {
    return [=](NetworkBody& body) { body.leads = leads; };
  };
  expect_refusal("no surface 'top'", with_leads({{"top", "x_min"}}));
  expect_refusal("'x_min' to itself", with_leads({{"x_min", "x_min"}}));
  expect_refusal("both a voltage and a current", with_leads({{"x_min", "x_max", {1.0, 1.0}}}));
  expect_refusal("resistance of 'x_min'", with_leads({{"x_min", "x_max", {.resistance = -1}}}));
  expect_refusal("loop of leads",
                 with_leads({{"x_min", "x_max", {1.0}}, {"x_max", "x_min", {2.0}}}));
  for (const std::array<int, 3> face : {std::array{1, 6, 16}, {0, 4, 19}, {0, 1, 99}}) {
    expect_refusal("terminal 'x_min' is not on the surface", [&](NetworkBody& body) {
      body.mesh.faces[0] = face;
      body.leads = {{"x_min", "x_max"}};
    });
  }
  expect_refusal("voltage source from 'x_max' to 'x_min' has no return", [](NetworkBody& body) {
    std::fill_n(body.mesh.regions.begin() + 6, 6, 1);
    body.regions.push_back({"1"});
    body.leads = {{"x_min", "x_max", {1.0}}};
  });
  expect_refusal("cannot be truncated", [](NetworkBody& body) {
    body.leads = {{"x_min", "x_max"}};
    body.modes = 2;
  });
  expect_refusal("does not close", [](NetworkBody& body) {
    body.regions = {{.winding = Winding{1, 5e-5, [](const Vector3d&) {
                                          return Vector3d{1, 0, 0};
                                        }}}};
  });
  expect_refusal("needs a direction", [](NetworkBody& body) {
    body.regions = {{.winding = Winding{1, 1}}};
  });
}

TEST_CASE("network: bad scenes are refused by name") {
  expect_refusal("needs a body", NetworkParameters{});
  expect_refusal("needs a density", [](NetworkBody& body) { body.motion = BodyMotion{}; });
  expect_refusal("orientation", [](NetworkBody& body) { body.orientation.w() = 2; });
  // Through the bar, and wholly inside it.
  for (const double height : {0.02, 0.002}) {
    const NetworkBody pin{"pin",
                          block({0.002, 0.002, height}),
                          {{.density = 1}},
                          {},
                          {0.01, 0.001, 0},
                          Eigen::Quaterniond::Identity(),
                          BodyMotion{}};
    expect_refusal("body 'bar' and body 'pin' overlap", {{bar(), pin}});
  }
  expect_refusal("but memory_limit is 8000 MB", [](NetworkBody& body) {
    body.mesh = block({1, 1, 1}, 20, 20, 20);
  });
  expect_refusal("but memory_limit is 0.001 MB", {.bodies = {bar(), bar()}, .memory_limit = 1e3});
  const Network network({{bar()}});
  CHECK(support::mentions(support::refusal_of([&] { (void)network.at(0, Eigen::VectorXd(99)); }),
                          "size 99"));
  CHECK(support::mentions(support::refusal_of([&] { (void)network.at_start().loss(1); }),
                          "no body 1"));
}

}  // namespace
