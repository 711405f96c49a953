#include "support/plot.hpp"

#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cmath>
#include <cstdio>
#include <fstream>
#include <locale>
#include <memory>
#include <sstream>
#include <stdexcept>
#include <system_error>

namespace example {
namespace {

/// Okabe and Ito's colours, which colour-blind readers can tell apart.
constexpr std::array palette{"#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9"};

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
  return "set title " + literal(panel.title) + "\nset xlabel " + literal(panel.x_label) +
         "\nset ylabel " + literal(panel.y_label) +
         (panel.logarithmic_y ? "\nset logscale y\n" : "\nunset logscale y\n") +
         (panel.logarithmic_x ? "set logscale x\n" : "unset logscale x\n") +
         (panel.key_below ? "set key below\n" : "set key default\n") + curves + '\n' + data;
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

void plot(const std::filesystem::path& path, const std::vector<Panel>& panels) {
  std::string body;
  int count = 0;
  for (const Panel& panel : panels) {
    const std::string drawing = commands(panel);
    body += drawing;
    if (!drawing.empty()) ++count;
  }
  if (count == 0) throw std::runtime_error("there is nothing to draw in " + path.string());

  const int columns = count <= 5 ? count : 4;
  const int rows = (count + columns - 1) / columns;
  const std::string picture =
      run_gnuplot("set encoding utf8\nset terminal pngcairo noenhanced font ',11' size " +
                  std::to_string(640 * columns) + ',' + std::to_string(480 * rows) +
                  "\nset grid\nset format '%g'\nset multiplot layout " + std::to_string(rows) +
                  ',' + std::to_string(columns) + '\n' + body + "unset multiplot\n");
  std::ofstream file{path, std::ios::binary};
  if (!(file << picture << std::flush)) {
    throw std::system_error(errno, std::generic_category(), "cannot write " + path.string());
  }
}

}  // namespace example
