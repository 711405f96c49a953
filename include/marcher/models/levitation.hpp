#pragma once

// TEAM problem 28 (Karl et al. 1997): an aluminium plate rises above two coils that carry opposite
// alternating currents. The state is [gap, velocity, ring currents]. Units are SI.

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>
#include <optional>
#include <vector>

#include <marcher/forms/electromechanical/form.hpp>
#include <marcher/models/coaxial_coils.hpp>
#include <marcher/models/common/parameter_checks.hpp>

namespace marcher::models {

/// The apparatus. The tops of the coils are at height zero.
struct LevitationDevice {
  double current = 20;  ///< the amplitude in the coils
  double frequency = 50;
  double conductivity = 3.4e7;
  double mass = 0.107;
  double radius = 0.065;
  double thickness = 0.003;
  double gravity = 9.81;

  static constexpr std::array<Coil, 2> coils{
      {{0.027, 0.055, -0.052, 0, 960}, {0.080, 0.095, -0.052, 0, -576}}};

  [[nodiscard]] static std::array<CoilFlux, 2> fluxes() {
    return {{{coils[0], 16}, {coils[1], 8}}};
  }

  template <class Time>
  [[nodiscard]] Time coil_current(const Time& t) const {
    using std::sin;
    return current * sin(2 * std::numbers::pi * frequency * t);
  }

  void check() const {
    check_parameter("current", current);
    check_parameter("gravity", gravity);
    detail::check_positive("frequency", frequency);
    detail::check_positive("conductivity", conductivity);
    detail::check_positive("mass", mass);
    detail::check_positive("radius", radius);
    detail::check_positive("thickness", thickness);
  }

  friend bool operator==(const LevitationDevice&, const LevitationDevice&) = default;
};

struct LevitationParameters {
  LevitationDevice device{};
  double start_gap = 0.0038;
  double release_time = 0;  ///< the plate is held until then
  int rings = 22;           ///< cells along the radius
  int layers = 1;           ///< cells through the thickness
  /// Whether inductances are means over the cells, which keeps them positive definite, or those of
  /// filaments at their centres. By default, means if there are more than 22 cells.
  std::optional<bool> averaged{};

  friend bool operator==(const LevitationParameters&, const LevitationParameters&) = default;
};

/// The plate as coaxial rings, numbered outwards and then upwards. Each ring and each coil make a
/// pair. The coils are in series, and so are one circuit.
class Levitation {
 public:
  explicit Levitation(const LevitationParameters& parameters = {}) : parameters_(parameters) {
    constexpr int most_cells = 5000;
    parameters.device.check();
    check_parameter("start_gap", parameters.start_gap, parameters.start_gap > 0,
                    "positive, or the plate would overlap the coils");
    detail::check_positive("rings", parameters.rings);
    detail::check_positive("layers", parameters.layers);
    check_parameter("rings times layers", static_cast<double>(cells()), cells() <= most_cells,
                    "at most 5000");
  }

  [[nodiscard]] Eigen::MatrixXd inductance() const {
    const Eigen::Index rings = parameters_.rings;
    Eigen::MatrixXd matrix(cells(), cells());
    for (Eigen::Index second = 0; second < cells(); ++second) {
      for (Eigen::Index first = 0; first <= second; ++first) {
        // Only the difference of the layers matters.
        matrix(first, second) = matrix(second, first) =
            first < rings ? between(first, second) : matrix(first - rings, second - rings);
      }
    }
    return matrix;
  }

  [[nodiscard]] Eigen::VectorXd resistance() const {
    Eigen::VectorXd diagonal(cells());
    for (Eigen::Index cell = 0; cell < cells(); ++cell) {
      diagonal[cell] =
          2 * std::numbers::pi * radius(cell) / (parameters_.device.conductivity * cell_area());
    }
    return diagonal;
  }

  [[nodiscard]] std::vector<CircuitPair> pairs() const {
    std::vector<CircuitPair> all;
    for (Eigen::Index pair = 0; pair < 2 * cells(); ++pair) all.push_back({pair / 2, cells()});
    return all;
  }

  void mutual(Eigen::Index pair, const Eigen::VectorXd& q, Eigen::MatrixXd& block,
              std::vector<Eigen::MatrixXd>& gradient) const {
    const auto [flux, slope] = fluxes_.data()[pair % 2](radius(pair / 2), q[0] + height(pair / 2));
    block(0, 0) = flux;
    gradient[0](0, 0) = slope;
  }

  /// From the nearest turn of the coil, which sets the scale on which their coupling changes.
  [[nodiscard]] Separation separation(Eigen::Index pair, const Eigen::VectorXd& q) const {
    const Coil& coil = LevitationDevice::coils.data()[pair % 2];
    const double r = radius(pair / 2);
    return {{r - std::clamp(r, coil.inner_radius, coil.outer_radius), 0, q[0] + height(pair / 2)}};
  }

  [[nodiscard]] static int imposed_count() { return 1; }
  void imposed_currents(auto t, auto& currents) const {
    currents[0] = parameters_.device.coil_current(t);
  }

  [[nodiscard]] double mass() const { return parameters_.device.mass; }
  void force(double /*t*/, const auto& /*q*/, const auto& /*v*/, auto& f) const {
    f[0] = -mass() * parameters_.device.gravity;
  }
  [[nodiscard]] double release_time() const { return parameters_.release_time; }
  [[nodiscard]] static double clearance(const Eigen::VectorXd& q) { return q[0]; }

  [[nodiscard]] const LevitationParameters& parameters() const { return parameters_; }
  [[nodiscard]] MotionAndCurrents start() const {
    return {Eigen::VectorXd::Constant(1, parameters_.start_gap), Eigen::VectorXd::Zero(1),
            Eigen::VectorXd::Zero(cells())};
  }

  [[nodiscard]] Eigen::Index cells() const {
    return Eigen::Index{parameters_.rings} * parameters_.layers;
  }
  [[nodiscard]] double cell_area() const { return cell_width() * cell_height(); }
  /// Of the centre of a cell.
  [[nodiscard]] double radius(Eigen::Index cell) const {
    return (static_cast<double>(cell % parameters_.rings) + 0.5) * cell_width();
  }
  /// Of the centre of a cell, above the underside of the plate.
  [[nodiscard]] double height(Eigen::Index cell) const {
    const Eigen::Index layer = cell / parameters_.rings;
    return (static_cast<double>(layer) + 0.5) * cell_height();
  }

 private:
  [[nodiscard]] double cell_width() const { return parameters_.device.radius / parameters_.rings; }
  [[nodiscard]] double cell_height() const {
    return parameters_.device.thickness / parameters_.layers;
  }

  [[nodiscard]] double between(Eigen::Index first, Eigen::Index second) const {
    const double a = radius(first);
    const double distance = height(second) - height(first);
    if (parameters_.averaged.value_or(cells() > 22)) {
      return section_inductance(a, radius(second), distance, cell_width(), cell_height());
    }
    if (first != second) return loop_inductance(a, radius(second), distance);
    const double mean_distance = 0.2235 * (cell_width() + cell_height());
    return vacuum_permeability * a * (std::log(8 * a / mean_distance) - 2);
  }

  LevitationParameters parameters_;
  std::array<CoilFlux, 2> fluxes_ = LevitationDevice::fluxes();
};

}  // namespace marcher::models
