#include "support/plot.hpp"

#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <charconv>
#include <cmath>
#include <cstdio>
#include <fstream>
#include <locale>
#include <memory>
#include <sstream>
#include <stdexcept>
#include <system_error>
#include <utility>

namespace example {
namespace {

/// Okabe and Ito's colours, which colour-blind readers can tell apart.
constexpr std::array palette{"#0072B2", "#D55E00", "#009E73", "#CC79A7",
                             "#E69F00", "#56B4E9", "#000000", "#999999"};

// In pixels. A letter's width is a generous mean.
constexpr int panel_width = 640;
constexpr int panel_height = 480;
constexpr int letter_width = 8;
constexpr int line_height = 18;

/// A gnuplot string. Punctuation becomes octal escapes, so no quote, backquote or macro survives.
std::string literal(const std::string& text) {
  std::ostringstream out;
  out << '"';
  for (const char character : text) {
    const int code = static_cast<unsigned char>(character);
    if (code >= 128 || std::isalnum(character, std::locale::classic())) {
      out << character;
    } else {
      // gnuplot reads three digits, or four if the first is a zero.
      out << (code < 64 ? "\\00" : "\\1") << code / 8 % 8 << code % 8;
    }
  }
  return out.str() + '"';
}

/// The curve's drawable points, a line each.
std::string points(const Curve& curve, bool logarithmic_y) {
  if (curve.x.size() != curve.y.size()) {
    throw std::logic_error("the curve '" + curve.label + "' has unequal numbers of x and y");
  }
  std::ostringstream out;
  out.imbue(std::locale::classic());
  out.precision(17);
  for (std::size_t i = 0; i < curve.x.size(); ++i) {
    const double y = curve.y[i];
    if (std::isfinite(curve.x[i]) && std::isfinite(y) && (y > 0.0 || !logarithmic_y)) {
      out << curve.x[i] << ' ' << y << '\n';
    }
  }
  return out.str();
}

/// The fewest with which the key is no wider than the axes.
int key_rows(const Panel& panel) {
  constexpr int axes_width = panel_width - 110;
  constexpr int sample_width = 64;
  int entries = 0;
  int letters = 0;
  for (const Curve& curve : panel.curves) {
    entries += curve.label.empty() ? 0 : 1;
    letters = std::max(letters, static_cast<int>(curve.label.size()));
  }
  const int most = std::max(axes_width / (letters * letter_width + sample_width), 1);
  return (entries + most - 1) / most;
}

std::string axis(const std::string& name, const std::string& label, bool is_logarithmic) {
  return "set " + name + "label " + literal(label) + (is_logarithmic ? "\nset" : "\nunset") +
         " logscale " + name + "\nset format " + name +
         (is_logarithmic ? " '%.0te%T'\n" : " '%g'\n");
}

/// The commands that draw a panel, or none if it has no points.
std::string commands(const Panel& panel) {
  std::string curves;
  std::string data;
  for (std::size_t i = 0; i < panel.curves.size(); ++i) {
    const Curve& curve = panel.curves[i];
    const std::string lines = points(curve, panel.logarithmic_y);
    if (lines.empty()) continue;
    const std::size_t colour = curve.colour < 0 ? i : static_cast<std::size_t>(curve.colour);
    curves += curves.empty() ? "plot '-' with " : ", '-' with ";
    curves += curve.style == Style::line ? "lines linewidth 2" : "points pointtype 6 pointsize 0.9";
    curves += " linecolor rgb " + literal(palette[colour % palette.size()]);
    curves += " title " + literal(curve.label);
    data += lines + "e\n";
  }
  if (curves.empty()) return {};
  return "set title " + literal(panel.title) + '\n' +
         axis("x", panel.x_label, panel.logarithmic_x) +
         axis("y", panel.y_label, panel.logarithmic_y) + "set key vertical maxrows " +
         std::to_string(std::max(key_rows(panel), 1)) + '\n' + curves + '\n' + data;
}

struct CloseFile {
  void operator()(std::FILE* file) const { std::fclose(file); }
};
using File = std::unique_ptr<std::FILE, CloseFile>;

File scratch_file(const std::string& contents = {}) {
  File file{std::tmpfile()};
  if (!file || std::fputs(contents.c_str(), file.get()) < 0 ||
      std::fseek(file.get(), 0, SEEK_SET) != 0) {
    throw std::system_error(errno, std::generic_category(), "cannot write a temporary file");
  }
  return file;
}

std::string contents(const File& file) {
  std::fseek(file.get(), 0, SEEK_END);
  std::string text(static_cast<std::size_t>(std::max(std::ftell(file.get()), 0L)), '\0');
  std::rewind(file.get());
  text.resize(std::fread(text.data(), 1, text.size(), file.get()));
  return text;
}

/// What gnuplot prints for a script. It is started without a shell, and is told of no path.
std::string run_gnuplot(const std::string& script) {
  const std::array streams{scratch_file(script), scratch_file(), scratch_file()};
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  for (const int stream : {STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO}) {
    posix_spawn_file_actions_adddup2(&actions, fileno(streams[stream].get()), stream);
  }
  std::string program = "gnuplot";
  std::string no_start_up_file = "--default-settings";
  const std::array<char*, 3> arguments{program.data(), no_start_up_file.data(), nullptr};
  pid_t child = 0;
  const int error =
      posix_spawnp(&child, program.c_str(), &actions, nullptr, arguments.data(), environ);
  posix_spawn_file_actions_destroy(&actions);
  if (error != 0) {
    throw std::system_error(error, std::generic_category(),
                            "cannot start gnuplot (install it, or give --no-plot)");
  }
  int status = 0;
  if (waitpid(child, &status, 0) != child || status != 0) {
    throw std::runtime_error("gnuplot failed: " + contents(streams[STDERR_FILENO]));
  }
  return contents(streams[STDOUT_FILENO]);
}

}  // namespace

std::string short_number(double number) {
  std::array<char, 16> text{};
  char* const end = text.data() + text.size();
  return {text.data(), std::to_chars(text.data(), end, number, std::chars_format::general, 4).ptr};
}

std::string time_label(double time) {
  const bool is_short = std::abs(time) < 1;
  return "t = " + short_number(is_short ? 1e3 * time : time) + (is_short ? " ms" : " s");
}

void plot(const std::filesystem::path& path, const std::vector<Panel>& panels) {
  std::vector<std::string> drawings;
  int key_height = 0;
  for (const Panel& panel : panels) {
    std::string drawing = commands(panel);
    if (drawing.empty()) continue;
    drawings.push_back(std::move(drawing));
    key_height = std::max(key_height, line_height * key_rows(panel));
  }
  const auto count = static_cast<int>(drawings.size());
  if (count == 0) throw std::runtime_error("there is nothing to draw in " + path.string());

  constexpr std::array columns_for{0, 1, 2, 3, 2, 3, 3, 4, 4, 3, 4};
  const int columns = columns_for[std::min(drawings.size(), columns_for.size() - 1)];
  const int rows = (count + columns - 1) / columns;
  const int height = panel_height + key_height + (key_height > 0 ? 12 : 0);
  std::ostringstream script;
  script.imbue(std::locale::classic());
  script << "set encoding utf8\nset terminal pngcairo noenhanced font ',11' size "
         << panel_width * columns << ',' << height * rows << "\nset grid\nset multiplot layout "
         << rows << ',' << columns << '\n';
  for (int index = 0; index < count; ++index) {
    // The axes and the key get places of their own, since gnuplot's crowd the label between them.
    const int above = height * (index / columns);
    const auto level = [&](int depth) { return 1 - (above + depth) / (1.0 * height * rows); };
    script << "set bmargin at screen " << level(panel_height - 56) << "\nset tmargin at screen "
           << level(50)
           << "\nset key Left reverse samplen 2 width 1 center top at graph 0.5, screen "
           << level(panel_height + 2) << '\n'
           << drawings[index];
  }
  const std::string picture = run_gnuplot(script.str() + "unset multiplot\n");
  std::ofstream file{path, std::ios::binary};
  if (!(file << picture << std::flush)) {
    throw std::system_error(errno, std::generic_category(), "cannot write " + path.string());
  }
}

}  // namespace example
