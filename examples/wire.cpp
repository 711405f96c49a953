// A round wire on a mesh of edge elements, in three cases that each have a reference:
//
//     ./dev demo wire                      a superconductor in air, against Norris's loss
//     ./dev demo wire --set case=copper    copper in air, against Ampere's law
//     ./dev demo wire --set case=bessel    a decaying mode, against its Bessel function
//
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

#include <marcher/io/csv.hpp>
#include <marcher/io/vtk.hpp>
#include <marcher/marcher.hpp>
#include <marcher/models/ac_loss.hpp>
#include <marcher/models/wire.hpp>

#include "support/command_line.hpp"
#include "support/plot.hpp"
#include "support/solve.hpp"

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
};

struct Case {
  EdgeElementsSetup setup;
  double end_time;
  std::function<void(const EdgeElements&, const Run&)> compare;
  PlaneField initial_field{};
  std::vector<double> stops{};
};

Case bessel(const Parameters& given) {
  const auto compare = [](const EdgeElements& model, const Run& run) {
    std::cout << "Relative L2 error against the closed form: "
              << BesselWire::l2_error(model, run.final_time(), run.final_state()) << '\n';
  };
  return {BesselWire{.rings = given.rings}.setup(), 0.1, compare, BesselWire::initial_field};
}

Case copper(const Parameters& given) {
  constexpr double resistivity = 1.68e-8;
  // The current is generic in t, so that it can be differentiated. Its kink is a stop of the run.
  const RoundWire wire{.material = Ohmic{resistivity},
                       .current = [](auto t) { return t < 1 ? 10 * t * t : 10.0; },
                       .radius = 0.1,
                       .air_radius = 1,
                       .rings = given.rings,
                       .grading = 1,
                       .index = given.index};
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
  return {.setup = wire.setup(), .end_time = 10, .compare = compare, .stops = {1.0}};
}

Case superconductor(const Parameters& given) {
  RoundWire wire{.material = given.material,
                 .rings = given.rings,
                 .most_sectors = given.sectors,
                 .index = given.index};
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
              << norris_ellipse_loss(critical, ratio) << " J/m\n";
  };
  return {wire.setup(), 2 / given.frequency, compare};
}

Case choose(const Parameters& given) {
  if (given.name == "superconductor") return superconductor(given);
  if (given.name == "copper") return copper(given);
  if (given.name == "bessel") return bessel(given);
  throw std::invalid_argument("case is superconductor, copper or bessel, not '" + given.name + "'");
}

void write_table(const std::filesystem::path& path, const EdgeElements& model, const Run& run) {
  const marcher::CsvWriter write{path, {"time", "current", "power"}};
  for (std::size_t i = 0; i < run.times().size(); ++i) {
    const double t = run.times()[i];
    const Eigen::VectorXd& y = run.states()[i];
    write(t, Eigen::Vector2d{model.current(t, y, 0), model.power(t, y, 0)});
  }
}

void write_frames(const std::filesystem::path& path, const EdgeElements& model, const Run& run) {
  constexpr int frames = 40;
  const TriangleMesh& mesh = model.mesh();
  marcher::VtkMesh frame{.points = Eigen::MatrixXd(2, mesh.nodes.size()),
                         .triangles = mesh.triangles};
  for (int k = 0; const auto& node : mesh.nodes) frame.points.col(k++) = node;
  Eigen::MatrixXd field(2, mesh.triangles.size());
  marcher::VtkSeries series{path};
  for (int index = 0; index <= frames; ++index) {
    const double t = std::lerp(0.0, run.last_time(), 1.0 * index / frames);
    const Eigen::VectorXd y = run(t);
    for (int k = 0; k < field.cols(); ++k) field.col(k) = model.field(t, y, k);
    frame.cell_data = {{"H", field}, {"J", model.current_density(t, y)}};
    series.add(t, frame);
  }
}

std::vector<example::Panel> profiles(const EdgeElements& model, const Run& run) {
  const TriangleMesh& mesh = model.mesh();
  example::Panel field{"Field in the wire", "r (mm)", "H (A/m)"};
  example::Panel density{"Current density in the wire", "r (mm)", "J (A/m^2)"};
  for (const double share : {0.625, 0.75, 0.875, 1.0}) {
    const double t = share * run.last_time();
    const Eigen::VectorXd y = run(t);
    const Eigen::VectorXd j = model.current_density(t, y);
    example::Curve curve{"t = " + std::to_string(t) + " s", {}, {}, example::Style::points};
    for (int k = 0; k < j.size() && mesh.regions[k] == 0; ++k) {
      const auto& [a, b, c] = mesh.triangles[k];
      const Eigen::Vector2d point = (mesh.nodes[a] + mesh.nodes[b] + mesh.nodes[c]) / 3;
      const Eigen::Vector2d h = model.field(t, y, k);
      curve.x.push_back(1e3 * point.norm());
      curve.y.push_back((point.x() * h.y() - point.y() * h.x()) / point.norm());
    }
    field.curves.push_back(curve);
    curve.y.assign(j.data(), j.data() + curve.x.size());
    density.curves.push_back(curve);
  }
  return {field, density};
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
          {"case", &given.name, "", "superconductor, copper or bessel"},
          {"rings", &given.rings, "", "of triangles in the wire"},
          {"index", &given.index, "",
           "2 imposes the current by a constraint, 0 by the outer field"},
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
    // For a mesh of your own, fill an EdgeElementsSetup with its arrays and a material a region.
    const EdgeElements model{chosen.setup};
    std::cout << model.mesh().triangles.size() << " triangles, " << model.unknowns()
              << " unknowns\n";
    const auto table = example::output_file(settings, "wire.csv");
    const Run run = example::solve(model, model.start(chosen.initial_field), methods, settings,
                                   {.stops = chosen.stops});
    if (run.ok()) chosen.compare(model, run);

    example::conclude(run, [&] {
      write_table(table, model, run);
      const auto frames = example::output_file(settings, "wire.pvd");
      write_frames(frames, model, run);
      std::cout << "Wrote " << table.string() << " and " << frames.string() << '\n';
      if (!settings.plot) return;
      const auto picture = example::output_file(settings, "wire.png");
      example::plot(picture, profiles(model, run));
      std::cout << "Wrote " << picture.string() << '\n';
    });
  });
}
