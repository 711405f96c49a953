// A ball bounces on the floor. An event finds each impact, and its action turns the ball round.
// The impacts come ever faster, so below some speed the action lays the ball to rest.
//
//     ./dev demo bouncing-ball --set restitution=0.8 --t-end 5
//     ./dev demo bouncing-ball --set rest_speed=0     # never rests: the run says so, and fails

#include <cmath>
#include <iostream>
#include <stdexcept>
#include <vector>

#include <marcher/io/csv.hpp>
#include <marcher/marcher.hpp>

#include "support/command_line.hpp"
#include "support/plot.hpp"
#include "support/solve.hpp"

namespace {

using State = Eigen::Vector2d;  // height and velocity

struct Ball {
  double gravity = 10;
  double restitution = 0.6;
  double rest_speed = 1e-3;
  bool is_resting = false;

  void rhs(auto /*t*/, const auto& y, auto& f) const {
    f[0] = y[1];
    f[1] = is_resting ? 0 : -gravity;
  }
};

// The third parameter is the run's own copy of the problem.
void bounce(double /*t*/, State& y, Ball& ball) {
  y[1] *= -ball.restitution;
  ball.is_resting = y[1] < ball.rest_speed;
  if (ball.is_resting) y.setZero();
}

// Each flight is shorter than the last by the restitution.
void print_impacts(const Ball& ball, double height, const marcher::Solution<State>& run) {
  double flight = std::sqrt(2 * height / ball.gravity);
  double expected = flight;
  flight *= 2;
  std::cout << run.events().size() << " impacts\n";
  for (std::size_t count = 0; count < std::min<std::size_t>(run.events().size(), 5); ++count) {
    std::cout << "  t = " << run.events()[count].time << " s (closed form " << expected << " s)\n";
    flight *= ball.restitution;
    expected += flight;
  }
}

void save(const example::Settings& settings, const marcher::Solution<State>& run) {
  const marcher::CsvWriter write{example::output_file(settings, "bouncing-ball.csv"),
                                 {"time", "height", "velocity"}};
  for (std::size_t row = 0; row < run.times().size(); ++row)
    write(run.times()[row], run.states()[row]);
  if (!settings.plot) return;
  // A flight takes only a few steps. The dense output draws the parabola between them.
  example::Curve path;
  for (int sample = 0; sample <= 1024; ++sample) {
    path.x.push_back(run.last_time() * (sample / 1024.0));
    path.y.push_back(run(path.x.back())[0]);
  }
  example::plot(example::output_file(settings, "bouncing-ball.png"),
                {{"Bouncing ball", "t (s)", "height (m)", {path}}});
}

}  // namespace

int main(int argc, char** argv) {
  Ball ball;
  double height = 1.25;
  const example::Methods<marcher::Tsitouras5, marcher::Radau> methods{
      {"tsitouras5", marcher::Tsitouras5{}}, {"radau", marcher::Radau{}}};
  const example::CommandLine command_line{
      .name = "bouncing-ball",
      .description = "Events: a ball bounces until it comes to rest.",
      .defaults = {.method = "tsitouras5", .end_time = 3},
      .methods = example::names(methods),
      .parameters = {
          {"height", &height, "m", "of the drop"},
          {"gravity", &ball.gravity, "m/s^2", "downwards"},
          {"restitution", &ball.restitution, "", "share of the speed that an impact keeps"},
          {"rest_speed", &ball.rest_speed, "m/s", "the ball rests after a slower rebound"}}};

  return example::run(argc, argv, command_line, [&](const example::Settings& settings) {
    if (!(height > 0 && ball.gravity > 0 && ball.restitution >= 0)) {
      throw std::invalid_argument(
          "height and gravity must be positive, and restitution not negative");
    }
    const marcher::Event<State> impact{.condition = [](double, const State& y) { return y[0]; },
                                       .direction = marcher::Direction::falling,
                                       .action = bounce};
    const auto run =
        example::solve(ball, State{height, 0}, methods, settings, {.events = {impact}});
    print_impacts(ball, height, run);
    example::conclude(run, [&] { save(settings, run); });
  });
}
