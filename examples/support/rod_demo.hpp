#pragma once

// What the cantilever and the helix share: the methods, the record of a run, and its pictures.

#include <algorithm>
#include <cmath>
#include <iostream>
#include <optional>
#include <string>
#include <vector>

#include <marcher/io/csv.hpp>
#include <marcher/io/vtk.hpp>
#include <marcher/models/rod.hpp>

#include "support/plot.hpp"
#include "support/solve.hpp"

namespace example {

class RodDemo {
 public:
  using Rod = marcher::models::Rod;

  RodDemo(std::string name, double young, int edge_count)
      : edges(edge_count), name_(std::move(name)) {
    material_.young = young;
    material_.shear = std::nan("");
  }

  CommandLine command_line(const std::string& description, std::vector<Parameter> parameters = {}) {
    parameters.insert(
        parameters.begin(),
        {{"edges", &edges, "", "number of edges"},
         {"length", &length, "m", "length of the centreline"},
         {"radius", &material_.radius, "m", "radius of the section"},
         {"young", &material_.young, "Pa", "Young's modulus"},
         {"shear", &material_.shear, "Pa", "shear modulus; young / 3 unless it is set"},
         {"density", &material_.density, "kg/m^3", "density"},
         {"gravity", &gravity_, "m/s^2", "along -z"},
         {"damping", &material_.damping, "1/s", "drag on each momentum"},
         {"beta", &theta_.theta, "", "of the method theta: 0.5 is trapezoidal, 1 backward Euler"},
         {"newmark_beta", &newmark_.beta, "", "of the method newmark"},
         {"newmark_gamma", &newmark_.gamma, "", "of the method newmark"}});
    return {
        name_,
        description,
        {.method = "energy-conserving", .end_time = 5, .rtol = 1e-3, .atol = 1e-3, .step = 0.01},
        names(methods()),
        parameters};
  }

  [[nodiscard]] marcher::models::RodParameters material() const {
    marcher::models::RodParameters chosen = material_;
    chosen.gravity = {0, 0, -gravity_};
    if (std::isnan(chosen.shear)) chosen.shear = chosen.young / 3;
    return chosen;
  }

  /// Whether the rod is the one with this modulus for which there are reference values.
  [[nodiscard]] bool is_standard(double young) const {
    const auto values = [](const marcher::models::RodParameters& p) {
      return std::array{p.radius, p.density, p.young, p.shear, p.gravity.z()};
    };
    return length == 0.5 && values(material()) == values({.young = young});
  }

  /// Drops the rod. Deflections are given over `scale`; `continuum` is the static one, if known.
  void run(const Rod& rod, double scale, std::optional<double> continuum,
           const Settings& settings) const {
    if (settings.method != "theta" && theta_.theta != 0.5) {
      throw std::invalid_argument("beta belongs to --method theta; Newmark's is newmark_beta");
    }
    const auto table = output_file(settings, name_ + ".csv");
    const marcher::CsvWriter write{
        table, {"time", "tip_x", "tip_y", "tip_z", "energy", "kinetic", "stretching"}};
    marcher::VtkSeries shapes{output_file(settings, name_ + ".pvd")};
    const marcher::ProgressBar progress{0.0, settings.end_time};
    const auto save = [&](double t, const Eigen::VectorXd& y, const Rod& moving,
                          const Rod::Energies& energies) {
      const Eigen::Vector3d tip = moving.tip(y);
      write(t, Eigen::Vector<double, 6>{tip.x(), tip.y(), tip.z(), energies.total(),
                                        energies.kinetic, energies.stretching});
      constexpr int frames = 250;
      if (t / settings.end_time * frames >= shapes.frames() - 1e-6) shapes.add(t, mesh(moving, y));
      progress(t, y);
      return marcher::Flow::proceed;
    };
    Trace trace{settings.method};
    conclude(march(rod, scale, methods(), settings, trace, save), [&] {
      report(trace, static_deflection(rod, scale), continuum);
      std::cout << "Wrote " << table.string() << " and " << shapes.index().string() << '\n';
      if (settings.plot) draw(rod, scale, settings, trace);
    });
  }

  int edges;
  double length = 0.5;

 private:
  using Choices = Methods<marcher::Theta, marcher::Newmark, marcher::EnergyMomentum>;

  struct Trace {
    std::string label;
    std::vector<double> time{};
    std::vector<double> deflection{};
    std::vector<double> energy_error{};
    double peak_kinetic = 0;
  };

  [[nodiscard]] Choices methods() const {
    return {
        {"theta", theta_}, {"newmark", newmark_}, {"energy-conserving", marcher::EnergyMomentum{}}};
  }

