#pragma once

// What the examples of the three-dimensional network share.

#include <functional>
#include <map>
#include <string>
#include <vector>

#include <marcher/models/network.hpp>
#include <marcher/models/solid_meshes.hpp>

#include "support/electromechanical.hpp"

namespace example {

/// The planes that divide an interval into equal cells.
std::vector<double> evenly(double from, double to, int cells);

/// Adds the cells of a part to a mesh, as a region with this name.
void add_region(marcher::models::VolumeMesh& mesh, const std::string& name,
                const marcher::models::VolumeMesh& part);

/// amplitude cos(2 pi frequency t + phase).
marcher::models::Waveform cosine(double amplitude, double frequency, double phase = 0);

/// Makes the model, and prints its size.
marcher::models::Network build(const marcher::models::NetworkParameters& parameters);

/// Solves as `Schemes` does. Keeps the start, and states this far apart that count back from the
/// end.
marcher::Solution<> march(Schemes& schemes, const marcher::models::Network& network,
                          const Settings& settings, double period, double spacing);

using Row = std::vector<std::pair<std::string, double>>;
using Table = std::map<std::string, std::vector<double>>;  ///< its columns, "time" among them

struct Report {
  std::string name;
  std::function<Row(const marcher::models::NetworkSnapshot&, const Eigen::VectorXd&)> row;
  /// Prints the result, and returns the picture.
  std::function<std::vector<Panel>(const Table&)> conclusion;
  bool with_forces = false;  ///< on each cell, in the VTK files
};

/// Writes the table, the shapes and the picture, for a failed run too, and then throws if it
/// failed.
void save(const Settings& settings, const marcher::models::Network& network,
          const marcher::Solution<>& run, const Report& report);

}  // namespace example
