// A buck converter under a sampled controller. A periodic event reads the voltage, closes the
// transistor and schedules its opening. A third event blocks the diode when the current runs out,
// which it does in every period once the load has become light.
//
//     ./dev demo converter
//     ./dev demo converter --set light_load=5 --method radau

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <iostream>
#include <stdexcept>

#include <marcher/io/csv.hpp>
#include <marcher/marcher.hpp>

#include "support/command_line.hpp"
#include "support/plot.hpp"
#include "support/solve.hpp"

namespace {

using State = Eigen::VectorXd;  // the inductor's current and the capacitor's voltage

enum class Conducting : std::uint8_t { transistor, diode, neither };
enum EventIndex : std::uint8_t { sampling, opening, blocking };

struct Converter {
  double supply = 12;
  double target = 5;
  double inductance = 100e-6;
  double capacitance = 47e-6;
  double period = 50e-6;
  double load = 2;
  double light_load = 10;
  double load_time = 3e-3;
  double gain = 120;
  double duty = 0;
  Conducting conducting = Conducting::neither;

  void rhs(auto t, const auto& y, auto& f) const {
    f[0] = ((conducting == Conducting::transistor ? supply : 0) - y[1]) / inductance;
    if (conducting == Conducting::neither) f[0] = 0;
    f[1] = (y[0] - y[1] / (t < load_time ? load : light_load)) / capacitance;
  }
};

// An integrating controller, limited to the duties that there are.
void sample(double t, State& y, Converter& circuit, marcher::Instant<>& now) {
  const double error = circuit.target - y[1];
  circuit.duty = std::clamp(circuit.duty + circuit.gain * circuit.period * error, 0.0, 0.95);
  circuit.conducting = Conducting::transistor;
  now.schedule(t + circuit.duty * circuit.period, opening);
}

void open_transistor(double /*t*/, State& y, Converter& circuit) {
  circuit.conducting = y[0] > 0 ? Conducting::diode : Conducting::neither;
  y[0] = std::max(y[0], 0.0);
}

double diode_current(double /*t*/, const State& y, const Converter& circuit) {
  return circuit.conducting == Conducting::diode ? y[0] : 1;
}

void block_diode(double /*t*/, State& y, Converter& circuit) {
  circuit.conducting = Conducting::neither;
  y[0] = 0;
}

void report(const marcher::Solution<State>& run) {
  int periods = 0;
  int blocked = 0;
  double voltage = 0;
  for (const auto& event : run.events()) {
    blocked += event.index == blocking ? 1 : 0;
    if (event.index != sampling) continue;
    ++periods;
    voltage = event.state[1];
  }
  std::cout << periods << " samples, the last of " << voltage << " V; the diode blocked " << blocked
            << " times\n";
}

void save(const example::Settings& settings, const marcher::Solution<State>& run) {
  const marcher::CsvWriter write{example::output_file(settings, "converter.csv"),
                                 {"time", "current", "voltage"}};
  example::Curve current;
  example::Curve voltage;
  for (std::size_t row = 0; row < run.times().size(); ++row) {
    write(run.times()[row], run.states()[row]);
    current.x.push_back(1e3 * run.times()[row]);
    current.y.push_back(run.states()[row][0]);
    voltage.y.push_back(run.states()[row][1]);
  }
  voltage.x = current.x;
  if (!settings.plot) return;
  example::plot(example::output_file(settings, "converter.png"),
                {{"Inductor", "t (ms)", "current (A)", {current}},
                 {"Output", "t (ms)", "voltage (V)", {voltage}}});
}

}  // namespace

int main(int argc, char** argv) {
  Converter circuit;
  const example::Methods<marcher::Tsitouras5, marcher::Radau> methods{
      {"tsitouras5", marcher::Tsitouras5{}}, {"radau", marcher::Radau{}}};
  const example::CommandLine command_line{
      .name = "converter",
      .description = "Timed events: a buck converter under a sampled controller.",
      .defaults = {.method = "tsitouras5", .end_time = 8e-3},
      .methods = example::names(methods),
      .parameters = {{"supply", &circuit.supply, "V", "at the input"},
                     {"target", &circuit.target, "V", "for the output"},
                     {"inductance", &circuit.inductance, "H", "of the coil"},
                     {"capacitance", &circuit.capacitance, "F", "at the output"},
                     {"period", &circuit.period, "s", "of sampling and switching"},
                     {"load", &circuit.load, "ohm", "at first"},
                     {"light_load", &circuit.light_load, "ohm", "from load_time on"},
                     {"load_time", &circuit.load_time, "s", "at which the load changes"},
                     {"gain", &circuit.gain, "1/(V s)", "of the integrating controller"}}};

  return example::run(argc, argv, command_line, [&](const example::Settings& settings) {
    if (!(std::min({circuit.inductance, circuit.capacitance, circuit.period, circuit.load,
                    circuit.light_load}) > 0)) {
      throw std::invalid_argument("inductance, capacitance, period and loads must be positive");
    }
    const auto run = example::solve(
        circuit, State::Zero(2).eval(), methods, settings,
        {.stops = {circuit.load_time},
         .events = {{.action = sample, .period = circuit.period},
                    {.action = open_transistor, .times = {INFINITY}},
                    {diode_current, marcher::Direction::falling, false, block_diode}}});
    report(run);
    example::conclude(run, [&] { save(settings, run); });
  });
}
