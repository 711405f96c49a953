// A round wire on a mesh of edge elements, in four cases that each have a reference:
//
//     ./dev demo wire                      a superconductor in air, against Norris's loss
//     ./dev demo wire --set case=copper    copper in air, against Ampere's law
//     ./dev demo wire --set case=voltage   copper under a step of E, against its Bessel series
//     ./dev demo wire --set case=bessel    a decaying mode, against its Bessel function
//
// The superconductor's closed form is Bean's, for an infinite exponent.
// Resistivities lie eight decades apart or more, and a multiplier imposes the current. Open
// wire.pvd in ParaView to see H and J.

#include <algorithm>
#include <cmath>
#include <functional>
#include <iostream>
#include <numbers>
#include <stdexcept>
#include <string>
#include <vector>

#include <marcher/marcher.hpp>
#include <marcher/models/ac_loss.hpp>
#include <marcher/models/wire.hpp>

#include "support/command_line.hpp"
#include "support/solve.hpp"
#include "wire/closed_forms.hpp"
#include "wire/output.hpp"

namespace {

using namespace marcher::models;
using Run = marcher::Solution<>;
using std::numbers::pi;

struct Parameters {
  std::string name = "superconductor";
  PowerLaw material{};
  double current_ratio = 0.6;
  double frequency = 50;
  int rings = 10;
  int sectors = 48;
  int index = 2;
  double permeability = 1;
};

constexpr double copper_radius = 0.1;
constexpr double resistivity = 1.68e-8;

struct Case {
  EdgeElementsSetup setup;
  double end_time;
  std::function<void(const EdgeElements&, const Run&)> compare;
  closed_form::Field exact;
  std::vector<double> shown;  ///< the shares of the end time that are drawn
  PlaneField initial_field{};
  std::vector<double> stops{};
};

Case bessel(const Parameters& given) {
  marcher::check_parameter("permeability", given.permeability, given.permeability == 1,
                           "1 in the case bessel");
  const auto compare = [](const EdgeElements& model, const Run& run) {
    std::cout << "Relative L2 error against the closed form: "
              << BesselWire::l2_error(model, run.final_time(), run.final_state()) << '\n';
  };
  return {BesselWire{.rings = given.rings}.setup(),
          0.1,
          compare,
          closed_form::bessel_mode,
          {0.25, 0.5, 0.75, 1},
          BesselWire::initial_field};
}

Case copper(const Parameters& given) {
  // The current is generic in t, so that it can be differentiated. Its kink is a stop of the run.
  const RoundWire wire{.material = Ohmic{resistivity},
                       .current = [](auto t) { return t < 1 ? 10 * t * t : 10.0; },
                       .radius = copper_radius,
                       .air_radius = 1,
                       .rings = given.rings,
                       .grading = 1,
                       .index = given.index,
                       .permeability = given.permeability};
  const auto compare = [wire](const EdgeElements& model, const Run& run) {
    const double t = run.final_time();
    const auto& regions = model.mesh().regions;
    const auto last = static_cast<int>(std::ranges::count(regions, 0)) - 1;
    const auto& [a, b, c] = model.mesh().triangles[last];
    const auto& nodes = model.mesh().nodes;
    const double r = (nodes[a] + nodes[b] + nodes[c]).norm() / 3;
    std::cout << "H at r = " << r << " m: " << model.field(t, run.final_state(), last).norm()
              << " A/m (steady, by Ampere's law: "
              << wire.current(t) * r / (2 * pi * wire.radius * wire.radius) << ")\n";
    for (const double multiplier : model.multipliers(run.final_state())) {
      std::cout << "Multiplier: " << multiplier
                << " V/m (steady: " << -resistivity * wire.current(t) / model.area(0) << ")\n";
    }
  };
  const double rate = closed_form::diffusion_rate(wire.radius, resistivity, given.permeability);
  return {.setup = wire.setup(),
          .end_time = 10,
          .compare = compare,
          .exact = closed_form::ramped_current(wire.radius, rate, 10),
          .shown = {0.025, 0.05, 0.1, 1},
          .stops = {1.0}};
}

// Neumann data: E is given on the surface, and the current follows. No air is needed.
Case voltage(const Parameters& given) {
  marcher::check_parameter("index", given.index, given.index == 2,
                           "left alone in the case voltage");
  constexpr double density = 1e3;  // in the end
  const double rate = closed_form::diffusion_rate(copper_radius, resistivity, given.permeability);
  const auto exact = closed_form::voltage_step(copper_radius, rate, density);
  const auto compare = [exact](const EdgeElements& model, const Run& run) {
    std::cout << "Current: " << model.current(run.final_time(), run.final_state(), 0)
              << " A (closed form "
              << 2 * pi * copper_radius * exact(run.final_time(), copper_radius) << ")\n";
  };
  return {.setup = {.mesh = disc_mesh({{copper_radius, given.rings}}),
                    .materials = {{0, Ohmic{resistivity}}},
                    .permeabilities = {{0, given.permeability}},
                    .electric_boundary = {{resistivity * density}}},
          .end_time = 0.3,
          .compare = compare,
          .exact = exact,
          .shown = {0.1, 0.25, 0.5, 1}};
}

Case superconductor(const Parameters& given) {
  RoundWire wire{.material = given.material,
                 .rings = given.rings,
                 .most_sectors = given.sectors,
                 .index = given.index,
                 .permeability = given.permeability};
  const double critical = given.material.critical_current_density * pi * wire.radius * wire.radius;
  wire.current = Waveform::sine(given.current_ratio * critical, given.frequency);
  const auto compare = [=](const EdgeElements& model, const Run& run) {
    const double end = run.final_time();
    const double ratio = std::abs(given.current_ratio);
    if (end < 1 / given.frequency) {
      std::cout << "No cycle was completed, so there is no loss to report.\n";
      return;
    }
    std::cout << "Loss of the last cycle: "
              << ac_loss(model, run, end - 1 / given.frequency, end, 0) << " J/m\n";
    if (ratio > 1) return;
    std::cout << "Norris's circle, for infinite n and after the first cycle: "
              << given.permeability * norris_ellipse_loss(critical, ratio) << " J/m\n";
  };
  return {wire.setup(),
          2 / given.frequency,
          compare,
          closed_form::critical_state(wire.radius, critical, given.current_ratio, given.frequency),
          {0.625, 0.75, 0.875, 1}};
}

Case choose(const Parameters& given) {
  if (given.name == "superconductor") return superconductor(given);
  if (given.name == "copper") return copper(given);
  if (given.name == "voltage") return voltage(given);
  if (given.name == "bessel") return bessel(given);
  throw std::invalid_argument("case is superconductor, copper, voltage or bessel, not '" +
                              given.name + "'");
}

}  // namespace

