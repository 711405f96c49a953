// Your own mesh as a network. Flags say what each of its physical names is, and what may move.
//
//     ./dev demo network --set mesh=bar.msh --set scale=1e-3 --material bar conductivity=5.8e7
//         --lead left right voltage=0.01 frequency=1000 --t-end 0.01

#include <algorithm>
#include <iostream>
#include <string>

#include <marcher/io/gmsh.hpp>

#include "network/description.hpp"

namespace {

using namespace marcher::models;

// Without a mesh of the user's: a ring above a coil.
VolumeMesh sample_mesh() {
  VolumeMesh mesh;
  example::add_region(mesh, "coil", ring_mesh({0.02, 0.035}, 24, {-0.02, 0}));
  example::add_region(mesh, "ring", ring_mesh({0.022, 0.032}, 24, {0.008, 0.012}));
  return mesh;
}

const example::NetworkFlags sample_flags{
    .materials = {{"ring", "conductivity=3.5e7", "density=2700"}},
    .windings = {{"coil", "turns=400", "section=3e-4", "current=15", "frequency=50",
                  "phase_deg=-90"}},
    .bodies = {{"ring", "free=all"}}};

// Each column's name begins with its quantity, by which the picture groups them.
example::Row row_of(const NetworkParameters& parameters, const NetworkSnapshot& now) {
  example::Row row{{"loss", now.loss()}};
  const auto add = [&](const std::string& quantity, const std::string& owner, double value) {
    std::string column = quantity + '_' + owner;
    while (std::ranges::count(row, column, &example::Row::value_type::first) > 0) column += '+';
    row.emplace_back(column, value);
  };
  for (std::size_t index = 0; index < parameters.bodies.size(); ++index) {
    const NetworkBody& body = parameters.bodies[index];
    for (const auto& [name, current, voltage] : now.supplies(index)) {
      add("current", name, current);
      add("voltage", name, voltage);
    }
    const auto add_vector = [&](const std::string& quantity, const Eigen::Vector3d& vector) {
      for (int axis = 0; axis < 3; ++axis)
        add(quantity, "xyz"[axis] + ('_' + body.name), vector[axis]);
    };
    if (body.motion) add_vector("centre", now.centre(index));
    // What remains is fixed, and its load is the opposite of the others', unless a field is
    // applied.
    if (index + 1 == parameters.bodies.size() && !body.motion && parameters.fields.empty() &&
        body.name == "fixed")
      continue;
    const auto [force, torque] = now.load(index);
    add_vector("force", force);
    add_vector("torque", torque);
  }
  return row;
}

std::vector<example::Panel> conclude(const example::Table& table) {
  std::cout << "At t = " << table.at("time").back() << " s:\n";
  std::vector<example::Panel> panels;
  for (const auto& [quantity, unit] : {std::pair<std::string, std::string>{"loss", "W"},
                                       {"current", "A"},
                                       {"voltage", "V"},
                                       {"centre", "m"},
                                       {"force", "N"},
                                       {"torque", "N m"}}) {
    example::Panel& panel =
        panels.emplace_back(example::Panel{quantity + " (" + unit + ")", "t (s)", quantity});
    for (const auto& [column, values] : table) {
      if (!column.starts_with(quantity)) continue;
      std::cout << "  " << column << " = " << values.back() << ' ' << unit << '\n';
      panel.curves.push_back(
          {column.substr(std::min(quantity.size() + 1, column.size())), table.at("time"), values});
    }
  }
  return panels;
}

}  // namespace

int main(int argc, char** argv) {
  std::string path;
  double scale = 1;
  std::array<double, 3> gravity{0, 0, -9.81};
  double memory_limit = NetworkParameters{}.memory_limit;
  bool with_forces = false;
  example::NetworkFlags flags;
  example::Schemes schemes{1, 1.0 / 40};

  const example::CommandLine command_line{
      .name = "network",
      .description =
          "Conductors, windings, magnets and iron from a Gmsh file. All units are SI.\n"
          "SUPPLY is any of: voltage=V or current=A, resistance=R, inductance=L, WAVE.\n"
          "WAVE is any of: frequency=F, phase_deg=P; a source goes as cos(2 pi F t + P).",
      .defaults = {.method = "scheme2", .end_time = 0.04, .rtol = 1e-2, .atol = 1e-3},
      .methods = example::Schemes::names(),
      .parameters = schemes.with({
          {"mesh", &path, "", "a Gmsh file; without one, a 'ring' above a 'coil'"},
          {"scale", &scale, "m", "the unit of that file"},
          {"gravity", &gravity, "m/s^2", "acceleration of free fall"},
          {"memory_limit", &memory_limit, "bytes", "a larger model is refused"},
      }),
      .switches = {{"--cell-forces", &with_forces,
                    "Write the force on each cell to the VTK files"}},
      .repeatables = {
          {"--material", &flags.materials, "VOLUME ...",
           "conductivity=S relative_permeability=M remanence=X,Y,Z density=D"},
          {"--winding", &flags.windings, "VOLUME ...",
           "Turns round an axis: turns=N section=A axis=X,Y,Z centre=X,Y,Z SUPPLY"},
          {"--lead", &flags.leads, "PLUS MINUS ...", "Between two surfaces: SUPPLY"},
          {"--field", &flags.fields, "...", "A uniform applied field: flux_density=X,Y,Z WAVE"},
          {"--body", &flags.bodies, "VOLUME... ...",
           "One rigid body: free=all or some of x,y,z,rx,ry,rz velocity=X,Y,Z "
           "angular_velocity=X,Y,Z release_time=T modes=K"},
          {"--ignore", &flags.ignored, "NAME...",
           "Volumes of air, and surfaces that are no terminals"}}};

  return example::run(argc, argv, command_line, [&](example::Settings settings) {
    if (path.empty() && scale != 1)
      throw std::invalid_argument("scale goes with a mesh from a file");
    if (path.empty() && flags == example::NetworkFlags{}) flags = sample_flags;
    example::Description description(
        path.empty() ? sample_mesh() : marcher::read_gmsh_volume(path, {.scale = scale}), flags);
    NetworkParameters& parameters = description.parameters;
    parameters.gravity = {gravity[0], gravity[1], gravity[2]};
    parameters.memory_limit = memory_limit;
    if (!flags.leads.empty() && parameters.bodies.size() + parameters.fields.size() > 1) {
      std::cout << "Note: forces and induced voltages are right only for closed paths, so a lead's "
                   "terminals should lie close together.\n";
    }
    const Network network = example::build(parameters);
    const example::Report report{
        "network",
        [&](const NetworkSnapshot& now, const auto& /*y*/) { return row_of(parameters, now); },
        conclude, with_forces};

    // The tolerances choose the step if there is no period to fit it to, or if a body is free: its
    // explicit motion could make a fixed step unstable.
    const double period = 1 / std::max(description.frequency, 1 / settings.end_time);
    const auto is_free = [&](double release) { return release < settings.end_time; };
    settings.is_stepping_given |=
        description.frequency == 0 || std::ranges::any_of(network.release_time(), is_free);
    const double spacing =
        std::clamp(period / 40, settings.end_time / 2000, settings.end_time / 100);
    example::save(settings, network, example::march(schemes, network, settings, period, spacing),
                  report);
  });
}
