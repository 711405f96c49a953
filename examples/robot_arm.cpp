// Which torques make the tip of a robot arm follow a given path? The arm has two links and an
// elastic joint (Campbell and Griepentrog 1995). Its equations of motion and the path are written
// down as they stand. They have index 5, which marcher finds out for itself.
//
//     ./dev demo robot-arm --t-end 2    # ends where the arm is stretched out, and says so

#include <cmath>
#include <iostream>
#include <string>
#include <vector>

#include <marcher/io/csv.hpp>
#include <marcher/marcher.hpp>

#include "support/command_line.hpp"
#include "support/plot.hpp"
#include "support/solve.hpp"

namespace {

struct RobotArm {
  double speed = 1;

  static marcher::Names names() {
    return {.unknowns = {"shoulder", "rotor", "elbow", "shoulder_rate", "rotor_rate", "elbow_rate",
                         "shoulder_torque", "rotor_torque"},
            .equations = {"", "", "", "upper arm", "rotor", "forearm", "path in x", "path in y"}};
  }

  void rhs(auto t, const auto& y, auto& f) const {
    using std::cos, std::exp, std::sin;
    const auto inertia = 2 - cos(y[2]) * cos(y[2]);
    const auto a = 2 / inertia;
    const auto b = cos(y[2]) / inertia;
    const auto p = sin(y[2]) / inertia;
    const auto q = p * cos(y[2]);
    const auto spin = (y[3] + y[5]) * (y[3] + y[5]);
    const auto swing = 2 * p * spin + q * y[3] * y[3];
    const auto twist = 2 * y[2] - y[1];
    const auto drive = y[6] - y[7];
    f.head(3) = y.segment(3, 3);
    f[3] = swing + twist * (a + 2 * b) + a * drive;
    f[4] = -swing + twist * (1 - 3 * a - 2 * b) - a * drive + y[7];
    f[5] = -swing + twist * (a - 9 * b) - 2 * p * y[3] * y[3] - q * spin - (a + b) * drive;
    const auto way = speed * t;
    f[6] = cos(y[0]) + cos(y[0] + y[2]) - cos(1 - exp(way)) - cos(1 - way);
    f[7] = sin(y[0]) + sin(y[0] + y[2]) - sin(1 - exp(way)) - sin(1 - way);
  }
  static Eigen::VectorXd mass() { return Eigen::VectorXd{{1, 1, 1, 1, 1, 1, 0, 0}}; }
};

void save(const example::Settings& settings, const marcher::Solution<>& run) {
  const std::vector<std::string> unknowns = RobotArm::names().unknowns;
  std::vector<std::string> header{"time"};
  header.insert(header.end(), unknowns.begin(), unknowns.end());
  const marcher::CsvWriter write{example::output_file(settings, "robot-arm.csv"), header};
  for (std::size_t row = 0; row < run.times().size(); ++row)
    write(run.times()[row], run.states()[row]);
  if (!settings.plot || run.times().empty()) return;

  const auto curve = [&](const char* label, Eigen::Index unknown) {
    example::Curve samples{
        label, example::values(Eigen::VectorXd::LinSpaced(200, 0, run.last_time())), {}};
    for (const double t : samples.x) samples.y.push_back(run(t)[unknown]);
    return samples;
  };
  example::Panel angles{
      "Angles", "t", "angle (rad)", {curve("shoulder", 0), curve("rotor", 1), curve("elbow", 2)}};
  example::Panel torques{
      "Torques that the path needs", "t", "torque", {curve("shoulder", 6), curve("rotor", 7)}};

  example::plot(example::output_file(settings, "robot-arm.png"), {angles, torques});
}

}  // namespace

int main(int argc, char** argv) {
  RobotArm arm;
  const example::Methods<marcher::Automatic, marcher::Radau, marcher::Bdf> methods{
      {"automatic", marcher::Automatic{}}, {"radau", marcher::Radau{}}, {"bdf", marcher::Bdf{}}};
  const example::CommandLine command_line{
      .name = "robot-arm",
      .description = "The torques with which a robot arm follows a path: a DAE of index 5.",
      .defaults = {.method = "automatic", .end_time = 1.3},
      .methods = example::names(methods),
      .parameters = {{"speed", &arm.speed, "1", "at which the path is run through"}}};

  return example::run(argc, argv, command_line, [&](const example::Settings& settings) {
    const Eigen::VectorXd guess{{0.1, 0, 0.9, 0, 0, 0, 0, 0}};
    std::cout << marcher::analyse(arm, guess, 0.0);
    const auto run = example::solve(marcher::any_index(arm), guess, methods, settings);
    const double way = arm.speed * run.last_time();
    std::cout << "At t = " << run.last_time() << " the elbow is at " << run.last_state()[2]
              << " rad (exactly " << std::exp(way) - way << "), and the torques are "
              << run.last_state()[6] << " and " << run.last_state()[7] << ".\n";
    example::conclude(run, [&] { save(settings, run); });
  });
}
