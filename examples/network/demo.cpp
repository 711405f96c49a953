#include "network/demo.hpp"

#include <algorithm>
#include <cmath>
#include <iostream>
#include <numbers>
#include <optional>

namespace example {

std::vector<double> evenly(double from, double to, int cells) {
  marcher::check_parameter("a number of cells", cells, cells >= 1 && cells <= 10000, "1 to 10000");
  std::vector<double> planes;
  for (int plane = 0; plane <= cells; ++plane) planes.push_back(from + (to - from) * plane / cells);
  return planes;
}

void add_region(marcher::models::VolumeMesh& mesh, const std::string& name,
                const marcher::models::VolumeMesh& part) {
  const int region = mesh.region_names.emplace(name, mesh.region_names.size()).first->second;
  const auto first = static_cast<int>(mesh.nodes.size());
  mesh.nodes.insert(mesh.nodes.end(), part.nodes.begin(), part.nodes.end());
  for (const auto& [a, b, c, d] : part.tetrahedra) {
    mesh.tetrahedra.push_back({first + a, first + b, first + c, first + d});
    mesh.regions.push_back(region);
  }
}

marcher::models::Waveform cosine(double amplitude, double frequency, double phase) {
  return [=](auto t) {
    using std::cos;
    return amplitude * cos(2 * std::numbers::pi * frequency * t + phase);
  };
}

marcher::models::Network build(const marcher::models::NetworkParameters& parameters) {
  marcher::models::Network network(parameters);
  std::size_t cells = 0;
  for (const auto& body : parameters.bodies) cells += body.mesh.tetrahedra.size();
  std::cout << cells << " cells give " << network.resistance().rows() << " free currents and "
            << network.magnetisation().rows() << " loops of magnetisation." << std::endl;
  return network;
}

marcher::Solution<> march(Schemes& schemes, const marcher::models::Network& network,
                          const Settings& settings, double period, double spacing) {
  const double rows = std::ceil(settings.end_time / spacing - 1e-6);
  marcher::check_parameter("the number of rows", rows, rows <= 1e5, "at most 1e5");
  std::vector<double> times{0};
  for (int row = std::max(static_cast<int>(rows), 1); row-- > 0;)
    times.push_back(settings.end_time - row * spacing);
  // Steps that divide the span evenly need only one factorisation.
  const double even = 40 * settings.end_time / std::ceil(40 * settings.end_time / period - 1e-6);
  return schemes.solve(network, settings, even, {.output = times});
}

void save(const Settings& settings, const marcher::models::Network& network,
          const marcher::Solution<>& run, const Report& report) {
  if (run.status() == marcher::Status::terminal_event) {
    std::cout << "Two bodies touched, which ended the run at t = " << run.final_time() << " s.\n";
  }
  conclude(run, [&] {
    std::vector<double> times = run.times();
    if (times.empty() || times.back() != run.last_time()) times.push_back(run.last_time());
    const auto file = [&](const char* ending) {
      return output_file(settings, report.name + ending);
    };
    std::optional<marcher::CsvWriter> write;
    marcher::VtkSeries series{file(".pvd")};
    constexpr double frames = 20;
    Table table{{"time", times}};
    for (std::size_t row = 0; row < times.size(); ++row) {
      const Eigen::VectorXd& state =
          row < run.states().size() ? run.states()[row] : run.last_state();
      const marcher::models::NetworkSnapshot snapshot = network.at(times[row], state);
      std::vector<std::string> header{"time"};
      std::vector<double> numbers;
      for (const auto& [column, value] : report.row(snapshot, state)) {
        header.push_back(column);
        numbers.push_back(value);
        table[column].push_back(value);
      }
      if (!write) write.emplace(file(".csv"), header);
      (*write)(times[row], numbers);
      if (times[row] >= times.back() * std::min(series.frames() / frames, 1.0)) {
        series.add(times[row], snapshot.shape(report.with_forces));
      }
    }
    const std::vector<Panel> panels = report.conclusion(table);
    if (settings.plot) plot(file(".png"), panels);
    std::cout << "Wrote " << (settings.out / report.name).string()
              << (settings.plot ? ".csv, .pvd and .png\n" : ".csv and .pvd\n");
  });
}

}  // namespace example
