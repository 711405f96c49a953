#pragma once

// What the two pendulums share: four methods on two forms, and the laws that each keeps.

#include <cmath>
#include <iomanip>
#include <iostream>
#include <optional>
#include <stdexcept>
#include <string>
#include <vector>

#include <marcher/io/csv.hpp>
#include <marcher/models/thermal_spring.hpp>

#include "support/pendulum_study.hpp"
#include "support/solve.hpp"

namespace example {

inline const std::vector<std::string> pendulum_methods{"variational", "eem-entropy",
                                                       "eem-temperature", "variational-simpson"};

/// Adds the parameters of a spring, with a suffix to tell several apart.
inline void add_spring(std::vector<Parameter>& parameters, marcher::models::ThermalSpring& spring,
                       const std::string& suffix = "") {
  parameters.insert(parameters.end(),
                    {{"mass" + suffix, &spring.mass, "kg", "mass at the spring's end"},
                     {"rest_length" + suffix, &spring.rest_length, "m", "length without stress"},
                     {"stiffness" + suffix, &spring.stiffness, "J", "at the reference temperature"},
                     {"softening" + suffix, &spring.softening, "J/K", "its fall with temperature"},
                     {"coupling" + suffix, &spring.coupling, "J/K", "thermal stress"},
                     {"heat_capacity" + suffix, &spring.heat_capacity, "J/K", "of the spring"},
                     {"temperature" + suffix, &spring.start_temperature, "K", "at the start"}});
}

template <int Masses>
std::vector<std::string> columns(const marcher::models::PendulumReadings<Masses>& /*readings*/) {
  std::vector<std::string> all{"time", "energy", "entropy", "angular_momentum",
                               "x",    "y",      "z",       "temperature"};
  if (Masses == 2) all.insert(all.end(), {"x2", "y2", "z2", "temperature2"});
  return all;
}

template <int Masses>
std::vector<double> row(const marcher::models::PendulumReadings<Masses>& now) {
  std::vector<double> all{now.energy, now.entropy, now.angular_momentum.norm()};
  for (int i = 0; i < Masses; ++i) {
    all.insert(all.end(), {now.positions(0, i), now.positions(1, i), now.positions(2, i),
                           now.temperatures[i]});
  }
  return all;
}

/// Calls use(model, start, method) for the method of that name.
template <template <marcher::models::ThermalVariable> class Model>
void with_method(const std::string& name, const auto& parameters, const auto& use) {
  using marcher::models::ThermalVariable;
  const Model<ThermalVariable::temperature> model{parameters};
  const Model<ThermalVariable::entropy> in_entropy{parameters};
  if (name == "variational") use(model, model.motion(), marcher::VariationalMidpoint{});
  if (name == "variational-simpson") use(model, model.motion(), marcher::VariationalSimpson{});
  if (name == "eem-entropy") use(in_entropy, in_entropy.start(), marcher::EnergyEntropyMomentum{});
  if (name == "eem-temperature") use(model, model.start(), marcher::EnergyEntropyMomentum{});
}

PendulumTrace trace_of(const std::string& method, const auto& model, const auto& run) {
  const auto first = model.readings(run.states().front());
  PendulumTrace trace{.method = method, .times = run.times()};
  trace.temperatures.resize(first.temperatures.size());
  for (const auto& state : run.states()) {
    const auto now = model.readings(state);
    trace.energy_drift.push_back(std::abs(now.energy / first.energy - 1));
    trace.momentum_drift.push_back((now.angular_momentum - first.angular_momentum).norm());
    trace.entropy.push_back(now.entropy);
    for (int spring = 0; auto& values : trace.temperatures)
      values.push_back(now.temperatures[spring++]);
  }
  return trace;
}

/// Prints the laws that a run has kept, saves its table, and throws if it has failed.
void report(const std::string& name, const auto& model, const auto& run, const Settings& settings,
            std::optional<double> final_entropy) {
  marcher::Monitor energy{[&](const auto& y) { return model.readings(y).energy; }};
  marcher::Monitor entropy{[&](const auto& y) { return model.readings(y).entropy; }};
  marcher::Monitor momentum{[&](const auto& y) { return model.readings(y).angular_momentum; }};
  for (std::size_t i = 0; const double t : run.times()) {
    const auto& y = run.states()[i++];
    energy(t, y), entropy(t, y), momentum(t, y);  // each could also be the run's observer
  }
  const auto last = model.readings(run.last_state());
  if (run.ok()) {
    std::cout << "Relative drift of the energy: " << energy.relative_drift()
              << "\nRelative drift of the angular momentum: " << momentum.relative_drift()
              << "\nLargest fall of the entropy: " << entropy.largest_fall()
              << "\nFinal entropy: " << last.entropy;
    if (final_entropy) std::cout << " (continuous motion " << *final_entropy << ")";
    std::cout << '\n';
  }
  conclude(run, [&] {
    const auto table = output_file(settings, name + ".csv");
    const marcher::CsvWriter write{table, columns(last)};
    for (std::size_t i = 0; i < run.times().size(); ++i)
      write(run.times()[i], row(model.readings(run.states()[i])));
    std::cout << "Wrote " << table.string() << '\n';
  });
}

inline Switch study_switch(bool& wants_study) {
  return {"--study", &wants_study,
          "Compare each method's entropy and temperatures with a fine run"};
}

/// Runs the chosen method, and for the picture or the study the others too. `final_entropy` is that
/// of the continuous motion, if known.
template <template <marcher::models::ThermalVariable> class Model>
void run_pendulum(const std::string& name, const auto& parameters, const Settings& settings,
                  std::optional<double> final_entropy, bool wants_study) {
  std::vector<PendulumTrace> traces;
  const auto run_method = [&](const std::string& method_name) {
    with_method<Model>(
        method_name, parameters, [&](const auto& model, const auto& start, const auto& method) {
          const auto run =
              marcher::solve(model, start, {0.0, settings.end_time}, method,
                             {.rtol = settings.rtol,
                              .atol = settings.atol,
                              .fixed_step = settings.step,
                              .observer = marcher::ProgressBar{0.0, settings.end_time}});
          if (method_name == settings.method) report(name, model, run, settings, final_entropy);
          if (!run.ok())
            std::cout << "For comparison, " << method_name << ": " << run.message() << '\n';
          if (!run.times().empty()) traces.push_back(trace_of(method_name, model, run));
        });
  };
  run_method(settings.method);
  if (!settings.plot && !wants_study) return;
  for (const std::string& other : pendulum_methods) {
    const bool can_run = settings.step > 0 || !other.starts_with("variational");
    if (other != settings.method && can_run) run_method(other);
  }
  std::vector<Panel> errors;
  if (wants_study) {
    const Model<marcher::models::ThermalVariable::temperature> model{parameters};
    const auto fine = marcher::solve(model, model.start(), {0.0, settings.end_time},
                                     marcher::Tsitouras5{}, {.rtol = 1e-10, .atol = 1e-10});
    if (!fine.ok()) throw std::runtime_error("the fine run: " + std::string{fine.message()});
    errors = {entropy_errors(traces, [&](double t) { return model.readings(fine(t)).entropy; })};
    traces.push_back(trace_of("fine run", model, fine));
    std::cout << "The fine run took " << fine.stats().steps << " steps, and ends with the entropy "
              << std::setprecision(9) << traces.back().entropy.back() << '\n';
  }
  if (!settings.plot) return;
  std::vector<Panel> panels = pendulum_panels(traces);
  panels.insert(panels.end(), errors.begin(), errors.end());
  const auto picture = output_file(settings, name + ".png");
  plot(picture, panels);
  std::cout << "Wrote " << picture.string() << '\n';
}

/// The values of the parameters, to tell whether any has been changed.
inline std::vector<double> values_of(const std::vector<Parameter>& parameters) {
  std::vector<double> all;
  for (const Parameter& parameter : parameters) {
    all.push_back(*std::get<double*>(parameter.value));
  }
  return all;
}

}  // namespace example
