#pragma once

// The convergence study of Queiruga and Zohdi (2016): the orders of eight schemes, and what
// accuracy costs with each strategy.

#include <array>
#include <cmath>
#include <cstdio>
#include <ctime>
#include <functional>
#include <iostream>
#include <string>
#include <vector>

#include <marcher/io/csv.hpp>
#include <marcher/models/beam.hpp>

#include "support/command_line.hpp"
#include "support/plot.hpp"

namespace study {

/// The fields at the end time, for the name of a method and a step size.
using March = std::function<marcher::models::BeamNodes(const std::string&, double)>;

struct Scheme {
  std::string method;
  int order;
  double published;  ///< the slope in the paper's Table 3
  std::vector<double> errors{};
  std::vector<double> seconds{};
};

/// The 2-norm of the relative errors of u, d1, d2, their velocities, T and V. A field that stays
/// zero has none.
inline double error(const marcher::models::BeamNodes& nodes,
                    const marcher::models::BeamNodes& reference) {
  double sum = 0;
  const auto add = [&](const Eigen::MatrixXd& values, const Eigen::MatrixXd& exact) {
    if (exact.squaredNorm() > 0) sum += (values - exact).squaredNorm() / exact.squaredNorm();
  };
  for (const int row : {0, 3, 6}) {
    add(nodes.displacement.middleRows(row, 3), reference.displacement.middleRows(row, 3));
    add(nodes.velocity.middleRows(row, 3), reference.velocity.middleRows(row, 3));
  }
  add(nodes.temperature, reference.temperature);
  add(nodes.voltage, reference.voltage);
  return std::sqrt(sum);
}

inline void draw(const std::filesystem::path& path, const std::vector<double>& steps,
                 const std::vector<Scheme>& schemes) {
  example::Panel explicit_orders{"Half-explicit schemes", "step (ms)", "error", {}, true, true};
  example::Panel implicit_orders{"Implicit schemes", "step (ms)", "error", {}, true, true};
  example::Panel costs{"The three strategies", "error", "CPU time (s)", {}, true, true};
  for (const Scheme& scheme : schemes) {
    if (!scheme.method.ends_with("staggered")) {
      example::Panel& orders = scheme.method.starts_with("rk") ? explicit_orders : implicit_orders;
      orders.curves.push_back({scheme.method, steps, scheme.errors});
    }
    if (scheme.method != "rk4" && !scheme.method.starts_with("lsdirk3")) continue;
    const char* const strategy = scheme.method == "rk4"       ? " (half-explicit)"
                                 : scheme.method == "lsdirk3" ? " (monolithic)"
                                                              : "";
    costs.curves.push_back({scheme.method + strategy, scheme.errors, scheme.seconds});
  }
  example::plot(path, {explicit_orders, implicit_orders, costs});
}

inline void write_table(const std::filesystem::path& path, const std::vector<double>& steps,
                        const std::vector<Scheme>& schemes) {
  std::vector<std::string> names{"step"};
  for (const Scheme& scheme : schemes) {
    names.insert(names.end(), {scheme.method + "_error", scheme.method + "_seconds"});
  }
  const marcher::CsvWriter write{path, names};
  for (std::size_t level = 0; level < steps.size(); ++level) {
    std::vector<double> row;
    for (const Scheme& scheme : schemes) {
      row.insert(row.end(), {scheme.errors[level], scheme.seconds[level]});
    }
    write(steps[level], row);
  }
}

/// Halves the step twice. The first is the paper's, unless the command line gives one.
inline void run(const example::Settings& settings, const March& march) {
  const double first = settings.step > 0 ? settings.step : 2.5 / 6400;
  const std::vector<double> steps{first, first / 2, first / 4};
  const auto table = example::output_file(settings, "beam-study.csv");
  std::vector<Scheme> schemes{
      {"rk2", 2, 1.949},      {"rk3", 3, 2.969},     {"rk4", 4, 4.000},
      {"midpoint", 2, 1.985}, {"dirk2", 3, 2.990},   {"dirk3", 4, 3.916},
      {"lsdirk2", 2, 1.988},  {"lsdirk3", 3, 2.953}, {"lsdirk3-staggered", 3, 2.953}};
  std::cout << "Errors at t = " << settings.end_time << " with steps of " << first
            << ", a half and a quarter of it, against rk4 with a sixteenth.\n"
            << "scheme             order  slope  paper     errors" << std::endl;
  const marcher::models::BeamNodes reference = march("rk4", first / 16);
  for (Scheme& scheme : schemes) {
    for (const double step : steps) {
      const std::clock_t start = std::clock();
      scheme.errors.push_back(error(march(scheme.method, step), reference));
      scheme.seconds.push_back(static_cast<double>(std::clock() - start) / CLOCKS_PER_SEC);
    }
    // The least-squares slope through three evenly spaced points does not depend on the second.
    const std::vector<double>& e = scheme.errors;
    std::printf("%-18s %5d %6.3f %6.3f   %.2e %.2e %.2e\n", scheme.method.c_str(), scheme.order,
                std::log2(e[0] / e[2]) / 2, scheme.published, e[0], e[1], e[2]);
    std::fflush(stdout);
  }
  write_table(table, steps, schemes);
  std::cout << "Wrote " << table.string() << '\n';
  if (!settings.plot) return;
  const auto picture = example::output_file(settings, "beam-study.png");
  draw(picture, steps, schemes);
  std::cout << "Wrote " << picture.string() << '\n';
}

}  // namespace study
