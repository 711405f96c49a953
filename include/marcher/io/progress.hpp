#pragma once

#include <algorithm>
#include <cstddef>
#include <iostream>
#include <memory>
#include <string>

#if __has_include(<unistd.h>)
#include <unistd.h>
#endif

#include <marcher/core/scalar.hpp>
#include <marcher/core/text.hpp>

namespace marcher {
namespace detail {

inline bool standard_error_is_terminal() {
#if __has_include(<unistd.h>)
  return isatty(STDERR_FILENO) != 0;
#else
  return false;
#endif
}

/// One line of a terminal, redrawn when the percentage changes, and ended exactly once.
class ProgressLine {
 public:
  explicit ProgressLine(std::ostream& out) : out_(out) {}
  ProgressLine(const ProgressLine&) = delete;
  ProgressLine& operator=(const ProgressLine&) = delete;
  ~ProgressLine() {
    if (shown_ >= 0 && shown_ < 100) out_ << '\n';
  }

  void show(int percent) {
    if (percent == shown_) return;
    shown_ = percent;
    constexpr std::size_t width = 40;
    const std::size_t filled = width * static_cast<std::size_t>(percent) / 100;
    out_ << "\r[" << std::string(filled, '#') << std::string(width - filled, '.') << "] "
         << std::to_string(percent) << (percent == 100 ? "%\n" : "%") << std::flush;
  }

 private:
  std::ostream& out_;
  int shown_ = -1;
};

}  // namespace detail

/// An observer that draws how much of the span a run has covered, in either direction:
///
///     solve(problem, y0, {0.0, 10.0}, Radau{}, {.observer = ProgressBar{0.0, 10.0}});
///
/// Copies share one line. If the run stops short, the last copy to go ends that line.
class ProgressBar {
 public:
  /// Draws on standard error if that is a terminal, and is silent otherwise.
  ProgressBar(double start, double end) : ProgressBar(start, end, std::cerr) {
    if (!detail::standard_error_is_terminal()) line_.reset();
  }

  /// Draws on `out`, which must outlive the bar.
  ProgressBar(double start, double end, std::ostream& out)
      : start_(start), length_(end - start), line_(std::make_shared<detail::ProgressLine>(out)) {
    if (!detail::is_finite(length_)) {
      detail::refuse({"a progress bar needs a finite start and end"});
    }
  }

  void operator()(const detail::RealNumber auto& t, const auto& /*y*/) const {
    if (!line_) return;
    const double fraction = length_ == 0.0 ? 1.0 : (static_cast<double>(t) - start_) / length_;
    if (!detail::is_finite(fraction)) return;
    // The small excess lets a run in float, whose end time is rounded, reach 100.
    line_->show(static_cast<int>(std::clamp(100.0 * fraction + 1e-4, 0.0, 100.0)));
  }

  /// As the `progress` of an ensemble, with the number of its members as the end.
  void operator()(std::size_t done) const { (*this)(static_cast<double>(done), done); }

 private:
  double start_;
  double length_;
  std::shared_ptr<detail::ProgressLine> line_;
};

}  // namespace marcher
