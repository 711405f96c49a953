// A soft rod is clamped level and let go. The trapezoidal rule follows it for 4 s in steps of 10 ms
// and then blows up; backward Euler damps the swing away; the energy-conserving method does
// neither.
//
//     ./dev demo cantilever --t-end 60
//     ./dev demo cantilever --method theta --set beta=0.75 --step 0.005

#include "support/rod_demo.hpp"

int main(int argc, char** argv) {
  constexpr double young = 1e8;
  example::RodDemo demo{"cantilever", young, 50};
  const auto command_line =
      demo.command_line("A discrete elastic rod swings under its own weight.");

  return example::run(argc, argv, command_line, [&](const example::Settings& settings) {
    // The rod is a second-order problem: a mass, gravity, and elements that each give an energy.
    // In your own program, this is the whole of it:
    //     marcher::solve(rod, rod.start(), {0.0, 60.0}, marcher::EnergyMomentum{}, {.fixed_step =
    //     0.01});
    using marcher::models::RodShape;
    const marcher::models::Rod rod{RodShape::cantilever(demo.length, demo.edges), demo.material()};

    std::optional<double> continuum;
    if (demo.is_standard(young)) continuum = 0.2906113;
    demo.run(rod, demo.length, continuum, settings);
  });
}
