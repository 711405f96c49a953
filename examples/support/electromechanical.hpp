#pragma once

// What the four electromechanical examples share: the choice of scheme, and their output.

#include <algorithm>
#include <cmath>
#include <functional>
#include <iostream>
#include <map>
#include <numbers>
#include <string>
#include <vector>

#include <marcher/driver/solve.hpp>
#include <marcher/io/csv.hpp>
#include <marcher/io/progress.hpp>
#include <marcher/io/vtk.hpp>
#include <marcher/methods/electromechanical/predictor_corrector.hpp>

#include "support/command_line.hpp"
#include "support/plot.hpp"
#include "support/solve.hpp"

namespace example {

/// The methods of an electromechanical example, and the parameters of the schemes among them.
class Schemes {
 public:
  /// By default, the subcycled scheme takes steps of at most `longest` periods.
  Schemes(int substeps, double longest) : longest_(longest) { method_.substeps = substeps; }

  [[nodiscard]] static std::vector<std::string> names() {
    return {"weak", "scheme1", "scheme2", "subcycled", "radau"};
  }

  /// The model's parameters, followed by those of the schemes.
  std::vector<Parameter> with(std::vector<Parameter> parameters) {
    parameters.insert(
        parameters.end(),
        {{"substeps", &method_.substeps, "", "electrical substeps in a macro step"},
         {"theta", &method_.theta, "", "of the substeps; 0.5 is the trapezoidal rule"},
         {"lazy", &lazy_.displacement, "",
          "relative displacement that renews a pair; 0 for always"},
         {"lazy_rotation", &lazy_.rotation, "rad", "rotation that renews a pair, if lazy"},
         {"extrapolate", &extrapolate_, "", "1 extrapolates lazy coefficients; 0 freezes them"}});
    return parameters;
  }

  /// Unless a step or a tolerance was given, the schemes take fixed steps that suit the period of
  /// the currents, and Radau adaptive ones.
  auto solve(const auto& model, const Settings& settings, double period,
             marcher::Options<> options = {}) {
    options.rtol = settings.rtol;
    options.atol = settings.atol;
    options.fixed_step = settings.step;
    options.observer = marcher::ProgressBar{0.0, settings.end_time};
    const marcher::Span<> span{0.0, settings.end_time};
    if (settings.method == "radau") {
      return marcher::solve(model, model.start(), span, marcher::Radau{}, options);
    }
    configure(settings, period, options.fixed_step);
    return marcher::solve(model, model.start(), span, method_, options);
  }

 private:
  void configure(const Settings& settings, double period, double& step) {
    using enum marcher::MacroScheme;
    const std::map<std::string, marcher::MacroScheme> schemes{
        {"weak", weak}, {"scheme1", scheme1}, {"scheme2", scheme2}, {"subcycled", subcycled}};
    method_.scheme = schemes.at(settings.method);
    lazy_.extrapolate = extrapolate_ != 0;
    if (lazy_.displacement != 0) method_.lazy = lazy_;
    const bool samples_ends = method_.scheme != subcycled;
    if (!settings.is_stepping_given) {
      step = period * std::clamp(samples_ends ? 0 : method_.substeps / 160.0, 1.0 / 40, longest_);
    }
    if (step > 0.2001 * period * (samples_ends ? 1 : std::max(method_.substeps, 1))) {
      std::cout << "Warning: the force is sampled fewer than five times a period, and will alias. "
                   "Take a shorter step, or the subcycled scheme with more substeps.\n";
    }
  }

  double longest_;
  marcher::PredictorCorrector method_;
  marcher::LazyUpdates lazy_{.displacement = 0};
  int extrapolate_ = 1;
};

/// A column of the table. Those with a title are drawn as well.
struct Quantity {
  std::string name;
  std::function<double(const Eigen::VectorXd&)> of;
  std::string title{};
};

/// Adds a circle about the z axis.
inline void add_circle(marcher::VtkMesh& mesh, double radius, double height) {
  constexpr int corners = 48;
  const auto first = static_cast<int>(mesh.points.cols());
  mesh.points.conservativeResize(3, first + corners);
  for (int corner = 0; corner < corners; ++corner) {
    const double angle = 2 * std::numbers::pi * corner / corners;
    mesh.points(0, first + corner) = radius * std::cos(angle);
    mesh.points(1, first + corner) = radius * std::sin(angle);
    mesh.points(2, first + corner) = height;
    mesh.lines.push_back({first + corner, first + (corner + 1) % corners});
  }
}

/// A field with one value for each circle of the mesh.
inline marcher::VtkField on_circles(const marcher::VtkMesh& mesh, const std::string& name,
                                    const std::vector<double>& values) {
  marcher::VtkField field{name, Eigen::MatrixXd(mesh.points.cols(), 1)};
  for (Eigen::Index point = 0; point < field.values.size(); ++point) {
    field.values(point) = values.data()[point * std::ssize(values) / field.values.size()];
  }
  return field;
}

/// Writes the table, the shapes and the picture, for a failed run too, and then throws if it
/// failed.
inline void save(const Settings& settings, const std::string& name, const marcher::Solution<>& run,
                 const std::vector<Quantity>& quantities,
                 const std::function<marcher::VtkMesh(const Eigen::VectorXd&)>& shape) {
  if (run.status() == marcher::Status::terminal_event) {
    std::cout << "Touchdown: an event ended the run at t = " << run.final_time() << " s.\n";
  }
  std::cout << run.stats().coefficient_evaluations << " evaluations of a pair's coefficients\n";
  conclude(run, [&] {
    std::vector<double> times = run.times();
    if (times.empty() || times.back() != run.last_time()) times.push_back(run.last_time());
    const auto state = [&](std::size_t row) -> const Eigen::VectorXd& {
      return row < run.states().size() ? run.states()[row] : run.last_state();
    };
    std::vector<std::string> header{"time"};
    std::vector<Panel> panels;
    for (const auto& [column, of, title] : quantities) {
      header.push_back(column);
      if (title.empty()) continue;
      panels.push_back({title, "t (s)", column, {{"", times, {}}}});
      for (std::size_t row = 0; row < times.size(); ++row) {
        panels.back().curves[0].y.push_back(of(state(row)));
      }
    }
    const marcher::CsvWriter write{output_file(settings, name + ".csv"), header};
    marcher::VtkSeries series{output_file(settings, name + ".pvd")};
    constexpr int frames = 60;
    for (std::size_t row = 0; row < times.size(); ++row) {
      std::vector<double> numbers;
      for (const Quantity& quantity : quantities) numbers.push_back(quantity.of(state(row)));
      write(times[row], numbers);
      if (times[row] >= times.back() * (series.frames() / double{frames})) {
        series.add(times[row], shape(state(row)));
      }
    }
    if (settings.plot) plot(output_file(settings, name + ".png"), panels);
    std::cout << "Wrote " << (settings.out / name).string()
              << (settings.plot ? ".csv, .pvd and .png\n" : ".csv and .pvd\n");
  });
}

}  // namespace example
