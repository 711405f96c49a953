// A mass circles on a hot visco-elastic spring that cools towards its surroundings. The step is
// twice the period of the spring's vibration, so no method can follow the path; the question is
// which laws survive. All four keep the angular momentum, and the two EEM methods the energy too.
//
//     ./dev demo pendulum --method variational --set conductance=1
//     ./dev demo pendulum --study

#include <marcher/models/pendulum.hpp>

#include "support/pendulum_demo.hpp"

int main(int argc, char** argv) {
  marcher::models::PendulumParameters p;
  bool wants_study = false;
  example::CommandLine command_line{
      .name = "pendulum",
      .description = "A thermo-visco-elastic pendulum: energy, entropy and angular momentum.",
      .defaults = {.method = "eem-temperature", .end_time = 20, .step = 0.2},
      .methods = example::pendulum_methods,
      .parameters =
          {
              {"viscous_coupling", &p.viscous_coupling, "", "of the dashpot to the spring"},
              {"viscous_stiffness", &p.viscous_stiffness, "N/m", "at the reference temperature"},
              {"viscous_softening", &p.viscous_softening, "N/(m K)", "its fall with temperature"},
              {"viscosity", &p.viscosity, "N s/m", "at the reference temperature"},
              {"activation_temperature", &p.activation_temperature, "K", "of the viscosity"},
              {"conductance", &p.conductance, "W/K", "to the surroundings"},
              {"reference_temperature", &p.reference_temperature, "K", "of the material constants"},
              {"ambient_temperature", &p.ambient_temperature, "K", "of the surroundings"},
              {"x", &p.position.x(), "m", "at the start"},
              {"y", &p.position.y(), "m", "at the start"},
              {"px", &p.momentum.x(), "kg m/s", "at the start"},
              {"py", &p.momentum.y(), "kg m/s", "at the start"},
          },
      .switches = {example::study_switch(wants_study)}};
  example::add_spring(command_line.parameters, p.spring);
  const auto standard = example::values_of(command_line.parameters);

  return example::run(argc, argv, command_line, [&](const example::Settings& settings) {
    // One model states both a Lagrangian and an energy with entropies; the start chooses between
    // them:
    //     marcher::solve(model, model.motion(), {0.0, 20.0}, marcher::VariationalMidpoint{},
    //     {.fixed_step = 0.2}); marcher::solve(model, model.start(), {0.0, 20.0},
    //     marcher::EnergyEntropyMomentum{}, {.fixed_step = 0.2});
    std::optional<double> final_entropy;
    if (example::values_of(command_line.parameters) == standard && settings.end_time == 20)
      final_entropy = 5.668048876;
    example::run_pendulum<marcher::models::Pendulum>("pendulum", p, settings, final_entropy,
                                                     wants_study);
  });
}
