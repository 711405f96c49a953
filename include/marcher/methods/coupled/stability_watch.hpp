#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <complex>
#include <numeric>
#include <optional>
#include <utility>
#include <vector>

#include <marcher/forms/coupled/field_solver.hpp>
#include <marcher/methods/runge_kutta/weights.hpp>
#include <marcher/methods/stepper.hpp>

namespace marcher::detail {

/// The polynomial R(z) by which an explicit method multiplies y in a step on y' = (z / h) y.
class StabilityFunction {
 public:
  template <int Stages>
  explicit StabilityFunction(const Weights<double, Stages>& weights) {
    std::array<double, Stages> power;  // A^k 1
    power.fill(1);
    for (int degree = 0; degree < Stages; ++degree) {
      coefficients_.push_back(
          std::inner_product(power.begin(), power.end(), weights.b.begin(), 0.0));
      for (int i = Stages - 1; i >= 0; --i) {
        power[i] = std::inner_product(power.begin(), power.begin() + i, weights.a[i].begin(), 0.0);
      }
    }
  }

  /// Whether the method amplifies a mode that it does not resolve, and that does not grow by
  /// itself.
  [[nodiscard]] bool is_unstable(const std::complex<double>& z) const {
    std::complex<double> value = 0;
    for (auto term = coefficients_.rbegin(); term != coefficients_.rend(); ++term) {
      value = value * z + *term;
    }
    const double allowed = std::exp(std::max(z.real(), 0.0));
    return std::abs(z) > 1 && z.real() < std::abs(z) / 10 && std::abs(value) > allowed;
  }

  /// The largest fraction of z that is stable.
  [[nodiscard]] double stable_fraction(const std::complex<double>& z) const {
    constexpr int most_trials = 10000;
    double fraction = 1 / std::abs(z);
    for (int trial = 0; trial < most_trials && !is_unstable(1.002 * fraction * z); ++trial) {
      fraction *= 1.002;
    }
    return fraction;
  }

 private:
  std::vector<double> coefficients_{1.0};
};

/// A fixed explicit step has no error estimate, and past its stability limit it can return finite
/// nonsense. Whenever a field moves four times as fast as it ever has, or a step fails, this finds
/// the leading eigenvalue of the slope's Jacobian and looks it up in the stability function.
template <AnySystem System>
class StabilityWatch {
  using Vector = typename System::Vector;
  using Real = typename System::Real;
  using Time = typename System::Time;
  using Fields = typename System::Model;

 public:
  StabilityWatch(const System& system, StabilityFunction function)
      : function_(std::move(function)),
        krylov_(zero_vectors<Vector, 3>(system.size())),
        base_(krylov_[0]),
        base_slope_(base_),
        shifted_(base_) {}

  void restart() { records_.fill(0); }

  /// Passes on the outcome of a step from y to `next`, unless the step is unstable.
  Outcome review(System& system, const Step<Time>& step, const Vector& y, const Vector& next,
                 const Outcome& outcome) {
    constexpr double growth = 16;  // of the square
    const Fields& fields = system.model();
    std::array<double, Fields::count> records = records_;
    for (int index = 0; outcome.ok() && index < Fields::count; ++index) {
      if (Fields::orders[index] == 0) continue;
      const auto to = segment(next, fields.end(index) - fields.size(index), fields.end(index));
      const auto change =
          to - segment(y, fields.end(index) - fields.size(index), fields.end(index));
      const Real square = sum_rows<Real>(to, [&](Index row) -> Real {
        const Real entry = primal(change[row]);
        return entry * entry;
      });
      const double speed = static_cast<double>(square) / static_cast<double>(step.size * step.size);
      if (speed > growth * records[index]) records[index] = speed;
    }
    if (outcome.ok() && records == records_) [[likely]] {
      return outcome;
    }
    if (const Outcome verdict = examine(system, step, y); !verdict.ok()) return verdict;
    records_ = records;
    return outcome;
  }

  /// The longest stable step, after a verdict of instability.
  [[nodiscard]] double limit() const { return limit_; }

 private:
  [[gnu::noinline]] Outcome examine(System& system, const Step<Time>& step, const Vector& y) {
    base_ = y;
    if (!system.find_slope(step.at(0), static_cast<Real>(step.size), base_, base_slope_).ok())
      return {};
    system.norm().rescale(y, 1);
    const auto z = leading_eigenvalue(system, step);
    if (!z || !function_.is_unstable(*z)) return {};
    limit_ = function_.stable_fraction(*z) * static_cast<double>(magnitude(step.size));
    return Outcome::failure(Fault::unstable_step, system.model().begin(stiffest(system, step)));
  }

