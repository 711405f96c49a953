#pragma once

// The convergence study of Queiruga and Zohdi (2016): the orders of eight schemes in each field,
// and what accuracy costs with each strategy.

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdio>
#include <cstring>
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

/// The displacements of the centre line and the directors, their velocities, T and V.
inline constexpr std::array field_names{"u", "d1", "d2", "v", "w1", "w2", "temperature", "voltage"};

struct Scheme {
  std::string method;
  int order;
  double published;              ///< the slope in the paper's Table 3
  std::vector<double> errors{};  ///< the 2-norm of those of the fields
  std::vector<double> seconds{};
  std::array<std::vector<double>, field_names.size()> field_errors{};

  /// A field's error is relative. One that stays zero has none.
  void add_errors(const marcher::models::BeamNodes& nodes,
                  const marcher::models::BeamNodes& reference) {
    double sum = 0;
    const auto add = [&](int field, const Eigen::MatrixXd& values, const Eigen::MatrixXd& exact) {
      const double error = exact.norm() > 0 ? (values - exact).norm() / exact.norm() : 0;
      field_errors[field].push_back(error);
      sum += error * error;
    };
    for (const int row : {0, 3, 6}) {
      add(row / 3, nodes.displacement.middleRows(row, 3),
          reference.displacement.middleRows(row, 3));
      add(3 + row / 3, nodes.velocity.middleRows(row, 3), reference.velocity.middleRows(row, 3));
    }
    add(6, nodes.temperature, reference.temperature);
    add(7, nodes.voltage, reference.voltage);
    errors.push_back(std::sqrt(sum));
  }
};

/// By least squares. Through three evenly spaced points, it does not depend on the second.
inline double slope(const std::vector<double>& errors) {
  return std::log2(errors[0] / errors[2]) / 2;
}

inline void print_fields(const std::vector<Scheme>& schemes) {
  std::printf("\nThe slope of each field's error:\n%-18s", "scheme");
  for (const char* name : field_names) std::printf(" %5s", name);
  for (const Scheme& scheme : schemes) {
    std::printf("\n%-18s", scheme.method.c_str());
    for (std::size_t field = 0; field < field_names.size(); ++field) {
      const int width = std::max(static_cast<int>(std::strlen(field_names[field])), 5);
      const double value = slope(scheme.field_errors[field]);
      std::isfinite(value) ? std::printf(" %*.2f", width, value) : std::printf(" %*s", width, "-");
    }
  }
  std::printf("\n");
}

inline void draw(const example::Settings& settings, const std::vector<double>& steps,
                 const std::vector<Scheme>& schemes) {
  example::Panel orders{"All fields", "step (ms)", "error", {}, true, true};
  std::vector<example::Panel> fields;
  for (const std::string name : field_names) {
    fields.push_back({"The field " + name, "step (ms)", "relative error", {}, true, true});
  }
  example::Panel costs{"The three strategies", "error", "CPU time (s)", {}, true, true};
  for (const Scheme& scheme : schemes) {
    if (scheme.method == "rk4" || scheme.method.starts_with("lsdirk")) {
      const char* const strategy = scheme.method == "rk4"                 ? " (half-explicit)"
                                   : scheme.method.ends_with("staggered") ? ""
                                                                          : " (monolithic)";
      costs.curves.push_back({scheme.method + strategy, scheme.errors, scheme.seconds});
    }
    if (scheme.method.ends_with("staggered")) continue;
    orders.curves.push_back({scheme.method, steps, scheme.errors});
    for (std::size_t field = 0; field < fields.size(); ++field) {
      fields[field].curves.push_back({scheme.method, steps, scheme.field_errors[field]});
    }
  }
  const auto picture = example::output_file(settings, "beam-study.png");
  const auto by_field = example::output_file(settings, "beam-study-fields.png");
  example::plot(picture, {orders, costs});
  example::plot(by_field, fields);
  std::cout << "Wrote " << picture.string() << " and " << by_field.string() << '\n';
}

inline void write_table(const std::filesystem::path& path, const std::vector<double>& steps,
                        const std::vector<Scheme>& schemes) {
  std::vector<std::string> names{"step"};
  for (const Scheme& scheme : schemes) {
    names.insert(names.end(), {scheme.method + "_error", scheme.method + "_seconds"});
  }
  for (const Scheme& scheme : schemes) {
    for (const char* field : field_names) names.push_back(scheme.method + '_' + field + "_error");
  }
  const marcher::CsvWriter write{path, names};
  for (std::size_t level = 0; level < steps.size(); ++level) {
    std::vector<double> row;
    for (const Scheme& scheme : schemes) {
      row.insert(row.end(), {scheme.errors[level], scheme.seconds[level]});
    }
    for (const Scheme& scheme : schemes) {
      for (const auto& errors : scheme.field_errors) row.push_back(errors[level]);
    }
    write(steps[level], row);
  }
}

/// Halves the step twice. The first is the paper's, unless the command line gives one.
inline void run(const example::Settings& settings, const March& march) {
  const double first = settings.step > 0 ? settings.step : 2.5 / 6400;
  const std::vector<double> steps{first, first / 2, first / 4};
  const auto table = example::output_file(settings, "beam-study.csv");
  std::vector<Scheme> schemes{{"rk2", 2, 1.949},
                              {"rk3", 3, 2.969},
                              {"rk4", 4, 4.000},
                              {"midpoint", 2, 1.985},
                              {"dirk2", 3, 2.990},
                              {"dirk3", 4, 3.916},
                              {"lsdirk2", 2, 1.988},
                              {"lsdirk3", 3, 2.953},
                              {"lsdirk3-staggered", 3, 2.953},
                              {"lsdirk2-staggered", 2, 1.988}};
  std::cout << "Errors at t = " << settings.end_time << " with steps of " << first
            << ", a half and a quarter of it, against rk4 with a sixteenth.\n"
            << "scheme             order  slope  paper     errors" << std::endl;
  const marcher::models::BeamNodes reference = march("rk4", first / 16);
  for (Scheme& scheme : schemes) {
    for (const double step : steps) {
      const std::clock_t start = std::clock();
      scheme.add_errors(march(scheme.method, step), reference);
      scheme.seconds.push_back(static_cast<double>(std::clock() - start) / CLOCKS_PER_SEC);
    }
    const std::vector<double>& e = scheme.errors;
    std::printf("%-18s %5d %6.3f %6.3f   %.2e %.2e %.2e\n", scheme.method.c_str(), scheme.order,
                slope(e), scheme.published, e[0], e[1], e[2]);
    std::fflush(stdout);
  }
  print_fields(schemes);
  write_table(table, steps, schemes);
  std::cout << "Wrote " << table.string() << '\n';
  if (settings.plot) draw(settings, steps, schemes);
}

}  // namespace study
