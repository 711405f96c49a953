#pragma once

// What the two pendulums share: three methods on two forms, and the laws that each keeps.

#include <cmath>
#include <iostream>
#include <optional>
#include <string>
#include <vector>

#include <marcher/io/csv.hpp>
#include <marcher/models/thermal_spring.hpp>

#include "support/plot.hpp"
#include "support/solve.hpp"

namespace example {

inline const std::vector<std::string> pendulum_methods{"variational", "eem-entropy",
                                                       "eem-temperature"};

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
  if (name == "eem-entropy") use(in_entropy, in_entropy.start(), marcher::EnergyEntropyMomentum{});
  if (name == "eem-temperature") use(model, model.start(), marcher::EnergyEntropyMomentum{});
}

/// Runs the chosen method, and for the picture the others too. `final_entropy` is that of the
/// continuous motion, if known.
template <template <marcher::models::ThermalVariable> class Model>
void run_pendulum(const std::string& name, const auto& parameters, const Settings& settings,
                  std::optional<double> final_entropy) {
  std::vector<Panel> panels{{"Energy", "t (s)", "|E / E(0) - 1|", {}, true},
                            {"Entropy", "t (s)", "S - S(0) (J/K)"},
                            {"Angular momentum", "t (s)", "|J - J(0)| (J s)", {}, true}};
  const auto record = [&](const std::string& method_name, const auto& model, const auto& start,
                          const auto& method) {
    const bool is_chosen = method_name == settings.method;
    marcher::Monitor energy{[&](const auto& y) { return model.readings(y).energy; }};
    marcher::Monitor entropy{[&](const auto& y) { return model.readings(y).entropy; }};
    marcher::Monitor momentum{[&](const auto& y) { return model.readings(y).angular_momentum; }};
    const marcher::ProgressBar progress{0.0, settings.end_time};
    const auto observe = [&](double t, const auto& y) {
      energy(t, y), entropy(t, y), momentum(t, y), progress(t, y);
    };
    const auto run = marcher::solve(model, start, {0.0, settings.end_time}, method,
                                    {.rtol = settings.rtol,
                                     .atol = settings.atol,
                                     .fixed_step = settings.step,
                                     .observer = observe});
    const auto last = model.readings(run.last_state());
    std::vector<double> relative = energy.changes();
    for (double& change : relative)
      change = std::abs(change / model.readings(run.states()[0]).energy);
    panels[0].curves.push_back({method_name, energy.times(), relative});
    panels[1].curves.push_back({method_name, entropy.times(), entropy.changes()});
    panels[2].curves.push_back({method_name, momentum.times(), momentum.changes()});
    if (!is_chosen) return;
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
  };
  const auto run_method = [&](const std::string& method_name) {
    with_method<Model>(method_name, parameters,
                       [&](const auto&... all) { record(method_name, all...); });
  };
  run_method(settings.method);
  if (!settings.plot) return;
  for (const std::string& other : pendulum_methods) {
    if (other != settings.method && (settings.step > 0 || other != "variational"))
      run_method(other);
  }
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
