// A clamped wire in a magnetic field is switched onto a battery. It bends, twists and warms. Its
// voltage, mechanics and temperature are three coupled fields, written once, and one argument
// chooses how they are solved: half-explicit, monolithic or staggered.
//
//     ./dev demo beam --method lsdirk3-staggered --step 0.025 --set angle_deg=60
//     ./dev demo beam --study

#include <cstdio>
#include <iostream>
#include <optional>
#include <stdexcept>
#include <string>
#include <vector>

#include <marcher/marcher.hpp>
#include <marcher/models/beam.hpp>

#include "beam/output.hpp"
#include "beam/study.hpp"
#include "support/command_line.hpp"
#include "support/solve.hpp"

namespace {

using marcher::HalfExplicit, marcher::Monolithic, marcher::Staggered;
using marcher::models::Beam, marcher::models::BeamParameters;
namespace tableaus = marcher::tableaus;

template <class... Method>
example::Methods<Method...> offer(const std::pair<const char*, Method>&... methods) {
  return {{methods.first, methods.second}...};
}

// Any tableau runs with its strategies, and the general methods see the fields as one DAE.
auto all_methods(bool aitken) {
  using std::pair;
  return offer(
      pair{"rk2", HalfExplicit<tableaus::midpoint>{}}, pair{"rk3", HalfExplicit<tableaus::rk3>{}},
      pair{"rk4", HalfExplicit<tableaus::rk4>{}},
      pair{"midpoint", Monolithic<tableaus::implicit_midpoint>{}},
      pair{"dirk2", Monolithic<tableaus::dirk2>{}}, pair{"dirk3", Monolithic<tableaus::dirk3>{}},
      pair{"lsdirk2", Monolithic<tableaus::lsdirk2>{}},
      pair{"lsdirk3", Monolithic<tableaus::lsdirk3>{}},
      pair{"midpoint-staggered", Staggered<tableaus::implicit_midpoint>{aitken}},
      pair{"dirk2-staggered", Staggered<tableaus::dirk2>{aitken}},
      pair{"dirk3-staggered", Staggered<tableaus::dirk3>{aitken}},
      pair{"lsdirk2-staggered", Staggered<tableaus::lsdirk2>{aitken}},
      pair{"lsdirk3-staggered", Staggered<tableaus::lsdirk3>{aitken}},
      pair{"radau", marcher::Radau{}}, pair{"bdf", marcher::Bdf{}});
}

std::vector<example::Parameter> settable(BeamParameters& p) {
  return {{"elements", &p.elements, "", "number of linear elements"},
          {"half_length", &p.half_length, "mm", "half the length of the wire"},
          {"radius", &p.radius, "mm", "of its section"},
          {"young", &p.young, "MPa", "Young's modulus"},
          {"poisson", &p.poisson, "", "Poisson's ratio"},
          {"alpha_mu", &p.alpha_mu, "MPa/K", "change of the shear modulus with temperature"},
          {"alpha_lambda", &p.alpha_lambda, "MPa/K", "the same for Lame's first parameter"},
          {"density", &p.density, "g/mm^3", "mass density"},
          {"heat_capacity", &p.heat_capacity, "mJ/(g K)", "specific heat"},
          {"conduction", &p.conduction, "W/(mm K)", "thermal conductivity"},
          {"sigma", &p.sigma, "S/mm", "electrical conductivity"},
          {"seebeck", &p.seebeck, "V/K", "Seebeck coefficient"},
          {"damping", &p.damping, "N ms/mm^4", "viscous drag"},
          {"r_bar", &p.r_bar, "S/mm^2", "conductance of the outer circuit, over the section"},
          {"j_bar", &p.j_bar, "A/mm^2", "its short-circuit current density"},
          {"field", &p.field, "1000 T", "magnetic field"},
          {"angle_deg", &p.angle_deg, "degrees", "between the field and the wire"}};
}

// Converged values are known for the paper's parameters, and for those of its author's code.
std::optional<Eigen::Vector4d> converged(const BeamParameters& parameters, double t) {
  if (t != 1.25 && t != 2.5) return {};
  using Probes = Eigen::Vector4d;
  if (parameters == BeamParameters{}) {
    return t < 2 ? Probes{-0.253063537484, -0.008027915044, 0.065512319532, 0.921513183381}
                 : Probes{-0.328212153343, -0.025691705822, 0.104168547615, 0.584381999496};
  }
  if (parameters != BeamParameters{.alpha_mu = -0.01, .density = 2}) return {};
  return t < 2 ? Probes{-0.132672788051, -0.000163453145, 0.063408689394, 0.849600022118}
               : Probes{-0.486466874610, -0.024023804133, 0.073949875640, 0.793915434464};
}

void print_probes(const Beam& beam, const marcher::Solution<>& run) {
  const Eigen::Vector4d probes = beam.probes(run.final_state());
  const auto reference = converged(beam.parameters(), run.final_time());
  std::printf("At t = %g ms:\n", run.final_time());
  for (int probe = 0; const char* name : {"uz (mm)", "uy (mm)", "temperature (K)", "voltage (V)"}) {
    std::printf("  %-16s %15.12f", name, probes[probe]);
    if (reference) std::printf("  (converged %15.12f)", (*reference)[probe]);
    std::printf("\n");
    ++probe;
  }
  if (run.stats().sweeps > 0) std::cout << run.stats().sweeps << " sweeps over the fields\n";
}

}  // namespace

int main(int argc, char** argv) {
  BeamParameters parameters;
  bool wants_study = false;
  bool aitken = false;

  const example::CommandLine command_line{
      .name = "beam",
      .description = "A current-carrying wire that bends and warms in a magnetic field.",
      .defaults = {.method = "radau", .end_time = 2.5, .rtol = 1e-6, .atol = 1e-6},
      .methods = example::names(all_methods(aitken)),
      .parameters = settable(parameters),
      .switches = {
          {"--study", &wants_study, "Measure the orders and costs of the schemes (minutes)"},
          {"--aitken", &aitken, "Relax the sweeps of a staggered method"},
          {"--lumped-mass", &parameters.lumped_mass, "Use diagonal mass matrices"},
          {"--reduced-integration", &parameters.reduced_integration,
           "Use one Gauss point, against locking"}}};

  return example::run(argc, argv, command_line, [&](const example::Settings& settings) {
    // In your own program, this is the whole of it:
    //     marcher::solve(beam, beam.start(), {0.0, 2.5}, Staggered<tableaus::lsdirk3>{},
    //                    {.fixed_step = 0.025});
    const Beam beam(parameters);
    const auto march = [&](const example::Settings& chosen, marcher::Options<> options) {
      return example::solve(beam, beam.start(), all_methods(aitken), chosen, std::move(options));
    };

    if (wants_study) {
      return study::run(settings, [&](const std::string& method, double step) {
        const example::Settings chosen{
            .method = method, .end_time = settings.end_time, .step = step};
        return beam.nodes(march(chosen, {.output = marcher::final_only}).final_state());
      });
    }

    // There may be many thousands of steps, so the run keeps only these times.
    const Eigen::VectorXd times = Eigen::VectorXd::LinSpaced(501, 0, settings.end_time);
    example::output_file(settings, "");  // a folder that cannot be made fails before the run
    const marcher::Solution<> run = march(settings, {.output = times});
    if (run.ok()) print_probes(beam, run);
    example::conclude(run, [&] { output::save(settings, beam, run); });
  });
}
