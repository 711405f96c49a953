#pragma once

#include <cmath>
#include <complex>

#include <marcher/system/mode_finder.hpp>
#include <marcher/system/single_stage.hpp>

namespace marcher::detail {

/// BDF above order 2 is unstable near the imaginary axis. There it keeps alive an oscillation that
/// should die out, and that holds the step at the limit of stability for ever. This finds the modes
/// in the error of a step that has long had one size, and asks for order 2 until they have decayed.
template <AnySystem System>
class StabilityLimit {
 public:
  using Vector = typename System::Vector;

  explicit StabilityLimit(Index size) : modes_(size) {}

  void restart() {
    length_ = hold_ = 0;
    patience_ = tuning::limit_patience;
  }

  [[nodiscard]] bool holds_order() const { return hold_ > 0; }

  /// Follows each accepted step. `is_coarse` says that its differences fall slowly.
  [[gnu::always_inline]] void review(System& system, SingleStage<System>& stage, double length,
                                     int order, bool is_coarse) {
    ++steps_;
    if (holds_order()) return count_down(length);
    if (length > 2 * length_ || 2 * length < length_) {
      length_ = length;
      steps_ = 0;
    }
    if (steps_ >= patience_ && order > 2 && is_coarse) search(system, stage, length, order);
  }

 private:
  using Complex = std::complex<double>;

  /// Whether the formula of this order amplifies the mode with h lambda = z. With x = 1 - 1 / zeta
  /// for its gain zeta, the formula reads x + x^2 / 2 + ... = z.
  static bool amplifies(int order, const Complex& z) {
    Polynomial<Complex> formula{.terms = {-z}, .degree = order};
    for (int k = 1; k <= order; ++k) formula.terms[k] = 1.0 / k;
    bool found = false;
    formula.for_each_root([&](const Complex& x) { found = found || std::norm(1.0 - x) < 1; });
    return found;
  }

  [[gnu::noinline]] void search(System& system, SingleStage<System>& stage, double length,
                                int order) {
    steps_ = 0;
    modes_.start() = stage.x;
    const double scale = length * std::abs(static_cast<double>(stage.factored_alpha()));
    const auto apply = [&](Vector& vector) { stage.smooth(system, vector); };
    modes_.find(system.norm(), 0, apply).for_each_root([&](const Complex& root) {
      const Complex z = scale * root;
      if (!(z.imag() > 0 && -z.real() > tuning::least_damping * z.imag())) return;
      if (!amplifies(order, {tuning::kept_damping * z.real(), z.imag()})) return;
      hold_ = tuning::limit_foldings * length / -z.real();
      clear_length_ = tuning::clear_of_limit * length / std::abs(z);
    });
  }

  /// A hold that has brought no longer steps is not soon repeated.
  [[gnu::noinline]] void count_down(double length) {
    hold_ -= length;
    if (length > clear_length_ || tuning::limit_loss * length < length_) hold_ = 0;
    if (holds_order()) return;
    if (length < 2 * length_) patience_ = 2 * (patience_ + steps_);
    steps_ = 0;
  }

  ModeFinder<Vector, tuning::limit_modes> modes_;
  double length_ = 0;        // of the steps that `steps_` counts, within a factor of 2
  double hold_ = 0;          // the time for which order 2 is still kept
  double clear_length_ = 0;  // from which every order is stable again
  std::int64_t steps_ = 0;
  std::int64_t patience_ = 0;
};

}  // namespace marcher::detail
