// A soft helix hangs from its clamped top and is let go. It bounces, and since the clamp is off its
// axis it sways too, so the rod bends and twists in all three dimensions.
//
//     ./dev demo helix --t-end 60
//     ./dev demo helix --method newmark --step 0.001 --set pitch=0.03

#include "support/rod_demo.hpp"

int main(int argc, char** argv) {
  constexpr double young = 1e7;
  double helix_radius = 0.02;
  double pitch = 0.05;
  example::RodDemo demo{"helix", young, 100};
  const auto command_line =
      demo.command_line("A helical discrete elastic rod bounces under its own weight.",
                        {{"helix_radius", &helix_radius, "m", "radius of the coils"},
                         {"pitch", &pitch, "m", "drop in one turn"}});

  return example::run(argc, argv, command_line, [&](const example::Settings& settings) {
    // Any list of nodes is a rest shape; the rod takes its natural curvature from it.
    const auto shape =
        marcher::models::RodShape::helix(demo.length, demo.edges, helix_radius, pitch);
    const marcher::models::Rod rod{shape, demo.material()};

    std::optional<double> continuum;
    if (demo.is_standard(young) && helix_radius == 0.02 && pitch == 0.05) continuum = 0.0749974;
    demo.run(rod, -shape.nodes(2, demo.edges), continuum, settings);
  });
}
