// Networks that move, and what must hold for any of them.

#include <doctest/doctest.h>

#include <algorithm>
#include <numeric>
#include <random>

#include <marcher/driver/solve.hpp>
#include <marcher/methods/electromechanical/predictor_corrector.hpp>
#include <marcher/models/coaxial_coils.hpp>

#include "network/devices.hpp"
#include "support/checks.hpp"

namespace {

using namespace devices;
using Eigen::AngleAxisd;
using Eigen::Quaterniond;
using Eigen::VectorXd;
using support::near;

marcher::Solution<> march(const Network& network, double end, const marcher::Options<>& options,
                          const marcher::PredictorCorrector& method = {}) {
  auto run = marcher::solve(network, network.start(), {0.0, end}, method, options);
  REQUIRE_MESSAGE(run.ok(), run.message());
  return run;
}

/// Every kind of circuit in three bodies, of which two tumble, in places that the seed chooses.
NetworkParameters jumble(unsigned seed) {
  std::mt19937 engine(seed);
  const auto random = [&](double size) {
    Vector3d vector;
    for (double& part : vector) part = size * (static_cast<double>(engine()) / 0x1p31 - 1);
    return vector;
  };
  const auto tumbling = [&](NetworkBody body) {
    body.position += random(1e-3);
    body.orientation = AngleAxisd(0.3, random(1).normalized());
    body.motion = {random(0.3), random(30)};
    return body;
  };
  NetworkBody stator{.mesh = ring_mesh({0.008, 0.012, 0.016}, 6, {-0.003, 0.003})};
  for (std::size_t cell = 0; cell < 36; ++cell) stator.mesh.regions[cell] = 1;
  stator.regions = {
      {.name = "0", .winding = Winding{50, 2.4e-5, round_z, {cosine(2, 200), {}, 0.2, 1e-5}}},
      {.name = "1", .conductivity = 1e7, .relative_permeability = 5}};
  const NetworkBody magnet{.mesh = block({0.008, 0.006, 0.005}, 2),
                           .regions = {{.conductivity = 2e7,
                                        .relative_permeability = 1.3,
                                        .remanence = random(1),
                                        .density = 7500}},
                           .position = {0, 0, 0.012}};
  const NetworkBody strip{.mesh = block({0.02, 0.01, 0.004}, 3, 2),
                          .regions = {{.conductivity = copper, .density = 8900}},
                          .leads = {{"x_min", "x_max", {{}, Waveform::sine(100, 300), 1e-4, 1e-8}},
                                    {"y_min", "x_max", {cosine(0.02, 100), {}, 2e-4, 1e-8}}},
                          .position = {0, 0, -0.012}};
  return {.bodies = {tumbling(magnet), stator, tumbling(strip)}};
}

VectorPotential curved_field() {
  return [](auto x, auto y, auto z) {
    return std::array{-y * (1 + 30 * z), x + 20 * z * z, 40 * x * y};
  };
}

TEST_CASE("network: a copper sphere that spins across a field") {
  const VolumeMesh mesh = ball_mesh(0.01, 4);
  const BodyMotion held{.angular_velocity = {400 * pi, 0, 0},
                        .release_times = {never, never, never, never, never, never}};
  const Network network(
      {{{.mesh = mesh, .regions = {{.conductivity = copper, .density = 8900}}, .motion = held}},
       {{uniform_field(), 0.1}}});
  const auto run = march(network, 0.007, {.fixed_step = 5e-5});
  const NetworkSnapshot last = network.at(run.final_time(), run.final_state());
  const double torque =
      volume_of(mesh) * 0.01 / mu0 * polarisability(radius_of(mesh), 1, copper, 200).imag();
  CHECK(last.load(0).torque.x() == near(torque, 0.025));
  CHECK(last.loss() == near(-400 * pi * last.load(0).torque.x(), 1e-3));
}

TEST_CASE("network: a magnet falls in a tube at its terminal speed") {
  const NetworkBody magnet{.mesh = ball_mesh(0.006, 2),
                           .regions = {{.remanence = {0, 0, 1.2}, .density = 7500}},
                           .position = {0, 0, 0.005},
                           .motion = BodyMotion{}};
  NetworkBody tube{.mesh = ring_mesh({0.008, 0.01}, 16, evenly(-0.03, 0.03, 20)),
                   .regions = {{.conductivity = copper}}};
  const auto speed = [&] {
    const Network network({.bodies = {tube, magnet}, .gravity = {0, 0, -9.81}});
    return -march(network, 0.07, {.fixed_step = 2e-3}, {.lazy = marcher::LazyUpdates{}})
                .final_state()[9];
  };
  const double volume = volume_of(magnet.mesh);
  const double drag =
      15.0 / 1024 * std::pow(1.2 * volume, 2) * copper * (std::pow(0.008, -3) - 1e6);
  const double whole = speed();
  CHECK(whole == near(7500 * volume * 9.81 / drag, 0.025));
  tube.modes = 100;
  CHECK(speed() == near(whole, 0.015));
}

TEST_CASE("network: the gradient is that of the blocks, for both bodies of each pair") {
  for (unsigned seed = 0; seed < 2; ++seed) {
    NetworkParameters parameters = jumble(seed);
    parameters.fields = {{curved_field()}};
    const Network network(parameters);
    const VectorXd q = network.start().q;
    for (Eigen::Index pair = 0; const marcher::CircuitPair& shape : network.pairs()) {
      Eigen::MatrixXd value = Eigen::MatrixXd::Zero(shape.rows, shape.columns);
      std::vector<Eigen::MatrixXd> gradient(12, value);
      std::vector<Eigen::MatrixXd> unused = gradient;
      network.mutual(pair, q, value, gradient);
      for (int freedom = 0; freedom < 12; ++freedom) {
        const bool turns = freedom % 6 >= 3;
        const double step = turns ? 1e-7 : 1e-9;  // so short that no rule changes
        const auto moved = [&](double by) {
          VectorXd there = q;
          double* const at = &there[7 * (freedom / 6)];
          const Quaterniond turned = Quaterniond(at[3], at[4], at[5], at[6]) *
                                     AngleAxisd(turns ? by : 0, Vector3d::Unit(freedom % 3));
          std::ranges::copy(std::array{turned.w(), turned.x(), turned.y(), turned.z()}, at + 3);
          at[freedom % 3] += turns ? 0 : by;
          Eigen::MatrixXd result = value;
          network.mutual(pair, there, result, unused);
          return result;
        };
        const Eigen::MatrixXd change = (moved(step) - moved(-step)) / 2;
        CHECK((change - step * gradient.data()[freedom]).norm() < 1e-11 * value.norm());
      }
      ++pair;
    }
  }
}

TEST_CASE("network: the energy balances, with two sources, a winding and two bodies that move") {
  const NetworkParameters parameters = jumble(7);
  const Network network(parameters);
  const std::vector<marcher::RigidBody> masses = network.rigid_bodies();
  const auto energy = [&](double t, const VectorXd& y) {
    double sum = network.at(t, y).magnetic_energy();
    for (Eigen::Index first = 14; const auto& [mass, inertia] : masses) {
      const Vector3d spin = y.segment<3>(first + 3);
      sum += (mass * y.segment<3>(first).squaredNorm() + spin.dot(inertia * spin)) / 2;
      first += 6;
    }
    return sum;
  };
  // The supplies' own resistances and inductances count with the bodies, so the sources' voltages
  // are needed. Only that of the current source is not given.
  const auto power = [&](double t, const NetworkSnapshot& now) {
    const auto leads = now.supplies(2);
    const Supply& imposing = parameters.bodies[2].leads[0].supply;
    return leads[0].current * (leads[0].voltage + imposing.resistance * leads[0].current +
                               imposing.inductance * imposing.current->rate(t)) +
           leads[1].current * cosine(0.02, 100)(t) + now.supplies(1)[0].current * cosine(2, 200)(t);
  };
  constexpr double step = 1e-5;
  const auto run = march(network, 40 * step, {.fixed_step = step});
  double supplied = 0;
  double lost = 0;
  for (std::size_t row = 0; row <= 40; ++row) {
    const NetworkSnapshot now = network.at(run.times()[row], run.states()[row]);
    const double weight = row % 40 == 0 ? step / 2 : step;
    supplied += weight * power(run.times()[row], now);
    lost += weight * now.loss();
  }
  const double gained = energy(run.final_time(), run.final_state()) - energy(0, run.states()[0]);
  CHECK(gained > 0.05 * supplied);
  CHECK(gained + lost == near(supplied, 1e-3));

  const auto reference = marcher::solve(network, network.start(), {0.0, 40 * step},
                                        marcher::Tsitouras5{}, {.rtol = 1e-4, .atol = 1e-4});
  const VectorXd change = (reference.final_state() - run.states()[0]).segment(14, 12);
  CHECK((reference.final_state() - run.final_state()).segment(14, 12).norm() <
        1e-3 * change.norm());
}

TEST_CASE("network: the loads balance, and are the sums of the forces on the cells") {
  const Network network(jumble(3));
  const auto run = march(network, 2e-4, {.fixed_step = 5e-5});
  const NetworkSnapshot last = network.at(run.final_time(), run.final_state());
  Vector3d force = Vector3d::Zero();
  Vector3d moment = Vector3d::Zero();
  for (std::size_t body = 0; body < 3; ++body) {
    const auto load = last.load(body);
    force += load.force;
    moment += load.torque + last.centre(body).cross(load.force);
    CHECK((last.cell_forces(body).rowwise().sum() - load.force).norm() < 1e-10 * load.force.norm());
  }
  CHECK(force.norm() < 1e-11 * last.load(0).force.norm());
  CHECK(moment.norm() < 1e-11 * last.load(0).torque.norm());
  const marcher::VtkMesh shape = last.shape(true);
  CHECK(shape.tetrahedra.size() == 12 + 72 + 36);
  CHECK(shape.cell_data[3].values.rightCols(36) == last.cell_forces(2));
}

TEST_CASE("network: turning the whole set-up, or renumbering its nodes, changes nothing") {
  const auto outcome = [](const NetworkParameters& parameters) {
    const Network network(parameters);
    const auto run = march(network, 2e-4, {.fixed_step = 5e-5});
    const NetworkSnapshot last = network.at(run.final_time(), run.final_state());
    return std::pair{last.load(0).force, last.loss()};
  };
  const auto [force, loss] = outcome(jumble(5));
  const Quaterniond turn(AngleAxisd(2, Vector3d{1, -2, 3}.normalized()));

  NetworkParameters turned = jumble(5);
  for (NetworkBody& body : turned.bodies) {
    body.position = turn * body.position + Vector3d{1, 2, 3};
    body.orientation = turn * body.orientation;
    if (body.motion) body.motion->velocity = turn * body.motion->velocity;
  }
  // The magnet's mesh is turned too, within its own axes.
  NetworkBody& magnet = turned.bodies[0];
  for (Vector3d& node : magnet.mesh.nodes) node = turn * node;
  magnet.regions[0].remanence = turn * magnet.regions[0].remanence;
  magnet.motion->angular_velocity = turn * magnet.motion->angular_velocity;
  magnet.orientation *= turn.conjugate();
  const auto [turned_force, turned_loss] = outcome(turned);
  CHECK((turned_force - turn * force).norm() < 1e-9 * force.norm());
  CHECK(turned_loss == near(loss, 1e-9));

  NetworkParameters renumbered = jumble(5);
  std::mt19937 engine(1);
  for (NetworkBody& body : renumbered.bodies) {
    VolumeMesh& mesh = body.mesh;
    std::vector<int> numbers(mesh.nodes.size());
    std::iota(numbers.begin(), numbers.end(), 0);
    std::ranges::shuffle(numbers, engine);
    for (std::size_t old = 0; const Vector3d& node : std::vector(mesh.nodes))
      mesh.nodes.data()[numbers[old++]] = node;
    const auto renumber = [&](auto& corners) {
      for (int& corner : corners) corner = numbers.data()[corner];
      std::ranges::shuffle(corners, engine);
    };
    std::ranges::for_each(mesh.tetrahedra, renumber);
    std::ranges::for_each(mesh.faces, renumber);
    std::ranges::reverse(mesh.tetrahedra);
    std::ranges::reverse(mesh.regions);
  }
  const auto [other_force, other_loss] = outcome(renumbered);
  CHECK((other_force - force).norm() < 0.003 * force.norm());
  CHECK(other_loss == near(loss, 0.003));
}

TEST_CASE("network: a run ends where two bodies touch") {
  const NetworkBody table{.mesh = block({1, 1, 0.1}, 3, 3), .regions = {{.density = 1}}};
  NetworkBody die{.mesh = block({0.1, 0.1, 0.1}),
                  .regions = {{.density = 1}},
                  .position = {0.03, 0.02, 0.5},
                  .orientation = Quaterniond(AngleAxisd(pi / 4, Vector3d::UnitX())),
                  .motion = BodyMotion{}};
  const Network network({.bodies = {table, die}, .gravity = {0, 0, -10}, .margin = 0.01});
  const double drop = 0.5 - 0.05 - 0.1 / std::sqrt(2) - 0.01;
  CHECK(network.clearance(network.start().q) == near(drop, 1e-12));
  const auto run = march(network, 1, {.fixed_step = 0.02});
  CHECK(run.status() == marcher::Status::terminal_event);
  CHECK(run.final_time() == near(std::sqrt(drop / 5), 1e-9));

  // Edge to edge, beside the table.
  die.position = {0.6, 0, 0.15};
  die.orientation = AngleAxisd(pi / 4, Vector3d::UnitY()) * die.orientation;
  const Network beside({.bodies = {table, die}, .margin = 0.01});
  CHECK(beside.clearance(beside.start().q) == near(0.1 / std::sqrt(2) - 0.01, 1e-12));
}

TEST_CASE("network: fixed bodies need no freedom; a coil's current rises with its time constant") {
  const auto coil = [](const Supply& supply) {
    return NetworkBody{.mesh = ring_mesh({0.02, 0.03}, 48, {0, 0.01}),
                       .regions = {{.winding = Winding{100, 1e-4, round_z, supply}}}};
  };
  const Network network({{coil({.voltage = 6.0, .resistance = 2, .inductance = 1e-4})}});
  const double own = network.inductance()(0, 0) - 1e-4;
  double rings = 0;
  for (int cell = 0; cell < 256; ++cell) {
    const auto place = [&](int digit) { return 0.02 + 0.0025 * ((cell >> 2 * digit) % 4 + 0.5); };
    rings += section_inductance(place(0), place(1), place(2) - place(3), 0.0025, 0.0025);
  }
  CHECK(own == near(1e4 * rings / 256, 0.01));
  const double time = (own + 1e-4) / 2;
  const auto scheme = march(network, time, {.rtol = 1e-6});
  const auto general =
      marcher::solve(network, network.start(), {0.0, time}, marcher::Radau{}, {.rtol = 1e-8});
  CHECK(scheme.final_state()[0] == near(3 * (1 - std::exp(-1)), 1e-5));
  CHECK(general.final_state()[0] == near(3 * (1 - std::exp(-1)), 1e-7));
  const auto reading = network.at(time, general.final_state()).supplies(0)[0];
  CHECK(reading.voltage == near(own * 3 / time * std::exp(-1), 1e-6));

  // An open coil beside it picks up the mutual inductance times the rate of the current.
  NetworkBody pick_up = coil({.current = 0.0});
  pick_up.position = {0, 0, 0.1};
  const double voltage =
      Network({{coil({.voltage = 6.0}), pick_up}}).at_start().supplies(1)[0].voltage;
  CHECK(voltage == near(1e4 * section_inductance(0.025, 0.025, 0.1, 0.01, 0.01) * 6 / own, 0.015));
}

/// A sphere of iron in a long solenoid, with its uniform magnetisation as one equivalent current.
struct SphereInSolenoid {
  double susceptibility;
  double volume;
  double own;  ///< the flux that the equivalent current links with itself

