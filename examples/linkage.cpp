// A four-bar linkage falls from rest. Its two moving joints are point masses, and its three bars
// are constraints. The forces in the bars and at the two bearings are read from the run.
//
//     ./dev demo linkage --method generalised-alpha --step 0.001

#include <array>
#include <cmath>
#include <iostream>
#include <stdexcept>
#include <string>

#include <marcher/io/csv.hpp>
#include <marcher/marcher.hpp>

#include "support/command_line.hpp"
#include "support/plot.hpp"
#include "support/solve.hpp"

namespace {

using Eigen::VectorXd;

// The points are the left bearing, the two joints and the right bearing, each with x and y.
struct Linkage {
  double crank = 0.2;
  double coupler = 0.5;
  double rocker = 0.4;
  double base = 0.5;
  double joint_mass = 1;
  double gravity = 9.81;

  [[nodiscard]] VectorXd mass() const { return joint_mass * VectorXd{{0, 0, 1, 1, 1, 1, 0, 0}}; }
  [[nodiscard]] static std::array<int, 4> prescribed() { return {0, 1, 6, 7}; }

  auto potential(const auto& q) const { return joint_mass * gravity * (q[3] + q[5]); }

  // Each has a gradient of length 1, so its multiplier is the tension in its bar.
  auto constraints(const auto& q) const {
    const auto excess = [&](int bar, double length) {
      const auto x = q[2 * bar + 2] - q[2 * bar];
      const auto y = q[2 * bar + 3] - q[2 * bar + 1];
      return (x * x + y * y - length * length) / (2 * length);
    };
    return std::array{excess(0, crank), excess(1, coupler), excess(2, rocker)};
  }

  // The crank points straight up at the start. The second joint is where two circles meet.
  [[nodiscard]] marcher::Motion<VectorXd> start() const {
    const Eigen::Vector2d first{0, crank};
    const Eigen::Vector2d way = Eigen::Vector2d{base, 0} - first;
    const double along = 0.5 + (coupler * coupler - rocker * rocker) / (2 * way.squaredNorm());
    const double across = std::sqrt(coupler * coupler / way.squaredNorm() - along * along);
    if (!(across > 0)) throw std::invalid_argument("bars of these lengths do not close the loop");
    const Eigen::Vector2d second = first + along * way + across * Eigen::Vector2d{-way[1], way[0]};
    return {VectorXd{{0, 0, first[0], first[1], second[0], second[1], base, 0}}, VectorXd::Zero(8)};
  }
};

void save(const example::Settings& settings, const Linkage& linkage,
          const marcher::Solution<>& run) {
  const marcher::CsvWriter write{example::output_file(settings, "linkage.csv"),
                                 {"time", "x", "y", "crank_tension", "coupler_tension",
                                  "rocker_tension", "left_bearing", "right_bearing", "energy"}};
  example::Panel paths{
      "Paths of the joints", "x (m)", "y (m)", {{"crank pin", {}, {}}, {"rocker pin", {}, {}}}};
  example::Panel bars{"Bars", "t (s)", "tension (N)"};
  for (const char* name : {"crank", "coupler", "rocker"})
    bars.curves.push_back({name, run.times(), {}});
  std::size_t row = 0;
  for (const auto& forces : marcher::dynamics_of(linkage, run)) {
    const VectorXd& y = run.states()[row];
    const VectorXd& tensions = forces.multipliers;
    write(run.times()[row++],
          VectorXd{{y[4], y[5], tensions[0], tensions[1], tensions[2],
                    forces.reactions.head(2).norm(), forces.reactions.tail(2).norm(),
                    marcher::total_energy(linkage, y)}});
    for (Eigen::Index bar = 0; example::Curve & curve : bars.curves)
      curve.y.push_back(tensions[bar++]);
    for (Eigen::Index unknown = 2; example::Curve & curve : paths.curves) {
      curve.x.push_back(y[unknown++]);
      curve.y.push_back(y[unknown++]);
    }
  }
  if (settings.plot) example::plot(example::output_file(settings, "linkage.png"), {paths, bars});
}

}  // namespace

int main(int argc, char** argv) {
  Linkage linkage;
  const example::Methods<marcher::EnergyMomentum, marcher::GeneralisedAlpha,
                         marcher::VariationalSimpson>
      methods{{"energy-momentum", marcher::EnergyMomentum{}},
              {"generalised-alpha", marcher::GeneralisedAlpha{}},
              {"variational", marcher::VariationalSimpson{}}};
  const example::CommandLine command_line{
      .name = "linkage",
      .description = "A four-bar linkage, with the forces in its bars and bearings.",
      .defaults = {.method = "energy-momentum", .end_time = 3, .step = 0.002},
      .methods = example::names(methods),
      .parameters = {{"crank", &linkage.crank, "m", "length of the left bar"},
                     {"coupler", &linkage.coupler, "m", "length of the middle bar"},
                     {"rocker", &linkage.rocker, "m", "length of the right bar"},
                     {"base", &linkage.base, "m", "distance between the bearings"},
                     {"joint_mass", &linkage.joint_mass, "kg", "of each moving joint"}}};

  return example::run(argc, argv, command_line, [&](const example::Settings& settings) {
    if (!(linkage.crank > 0 && linkage.coupler > 0 && linkage.rocker > 0 &&
          linkage.joint_mass > 0)) {
      throw std::invalid_argument("crank, coupler, rocker and joint_mass must be positive");
    }
    const auto start = linkage.start();
    const auto run = example::solve(linkage, start, methods, settings);
    std::cout << "At t = " << run.last_time() << " s the energy has changed by "
              << marcher::total_energy(linkage, run.last_state()) -
                     marcher::total_energy(linkage, start)
              << " J (exactly 0).\n";
    example::conclude(run, [&] { save(settings, linkage, run); });
  });
}