int main(int argc, char** argv) {
  Parameters given;
  const example::Methods<marcher::Bdf, marcher::Radau> methods{{"bdf", marcher::Bdf{}},
                                                               {"radau", marcher::Radau{}}};
  const example::CommandLine command_line{
      .name = "wire",
      .description = "A round wire with edge elements. With no --t-end, each case has its own.",
      .defaults = {.method = "bdf", .end_time = 0},
      .methods = example::names(methods),
      .parameters = {
          {"case", &given.name, "", "superconductor, copper, voltage or bessel"},
          {"rings", &given.rings, "", "of triangles in the wire"},
          {"index", &given.index, "",
           "2 imposes the current by a constraint, 0 by the outer field"},
          {"permeability", &given.permeability, "", "of the wire, relative"},
          {"sectors", &given.sectors, "", "most nodes on a circle (superconductor)"},
          {"current_ratio", &given.current_ratio, "", "amplitude over the critical current"},
          {"frequency", &given.frequency, "Hz", "of the superconductor's current"},
          {"n", &given.material.exponent, "", "exponent of the power law"},
          {"jc", &given.material.critical_current_density, "A/m^2", "critical current density"},
          {"ec", &given.material.critical_electric_field, "V/m", "electric field at jc"},
      }};

  return example::run(argc, argv, command_line, [&](example::Settings settings) {
    const Case chosen = choose(given);
    if (settings.end_time == 0) settings.end_time = chosen.end_time;
    // For a mesh of your own, give an EdgeElementsSetup its arrays, or read_gmsh_triangles(path).
    const EdgeElements model{chosen.setup};
    std::cout << model.mesh().triangles.size() << " triangles, " << model.unknowns()
              << " unknowns\n";
    const auto table = example::output_file(settings, "wire.csv");
    const Run run = example::solve(model, model.start(chosen.initial_field), methods, settings,
                                   {.stops = chosen.stops});
    if (run.ok()) {
      chosen.compare(model, run);
      const double deviation = wire_output::deviation(model, run, chosen.exact);
      if (std::isfinite(deviation))
        std::cout << "Deviation of H from the closed form: " << deviation << '\n';
    }

    example::conclude(run, [&] {
      wire_output::write_table(table, model, run);
      const auto frames = example::output_file(settings, "wire.pvd");
      wire_output::write_frames(frames, model, run);
      std::cout << "Wrote " << table.string() << " and " << frames.string() << '\n';
      if (!settings.plot) return;
      const auto picture = example::output_file(settings, "wire.png");
      wire_output::draw(picture, model, run, chosen.shown, chosen.exact);
      std::cout << "Wrote " << picture.string() << '\n';
    });
  });
}