  [[nodiscard]] Eigen::Matrix2d inductance() const {
    const double mutual = mu0 * 1000 * volume;  // 1000 turns in a metre
    return Eigen::Matrix2d{{1e-5, mutual}, {mutual, own}};
  }
  [[nodiscard]] double magnetisation() const { return mu0 * volume * (1 + 1 / susceptibility); }
  [[nodiscard]] static double resistance() { return 0; }
  static void voltages(double /*t*/, VectorXd& e) { e[0] = 1; }
  [[nodiscard]] static std::vector<marcher::CircuitPair> pairs() { return {}; }
  static void mutual(Eigen::Index /*pair*/, const VectorXd& /*q*/, Eigen::MatrixXd& /*block*/) {}
  [[nodiscard]] static double mass() { return 1; }
};

TEST_CASE("magnetisation: with equivalent currents, S is mu0 V (1 + 1 / chi)") {
  // That flux is the volume times the uniform B of a magnetised ball.
  const VolumeMesh mesh = ball_mesh(0.01, 4);
  const double volume = volume_of(mesh);
  const Network ball({{{.mesh = mesh, .regions = {{.remanence = {0, 0, mu0}}}}}});
  const double own = volume * ball.at_start().flux_density({0, 0, 0}).z();
  CHECK(own == near(2 * mu0 * volume / 3, 1e-12));
  for (const double chi : {0.5, 99.0, 1e5}) {
    const VectorXd zero = VectorXd::Zero(1);
    const auto run = marcher::solve(SphereInSolenoid{chi, volume, own},
                                    marcher::MotionAndCurrents{zero, zero, zero}, {0.0, 1.0},
                                    marcher::PredictorCorrector{}, {.fixed_step = 1});
    const double added = 1 / run.final_state()[2] - 1e-5;
    CHECK(added == near(mu0 * 1e6 * volume * 3 * chi / (chi + 3), 1e-9));
  }
}

}  // namespace
