#pragma once

// Figures 6 and 7 of Tripodi et al. (2015): the schemes side by side, and the thresholds of lazy
// updates.

#include <algorithm>
#include <cmath>
#include <cstdio>
#include <iostream>
#include <limits>
#include <stdexcept>
#include <string>
#include <vector>

#include <marcher/io/csv.hpp>
#include <marcher/models/levitation.hpp>

#include "support/electromechanical.hpp"

namespace levitation_study {

/// A run's gap at common times. It is NaN after a touchdown.
struct Trace {
  std::string name;
  std::vector<double> gaps;
};

class Study {
 public:
  Study(const marcher::models::Levitation& plate, const example::Schemes& schemes,
        const example::Settings& settings)
      : plate_(plate), schemes_(schemes), settings_(settings) {
    if (!schemes.has_default_updates()) {
      throw std::invalid_argument("--study sets lazy, lazy_rotation and extrapolate by itself");
    }
    // All schemes take the same step, and are compared at the ends of some of their steps.
    if (!settings.is_stepping_given) settings_.step = period() / 40;
    settings_.is_stepping_given = true;
    constexpr int most_samples = 4000;
    const double shortest = settings.end_time / most_samples;
    const double step = settings_.step;
    const double spacing = step > 0 ? step * std::ceil(shortest / step) : shortest;
    for (int k = 0; k < most_samples && (k + 0.5) * spacing < settings.end_time; ++k) {
      times_.push_back(k * spacing);
    }
    times_.push_back(settings.end_time);
  }

  void run() {
    const auto table = example::output_file(settings_, "levitation-study.csv");
    compare_schemes();
    compare_thresholds();
    write_table(table);
    std::cout << "Wrote " << table.string() << '\n';
    if (!settings_.plot) return;
    const auto picture = example::output_file(settings_, "levitation-study.png");
    example::plot(picture, panels_);
    std::cout << "Wrote " << picture.string() << '\n';
  }

 private:
  [[nodiscard]] double period() const { return 1 / plate_.parameters().device.frequency; }

  /// Runs a method, draws its gap and its distance from `reference`, and prints a row.
  Trace add(const std::string& name, example::Schemes schemes, const example::Settings& settings,
            const Trace* reference) {
    const auto run = schemes.solve(plate_, settings, period());
    if (!run.ok()) throw std::runtime_error(name + ": " + std::string{run.message()});
    Trace trace{name, {}};
    example::Curve gap{name, times_, {}};
    example::Curve error{name, {}, {}};
    double largest = 0;
    for (std::size_t k = 0; k < times_.size(); ++k) {
      trace.gaps.push_back(times_[k] <= run.final_time()
                               ? run(times_[k])[0]
                               : std::numeric_limits<double>::quiet_NaN());
      gap.y.push_back(1e3 * trace.gaps[k]);
      const double distance = reference ? 1e3 * std::abs(trace.gaps[k] - reference->gaps[k]) : 0;
      largest = std::fmax(largest, distance);
      // The first steps' tiny distances would only stretch the axis.
      if (k < times_.size() / 100 || std::isnan(distance)) continue;
      error.x.push_back(times_[k]);
      error.y.push_back(largest);
    }
    panels_.end()[-2].curves.push_back(gap);
    panels_.back().curves.push_back(error);
    std::printf("%-18s %12lld", name.c_str(),
                static_cast<long long>(run.stats().coefficient_evaluations));
    if (reference) std::printf(" %10.3g", largest);
    if (run.status() == marcher::Status::terminal_event) {
      std::printf("  until it hit the coils at %.3g s", run.final_time());
    }
    std::printf("\n");
    return traces_.emplace_back(trace);
  }

  void begin(const std::string& title, const std::string& reference) {
    panels_.push_back({title, "t (s)", "gap (mm)"});
    panels_.push_back({"Largest distance so far from " + reference, "t (s)", "mm", {}, true});
    std::printf("%s, with the largest distance from %s:\n%31s %10s\n", title.c_str(),
                reference.c_str(), "evaluations", "mm");
  }

  void compare_schemes() {
    begin("The schemes", "Radau at rtol 1e-7");
    const Trace radau = add("radau", schemes_, {"radau", settings_.end_time, 1e-7, 1e-9}, nullptr);
    example::Settings chosen = settings_;
    for (const char* name : {"weak", "scheme1", "scheme2", "subcycled"}) {
      chosen.method = name;
      add(name, schemes_, chosen, &radau);
    }
  }

  void compare_thresholds() {
    begin("Lazy thresholds", settings_.method + " without them");
    const Trace eager = add("eager", schemes_, settings_, nullptr);
    for (const bool extrapolate : {false, true}) {
      for (const double threshold : {0.03, 0.06, 0.1}) {
        add((extrapolate ? "extrapolated-" : "frozen-") + example::short_number(threshold),
            schemes_.with_lazy(threshold, extrapolate), settings_, &eager);
      }
    }
  }

  void write_table(const std::filesystem::path& path) const {
    std::vector<std::string> names{"time"};
    for (const Trace& trace : traces_) names.push_back(trace.name);
    const marcher::CsvWriter write{path, names};
    for (std::size_t k = 0; k < times_.size(); ++k) {
      std::vector<double> row;
      for (const Trace& trace : traces_) row.push_back(trace.gaps[k]);
      write(times_[k], row);
    }
  }

  const marcher::models::Levitation& plate_;
  example::Schemes schemes_;
  example::Settings settings_;
  std::vector<double> times_;
  std::vector<Trace> traces_;
  std::vector<example::Panel> panels_;
};

}  // namespace levitation_study
