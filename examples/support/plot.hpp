#pragma once

#include <filesystem>
#include <string>
#include <vector>

namespace example {

enum class Style { line, points };

/// Points that are not finite are left out.
struct Curve {
  std::string label;  ///< empty for no entry in the key
  std::vector<double> x;
  std::vector<double> y;
  Style style = Style::line;
  int colour = -1;  ///< a place in the palette; by default, the curve's place in its panel
};

struct Panel {
  std::string title;
  std::string x_label;
  std::string y_label;
  std::vector<Curve> curves{};
  bool logarithmic_y = false;
  bool logarithmic_x = false;
};

/// Draws the panels side by side, in rows if there are many, as a PNG file, with gnuplot, leaving
/// out those with nothing to show. Each key lies below its panel. No text or path is ever read as a
/// command. Throws if the picture cannot be made.
void plot(const std::filesystem::path& path, const std::vector<Panel>& panels);

/// A number for a label, with at most four digits.
std::string short_number(double number);

/// A label such as "t = 2.5 ms", for a time in seconds.
std::string time_label(double time);

/// The entries of an Eigen vector or expression, as a curve takes them.
std::vector<double> values(const auto& vector) {
  const auto& entries = vector.eval();
  return {entries.begin(), entries.end()};
}

}  // namespace example
