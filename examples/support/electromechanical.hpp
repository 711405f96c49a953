#pragma once

// What the four electromechanical examples share: the choice of scheme, and their output.

#include <algorithm>
#include <cmath>
#include <concepts>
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

  /// The same, with lazy updates beyond this displacement.
  [[nodiscard]] Schemes with_lazy(double displacement, bool extrapolate) const {
    Schemes lazy = *this;
    lazy.lazy_.displacement = displacement;
    lazy.extrapolate_ = extrapolate ? 1 : 0;
    return lazy;
  }
  [[nodiscard]] bool has_default_updates() const {
    return lazy_.displacement == 0 && lazy_.rotation == marcher::LazyUpdates{}.rotation &&
           extrapolate_ == 1;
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
    const std::map<std::string, marcher::MacroScheme> schemes{{"weak", weak},
                                                              {"scheme1", scheme1},
                                                              {"scheme2", scheme2},
                                                              {"scheme2.1", scheme2_1},
                                                              {"subcycled", subcycled}};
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

/// A function of the state, or of the time and the state.
struct Reading : std::function<double(double, const Eigen::VectorXd&)> {
  using function::function;
  Reading(std::invocable<const Eigen::VectorXd&> auto of_state)
      : function([of_state](double /*t*/, const Eigen::VectorXd& y) { return of_state(y); }) {}
};

/// A column of the table. Those with a title are drawn as well, in one panel if they follow each
/// other with the same title.
struct Quantity {
  std::string name;
  Reading of;
  std::string title{};
  double scale = 1;  ///< from the table's unit to the title's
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

/// `columns` has the values of each quantity.
inline std::vector<Panel> panels_of(const std::vector<Quantity>& quantities,
                                    const std::vector<double>& times,
                                    std::vector<std::vector<double>> columns) {
  std::vector<Panel> panels;
  for (std::size_t k = 0; k < quantities.size(); ++k) {
    const Quantity& quantity = quantities[k];
    if (quantity.title.empty()) continue;
    for (double& value : columns[k]) value *= quantity.scale;
    if (panels.empty() || panels.back().title != quantity.title)
      panels.push_back({quantity.title, "t (s)", ""});
    panels.back().curves.push_back({quantity.name, times, columns[k]});
  }
  for (Panel& panel : panels) {
    if (panel.curves.size() == 1) std::swap(panel.y_label, panel.curves[0].label);
  }
  return panels;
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
    for (const Quantity& quantity : quantities) header.push_back(quantity.name);
    std::vector<std::vector<double>> columns(quantities.size());
    const marcher::CsvWriter write{output_file(settings, name + ".csv"), header};
    marcher::VtkSeries series{output_file(settings, name + ".pvd")};
    constexpr int frames = 60;
    for (std::size_t row = 0; row < times.size(); ++row) {
      std::vector<double> numbers;
      for (std::size_t k = 0; k < quantities.size(); ++k) {
        numbers.push_back(columns[k].emplace_back(quantities[k].of(times[row], state(row))));
      }
      write(times[row], numbers);
      if (times[row] >= times.back() * (series.frames() / double{frames})) {
        series.add(times[row], shape(state(row)));
      }
    }
    if (settings.plot)
      plot(output_file(settings, name + ".png"), panels_of(quantities, times, columns));
    std::cout << "Wrote " << (settings.out / name).string()
              << (settings.plot ? ".csv, .pvd and .png\n" : ".csv and .pvd\n");
  });
}

}  // namespace example