  /// result = h J direction, by a difference.
  bool multiply(System& system, const Step<Time>& step, const Vector& direction, Vector& result) {
    const auto h = static_cast<Real>(step.size);
    bool is_sound = all_finite(direction) && !all_zero(direction);
    const auto function = [&](const Real& length, Vector& slope) {
      assign(shifted_, base_ + length * rows(direction));
      is_sound = system.find_slope(step.at(0), h, shifted_, slope).ok();
    };
    if (is_sound) difference_along(function, system.norm(), base_, direction, base_slope_, result);
    assign(result, h * rows(result));
    return is_sound;
  }

  /// Of h J, by power iteration. Nothing if it is small, or does not stand out.
  std::optional<std::complex<double>> leading_eigenvalue(System& system, const Step<Time>& step) {
    constexpr int most_rounds = 30;
    const auto& norm = system.norm();
    auto& [first, second, third] = krylov_;
    for (Index row = 0; row < first.size(); ++row) {
      third[row] =
          static_cast<Real>(pseudo_random(row) - 1.5) * norm.tolerance(row, primal(base_[row]));
    }
    std::complex<double> z = 0;
    bool has_settled = false;
    for (int round = 0; round < most_rounds; ++round) {
      assign(first, static_cast<Real>(1 / norm(third)) * rows(third));
      if (!multiply(system, step, first, second) || !multiply(system, step, second, third)) break;
      if (round > 0 && norm(third) < 0.25) return {};
      const std::complex<double> previous = std::exchange(z, ritz_value(norm));
      const double change = std::abs(z - previous) / std::abs(z);
      has_settled = change < 0.01;
      if (change < 1e-4 || (has_settled && !function_.is_unstable(1.2 * z))) break;
    }
    return has_settled ? std::optional(z) : std::nullopt;
  }

  /// The larger root of z^2 = p z + q, fitted to the three vectors; it finds a complex pair too.
  [[nodiscard]] std::complex<double> ritz_value(const Norm<Vector>& norm) const {
    const auto dot = [&](int i, int j) {
      const double left = norm(krylov_[i]);
      const double right = norm(krylov_[j]);
      const double apart = norm(static_cast<Real>(1 / left) * rows(krylov_[i]) -
                                static_cast<Real>(1 / right) * rows(krylov_[j]));
      return left * right * (1 - apart * apart / 2);
    };
    const double g00 = dot(0, 0), g01 = dot(0, 1), g11 = dot(1, 1);
    const double g02 = dot(0, 2), g12 = dot(1, 2);
    const double determinant = g00 * g11 - g01 * g01;
    if (determinant < 1e-2 * g00 * g11 && g01 * g12 > 0) return g12 / g11;
    const double p = (g00 * g12 - g01 * g02) / determinant;
    const double q = (g11 * g02 - g01 * g12) / determinant;
    const std::complex<double> root = std::sqrt(std::complex<double>(p * p / 4 + q));
    // Of two real roots of about the same size, the decaying one sets the limit.
    return p / 2 + (p > 0.1 * root.real() && root.imag() == 0 ? root : -root);
  }

  /// The field whose own block of J acts most strongly on the leading eigenvector.
  int stiffest(System& system, const Step<Time>& step) {
    const Fields& fields = system.model();
    Vector& first = krylov_[0];
    Vector& second = krylov_[1];
    const Vector& mode = krylov_[2];
    const auto gain = [&](Index index) {
      const auto keep_own = [&](Vector& vector) {
        std::fill_n(vector.data(), fields.begin(static_cast<int>(index)), 0);
        std::fill(vector.data() + fields.end(static_cast<int>(index)),
                  vector.data() + vector.size(), 0);
        return system.norm()(vector);
      };
      first = mode;
      const double before = keep_own(first);
      if (before == 0) return 0.0;
      bool acts = multiply(system, step, first, second) && keep_own(second) > 0;
      acts = acts && multiply(system, step, second, first);
      return std::max(acts ? keep_own(first) / before : 0.0, 1e-100);
    };
    return static_cast<int>(largest_row(Fields::count, gain));
  }

  StabilityFunction function_;
  std::array<Vector, 3> krylov_;
  Vector base_;
  Vector base_slope_;
  Vector shifted_;
  std::array<double, Fields::count> records_{};
  double limit_ = 0;
};

}  // namespace marcher::detail
