#pragma once

// The pendulums' methods side by side (Kern et al. 2021, figures 3, 4 and 6 to 9).

#include <algorithm>
#include <cmath>
#include <cstdio>
#include <functional>
#include <string>
#include <vector>

#include "support/plot.hpp"

namespace example {

/// What a run of a pendulum is compared by, at each of its steps.
struct PendulumTrace {
  std::string method;
  std::vector<double> times{};
  std::vector<double> energy_drift{};  ///< relative
  std::vector<double> momentum_drift{};
  std::vector<double> entropy{};
  std::vector<std::vector<double>> temperatures{};  ///< of each spring
};

inline std::vector<Panel> pendulum_panels(const std::vector<PendulumTrace>& traces) {
  std::vector<Panel> panels{{"Energy", "t (s)", "|E / E(0) - 1|", {}, true},
                            {"Entropy", "t (s)", "S - S(0) (J/K)"},
                            {"Angular momentum", "t (s)", "|J - J(0)| (J s)", {}, true}};
  const std::size_t springs = traces.front().temperatures.size();
  for (std::size_t spring = 1; spring <= springs; ++spring) {
    panels.push_back(
        {springs == 1 ? "Temperature" : "Temperature of spring " + std::to_string(spring), "t (s)",
         "K"});
  }
  for (const PendulumTrace& trace : traces) {
    std::vector<double> rise = trace.entropy;
    for (double& value : rise) value -= trace.entropy.front();
    std::vector<std::vector<double>> all{trace.energy_drift, rise, trace.momentum_drift};
    all.insert(all.end(), trace.temperatures.begin(), trace.temperatures.end());
    for (std::size_t k = 0; k < panels.size(); ++k) {
      panels[k].curves.push_back({trace.method, trace.times, all[k]});
    }
  }
  return panels;
}

/// Prints each method's largest error in the entropy, over the mean of the fine run's.
inline Panel entropy_errors(const std::vector<PendulumTrace>& traces,
                            const std::function<double(double)>& fine_entropy) {
  Panel panel{"Error in the entropy, against the fine run", "t (s)", "J/K", {}, true};
  std::printf("Largest error in the entropy against a fine run, over its mean:\n");
  for (const PendulumTrace& trace : traces) {
    Curve curve{trace.method, trace.times, {}};
    double mean = 0;
    for (std::size_t k = 0; k < trace.times.size(); ++k) {
      const double fine = fine_entropy(trace.times[k]);
      curve.y.push_back(std::abs(trace.entropy[k] - fine));
      mean += std::abs(fine) / static_cast<double>(trace.times.size());
    }
    const double largest = std::ranges::max(curve.y);
    std::printf("  %-20s ", trace.method.c_str());
    mean > 0 ? std::printf("%.1e", largest / mean) : std::printf("-");
    std::printf("  (%.2g J/K, up to t = %g s)\n", largest, trace.times.back());
    panel.curves.push_back(curve);
  }
  return panel;
}

}  // namespace example
