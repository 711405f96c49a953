// A parameter study: the response of a stiffening spring to each of many driving frequencies, from
// rest and from a wide swing. Where the two differ, the oscillator has two steady states.
// The members run in SIMD lanes and on threads.
//
//     ./dev demo sweep --set members=20000 --set hardening=0.1

#include <chrono>
#include <cmath>
#include <iostream>
#include <stdexcept>
#include <vector>

#include <marcher/io/csv.hpp>
#include <marcher/io/progress.hpp>
#include <marcher/marcher.hpp>

#include "support/command_line.hpp"
#include "support/plot.hpp"
#include "support/solve.hpp"

namespace {

using State = Eigen::Vector2d;  // x and x'
using Members = std::vector<marcher::Member<State>>;
using Runs = std::vector<marcher::Solution<State>>;

struct Duffing {
  double damping = 0.1;
  double hardening = 0.04;

  // The problem of one member. In lanes, `frequency` holds those of several.
  auto operator()(const auto& frequency) const {
    return [*this, frequency](const auto& t, const auto& y, auto& f) {
      using std::cos;
      f[0] = y[1];
      f[1] = cos(frequency * t) - damping * y[1] - y[0] * (1.0 + hardening * y[0] * y[0]);
    };
  }
};

// A swing in phase with the force, for every second member.
Members make_members(int count) {
  if (count < 2) throw std::invalid_argument("members must be at least 2");
  Members members;
  for (int index = 0; index < count; ++index) {
    members.push_back({State{index % 2 == 0 ? 0.0 : 6.0, 0.0}, 0.5 + 1.5 * index / count});
  }
  return members;
}

// Once the motion is nearly harmonic, one state gives its amplitude.
void save(const example::Settings& settings, const Members& members, const Runs& runs) {
  const marcher::CsvWriter write{example::output_file(settings, "sweep.csv"),
                                 {"time", "frequency", "start", "amplitude"}};
  std::vector<example::Curve> curves{{"from rest", {}, {}, example::Style::points},
                                     {"from a swing", {}, {}, example::Style::points}};
  for (std::size_t index = 0; index < runs.size(); ++index) {
    if (!runs[index].ok()) continue;
    const double frequency = members[index].parameters;
    const State& y = runs[index].final_state();
    const double amplitude = std::hypot(y[0], y[1] / frequency);
    write(settings.end_time, std::vector{frequency, members[index].start[0], amplitude});
    curves[index % 2].x.push_back(frequency);
    curves[index % 2].y.push_back(amplitude);
  }
  if (!settings.plot) return;
  example::plot(example::output_file(settings, "sweep.png"),
                {{"Duffing oscillator", "driving frequency", "amplitude", curves}});
}

}  // namespace

int main(int argc, char** argv) {
  Duffing duffing;
  int count = 2000;
  const example::Methods<marcher::Tsitouras5, marcher::Rosenbrock> methods{
      {"tsitouras5", marcher::Tsitouras5{}}, {"rosenbrock", marcher::Rosenbrock{}}};
  const example::CommandLine command_line{
      .name = "sweep",
      .description = "Ensembles: the resonance curve of the Duffing oscillator.",
      .defaults = {.method = "tsitouras5", .end_time = 300},
      .methods = example::names(methods),
      .parameters = {{"members", &count, "", "frequencies from 0.5 to 2"},
                     {"damping", &duffing.damping, "", "force for each unit of speed"},
                     {"hardening", &duffing.hardening, "", "cubic term of the spring"}}};

  return example::run(argc, argv, command_line, [&](const example::Settings& settings) {
    const Members members = make_members(count);
    const auto begin = std::chrono::steady_clock::now();
    const Runs runs = std::visit(
        [&](const auto& method) {
          return marcher::solve_ensemble(
              marcher::with_lanes(duffing), members, {0.0, settings.end_time}, method,
              {.rtol = settings.rtol, .atol = settings.atol, .fixed_step = settings.step},
              {.progress = marcher::ProgressBar{0.0, static_cast<double>(count)}});
        },
        methods.at(settings.method));
    const std::chrono::duration<double> time = std::chrono::steady_clock::now() - begin;

    const auto failed = std::ranges::find(runs, false, &marcher::Solution<State>::ok);
    const auto& shown = failed == runs.end() ? runs.front() : *failed;
    std::cout << count << " members in " << time.count() << " s, " << shown.stats().lanes
              << " at a time on each thread. Member " << &shown - runs.data() << ": ";
    example::conclude(shown, [&] { save(settings, members, runs); });
  });
}
