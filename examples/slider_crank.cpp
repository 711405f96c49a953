// A crank swings under gravity and drives a slider through a rod. The lengths of crank and rod are
// constraints on the positions, so this is a DAE of index 3. It runs as written: the only extra is
// `indices()`. No work is done on the mechanism, so its energy shows the accuracy.
//
//     ./dev demo slider-crank --method radau9 --rtol 1e-10 --atol 1e-10

#include <array>
#include <cmath>
#include <iostream>
#include <stdexcept>

#include <marcher/io/csv.hpp>
#include <marcher/marcher.hpp>

#include "support/command_line.hpp"
#include "support/plot.hpp"
#include "support/solve.hpp"

namespace {

// The crank pin is at (x, y), and the slider at (s, 0). Their velocities follow, and then the
// tensions of crank and rod, each divided by its length.
using State = Eigen::Vector<double, 8>;

struct SliderCrank {
  double crank = 0.1;
  double rod = 0.3;
  double pin_mass = 1;
  double slider_mass = 2;
  double gravity = 9.81;

  void rhs(auto /*t*/, const auto& y, auto& f) const {
    const auto reach = y[2] - y[0];
    f.head(3) = y.segment(3, 3);
    f[3] = -y[6] * y[0] + y[7] * reach;
    f[4] = -(y[6] + y[7]) * y[1] - pin_mass * gravity;
    f[5] = -y[7] * reach;
    f[6] = y[0] * y[0] + y[1] * y[1] - crank * crank;
    f[7] = reach * reach + y[1] * y[1] - rod * rod;
  }

  [[nodiscard]] Eigen::DiagonalMatrix<double, 8> mass() const {
    return State{1, 1, 1, pin_mass, pin_mass, slider_mass, 0, 0}.asDiagonal();
  }

  [[nodiscard]] static std::array<int, 8> indices() { return {1, 1, 1, 2, 2, 2, 3, 3}; }

  // At index 3 the start must meet the constraints. At rest in a line, nothing is under tension.
  [[nodiscard]] State start() const { return State{crank, 0, crank + rod, 0, 0, 0, 0, 0}; }

  [[nodiscard]] double energy(const State& y) const {
    return pin_mass * (y.segment<2>(3).squaredNorm() / 2 + gravity * y[1]) +
           slider_mass * y[5] * y[5] / 2;
  }
};

void save(const example::Settings& settings, const SliderCrank& mechanism,
          const marcher::Solution<State>& run) {
  const marcher::CsvWriter write{example::output_file(settings, "slider-crank.csv"),
                                 {"time", "slider", "rod_tension", "energy"}};
  example::Curve slider{"", run.times(), {}};
  example::Curve tension = slider;
  for (std::size_t row = 0; const State& y : run.states()) {
    slider.y.push_back(y[2]);
    tension.y.push_back(y[7] * mechanism.rod);
    write(run.times()[row++], Eigen::Vector3d{y[2], tension.y.back(), mechanism.energy(y)});
  }
  if (!settings.plot) return;
  example::plot(
      example::output_file(settings, "slider-crank.png"),
      {{"Slider", "t (s)", "position (m)", {slider}}, {"Rod", "t (s)", "tension (N)", {tension}}});
}

}  // namespace

int main(int argc, char** argv) {
  SliderCrank mechanism;
  const example::Methods<marcher::Radau, marcher::Radau9> methods{{"radau", marcher::Radau{}},
                                                                  {"radau9", marcher::Radau9{}}};
  const example::CommandLine command_line{
      .name = "slider-crank",
      .description = "A mechanism as a DAE of index 3.",
      .defaults = {.method = "radau", .end_time = 3, .rtol = 1e-8, .atol = 1e-8},
      .methods = example::names(methods),
      .parameters = {{"crank", &mechanism.crank, "m", "length of the crank"},
                     {"rod", &mechanism.rod, "m", "length of the rod"},
                     {"pin_mass", &mechanism.pin_mass, "kg", "at the end of the crank"},
                     {"slider_mass", &mechanism.slider_mass, "kg", "at the end of the rod"}}};

  return example::run(argc, argv, command_line, [&](const example::Settings& settings) {
    if (!(mechanism.rod > mechanism.crank && mechanism.crank > 0 && mechanism.pin_mass > 0 &&
          mechanism.slider_mass > 0)) {
      throw std::invalid_argument(
          "crank, pin_mass and slider_mass must be positive, and rod longer than crank");
    }
    const auto run = example::solve(mechanism, mechanism.start(), methods, settings);
    const State& y = run.last_state();
    std::cout << "At t = " << run.last_time() << " s the energy is " << mechanism.energy(y)
              << " J (exactly 0), and the crank is " << std::hypot(y[0], y[1]) - mechanism.crank
              << " m too long.\n";
    example::conclude(run, [&] { save(settings, mechanism, run); });
  });
}