  // The rod's frames depend on its path, so the run shares it, by std::ref, with the observer.
  static marcher::Solution<> march(Rod rod, double scale, const Choices& choices,
                                   const Settings& settings, Trace& trace, const auto& also) {
    const double height = rod.tip(rod.start().q).z();
    const auto observe = [&](double t, const Eigen::VectorXd& y) {
      const Rod::Energies energies = rod.energies(y);
      trace.time.push_back(t);
      trace.deflection.push_back((height - rod.tip(y).z()) / scale);
      trace.energy_error.push_back(std::abs(energies.total()));
      trace.peak_kinetic = std::max(trace.peak_kinetic, energies.kinetic);
      return also(t, y, rod, energies);
    };
    const marcher::Options<> options{.rtol = settings.rtol,
                                     .atol = settings.atol,
                                     .fixed_step = settings.step,
                                     .output = marcher::final_only,
                                     .observer = observe};
    const auto with = [&](const auto& method) {
      return marcher::solve(std::ref(rod), rod.start(), {0.0, settings.end_time}, method, options);
    };
    return std::visit(with, choices.at(settings.method));
  }

  static marcher::VtkMesh mesh(const Rod& rod, const Eigen::VectorXd& y) {
    marcher::VtkMesh shape{.points = rod.centreline(y)};
    shape.join_points();
    shape.point_data.push_back({"velocity", rod.centreline(y.tail(y.size() / 2))});
    shape.cell_data.push_back({"director", rod.directors(y)});
    return shape;
  }

  static std::optional<double> static_deflection(Rod rod, double scale) {
    const double height = rod.tip(rod.start().q).z();
    try {
      rod.settle();
    } catch (const marcher::RunError& error) {
      std::cout << error.what() << '\n';
      return {};
    }
    return (height - rod.tip(rod.start().q).z()) / scale;
  }

  static void report(const Trace& trace, std::optional<double> level,
                     std::optional<double> continuum) {
    if (trace.time.size() < 2) return;
    if (level) std::cout << "Static deflection: " << *level;
    if (level && continuum) std::cout << " (continuum " << *continuum << ")";
    const double from = std::max(trace.time.back() - 5, 0.0);
    const auto first = trace.deflection.begin() +
                       (std::ranges::lower_bound(trace.time, from) - trace.time.begin());
    const auto [least, most] = std::minmax_element(first, trace.deflection.end());
    std::cout << "\nRange of the deflection from t = " << from << " s: " << *most - *least << '\n';
    std::vector<double> rises;
    for (std::size_t i = 1; level && i < trace.time.size(); ++i) {
      if (trace.deflection[i - 1] < *level && trace.deflection[i] >= *level)
        rises.push_back(trace.time[i]);
    }
    if (rises.size() > 1) {
      std::cout << "Mean period: "
                << (rises.back() - rises.front()) / static_cast<double>(rises.size() - 1) << " s\n";
    }
    if (trace.peak_kinetic == 0) return;
    std::cout << "Largest change of energy, over the peak kinetic energy: "
              << std::ranges::max(trace.energy_error) / trace.peak_kinetic << '\n';
  }

  /// Beside the chosen method, the first seconds of the others, each until it blows up.
  void draw(const Rod& rod, double scale, Settings settings, const Trace& chosen) const {
    const Choices others{{"trapezoidal", marcher::Theta{}},
                         {"backward Euler", marcher::Theta{1}},
                         {"energy-conserving", marcher::EnergyMomentum{}}};
    const auto watch = [&](double, const Eigen::VectorXd&, const Rod&,
                           const Rod::Energies& energies) {
      return energies.total() > chosen.peak_kinetic ? marcher::Flow::stop : marcher::Flow::proceed;
    };
    Panel motion{"Deflection of the tip", "t (s)", "normalised deflection"};
    Panel energy{.title = "Change of energy",
                 .x_label = "t (s)",
                 .y_label = "|E - E(0)| (J)",
                 .logarithmic_y = true};
    const auto add = [&](const Trace& trace) {
      motion.curves.push_back({trace.label, trace.time, trace.deflection});
      energy.curves.push_back({trace.label, trace.time, trace.energy_error});
    };
    add(chosen);
    settings.end_time = std::min(settings.end_time, 6.0);
    for (const std::string& name : names(others)) {
      if (name == chosen.label || settings.step == 0) continue;
      Trace trace{settings.method = name};
      march(rod, scale, others, settings, trace, watch);
      add(trace);
    }
    const auto picture = output_file(settings, name_ + ".png");
    plot(picture, {motion, energy});
    std::cout << "Wrote " << picture.string() << '\n';
  }

  std::string name_;
  marcher::models::RodParameters material_;
  double gravity_ = 9.8;
  marcher::Theta theta_;
  marcher::Newmark newmark_;
};

}  // namespace example
