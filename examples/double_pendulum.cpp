// Two masses tumble in space on stiff thermo-elastic springs, one hot and one cold. At this step
// the implicit midpoint rule gains 5 to 10 % of the energy or fails; these methods keep their laws.
//
//     ./dev demo double-pendulum --method eem-entropy --step 0.05

#include <marcher/models/double_pendulum.hpp>

#include "support/pendulum_demo.hpp"

int main(int argc, char** argv) {
  marcher::models::DoublePendulumParameters p;
  bool wants_study = false;
  example::CommandLine command_line{
      .name = "double-pendulum",
      .description =
          "A thermo-elastic double pendulum in space: energy, entropy and angular momentum.",
      .defaults = {.method = "eem-temperature", .end_time = 25, .step = 0.1},
      .methods = example::pendulum_methods,
      .parameters =
          {
              {"conductance", &p.conductance, "W/K", "between the springs"},
              {"reference_temperature", &p.reference_temperature, "K", "of the material constants"},
          },
      .switches = {example::study_switch(wants_study)}};
  for (int mass = 0; mass < 2; ++mass) {
    const std::string number = std::to_string(mass + 1);
    example::add_spring(command_line.parameters, mass == 0 ? p.inner : p.outer, number);
    for (int axis = 0; axis < 3; ++axis) {
      const std::string name = "xyz"[axis] + number;
      command_line.parameters.push_back({name, &p.positions(axis, mass), "m", "at the start"});
      command_line.parameters.push_back(
          {'p' + name, &p.momenta(axis, mass), "kg m/s", "at the start"});
    }
  }
  const auto standard = example::values_of(command_line.parameters);

  return example::run(argc, argv, command_line, [&](const example::Settings& settings) {
    // The model names its invariants under rotation, and its energy and entropies in terms of them.
    // That is all that the stepper needs to keep the angular momentum:
    //     marcher::solve(model, model.start(), {0.0, 25.0}, marcher::EnergyEntropyMomentum{},
    //     {.fixed_step = 0.1});
    std::optional<double> final_entropy;
    if (example::values_of(command_line.parameters) == standard && settings.end_time == 25)
      final_entropy = 1222.5465;
    example::run_pendulum<marcher::models::DoublePendulum>("double-pendulum", p, settings,
                                                           final_entropy, wants_study);
  });
}
