// A ring lies above a coil. When an alternating current is switched on, the current that it induces
// throws the ring into the air. models/jumping_ring.hpp is the smallest electromechanical problem:
// it states an inductance matrix, and the library finds the force and the motional voltage.
//
//     ./dev demo jumping-ring --method scheme2 --step 1e-4 --set current=25

#include <iostream>

#include <marcher/models/jumping_ring.hpp>

#include "support/electromechanical.hpp"

int main(int argc, char** argv) {
  using marcher::models::JumpingRingParameters;
  JumpingRingParameters parameters;
  example::Schemes schemes{4, 0.1};

  const example::CommandLine command_line{
      .name = "jumping-ring",
      .description = "A conducting ring thrown up by a coil with an alternating current.",
      .defaults = {.method = "subcycled", .end_time = 0.3},
      .methods = example::Schemes::names(),
      .parameters = schemes.with({
          {"current", &parameters.current, "A", "amplitude in the coil"},
          {"frequency", &parameters.frequency, "Hz", "of that current"},
          {"turns", &parameters.turns, "", "of the coil"},
          {"coil_radius", &parameters.coil_radius, "m", "of the coil"},
          {"ring_radius", &parameters.ring_radius, "m", "of the ring"},
          {"wire_radius", &parameters.wire_radius, "m", "distance at which ring and coil touch"},
          {"resistance", &parameters.resistance, "ohm", "of the ring"},
          {"inductance", &parameters.inductance, "H", "of the ring"},
          {"mass", &parameters.mass, "kg", "of the ring"},
          {"start_gap", &parameters.start_gap, "m", "height of the ring at the start"},
          {"gravity", &parameters.gravity, "m/s^2", "acceleration of free fall"},
      })};

  return example::run(argc, argv, command_line, [&](const example::Settings& settings) {
    // In your own program:
    //     marcher::solve(ring, ring.start(), {0.0, 0.3}, marcher::PredictorCorrector{}, options);
    const marcher::models::JumpingRing ring{parameters};
    const auto run = schemes.solve(ring, settings, 1 / parameters.frequency);

    // The state is [q, v, currents].
    if (run.ok()) {
      std::cout << "At t = " << run.final_time()
                << " s the ring is at z = " << 1e3 * run.final_state()[0] << " mm";
      if (parameters == JumpingRingParameters{} && run.final_time() == 0.3) {
        std::cout << " (reference 31.8028 mm)";
      }
      std::cout << '\n';
    }
    example::save(settings, "jumping-ring", run,
                  {{"z", [](const auto& y) { return y[0]; }, "Height (m)"},
                   {"velocity", [](const auto& y) { return y[1]; }},
                   {"current", [](const auto& y) { return y[2]; }, "Current in the ring (A)"}},
                  [&](const Eigen::VectorXd& y) {
                    marcher::VtkMesh mesh;
                    example::add_circle(mesh, parameters.coil_radius, 0);
                    example::add_circle(mesh, parameters.ring_radius, y[0]);
                    mesh.point_data = {example::on_circles(mesh, "induced_current", {0, y[2]})};
                    return mesh;
                  });
  });
}
