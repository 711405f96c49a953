#pragma once

// A ring of magnets spins above an infinite thin conducting sheet, and floats on the currents that
// it induces (Tripodi et al. 2015, section 4). The state is [height of the centre, angle, their
// rates, amplitudes of the sheet's modes]. Units are SI.

#include <array>
#include <cmath>
#include <complex>
#include <numbers>
#include <numeric>
#include <utility>
#include <vector>

#include <marcher/forms/electromechanical/form.hpp>
#include <marcher/models/coaxial_coils.hpp>
#include <marcher/models/common/parameter_checks.hpp>
#include <marcher/models/common/quadrature.hpp>

namespace marcher::models {

struct HalbachParameters {
  int pole_pairs = 4;  ///< with four cubes each
  double side = 0.01;
  double radius = 0.04;  ///< of the cubes' centres
  double polarisation = 1.2;
  double mass = 3;
  double inertia = 9e-3;
  double conductance = 1.16e5;  ///< of the sheet: conductivity times thickness
  double start_height = 0.0115;
  double start_speed = 628;
  double release_time = 0.01;  ///< height and speed are held until then
  double gravity = 9.81;
  int harmonics = 5;    ///< l = 1, 3, 5, ... times the pole pairs
  int wavenumbers = 8;  ///< for each harmonic
};

/// The sheet's current in cylindrical waves of order l and wavenumber k. Each wave is two circuits,
/// a cosine and a sine, that decay at the rate k w with w = 2 / (mu0 conductance). They couple with
/// the magnets, which are one imposed current of 1 A, as exp(-k height) {cos, sin}(l angle).
class HalbachRotor {
 public:
  explicit HalbachRotor(const HalbachParameters& parameters = {}) : parameters_(parameters) {
    const auto& [pole_pairs, side, radius, polarisation, mass, inertia, conductance, height, speed,
                 release, gravity, harmonics, wavenumbers] = parameters;
    check_parameter("pole_pairs", pole_pairs, pole_pairs >= 1 && pole_pairs <= 32, "1 to 32");
    check_parameter("harmonics", harmonics, harmonics >= 1 && harmonics <= 12, "1 to 12");
    check_parameter("wavenumbers", wavenumbers, wavenumbers >= 2 && wavenumbers <= 24, "2 to 24");
    detail::check_positive("side", side);
    detail::check_positive("mass", mass);
    detail::check_positive("inertia", inertia);
    detail::check_positive("conductance", conductance);
    check_parameter("polarisation", polarisation);
    check_parameter("radius", radius,
                    (2 * radius - side) * std::tan(std::numbers::pi / cubes()) >= side,
                    "so large that the magnets do not overlap");
    check_parameter("radius", radius, radius <= 100 * side, "at most 100 sides");
    check_parameter("start_height", height, height > side / 2,
                    "more than half a side, or the magnets would overlap the sheet");
    for (int harmonic = 0; harmonic < harmonics; ++harmonic)
      add_waves((2 * harmonic + 1) * pole_pairs);
  }

  [[nodiscard]] static double inductance() { return unit_inductance; }
  [[nodiscard]] Eigen::VectorXd resistance() const {
    Eigen::VectorXd diagonal(circuits());
    for (Eigen::Index circuit = 0; circuit < circuits(); ++circuit) {
      diagonal[circuit] = unit_inductance * waves_.data()[circuit / 2].k * recession_speed();
    }
    return diagonal;
  }

  [[nodiscard]] std::array<CircuitPair, 1> pairs() const {
    return {{{0, circuits(), circuits(), 1}}};
  }

  void mutual(Eigen::Index /*pair*/, const Eigen::VectorXd& q, Eigen::MatrixXd& block,
              std::vector<Eigen::MatrixXd>& gradient) const {
    std::complex<double> phase;
    int order = 0;
    for (Eigen::Index row = 0; const auto& [l, k, strength] : waves_) {
      if (std::exchange(order, l) != l) phase = std::polar(1.0, l * q[1]);
      const std::complex<double> flux =
          strength * std::exp(-k * (clearance(q) - typical())) * phase;
      const auto put = [&](Eigen::MatrixXd& target, double cosine, double sine) {
        target(row) = cosine;
        target(row + 1) = sine;
      };
      put(block, flux.real(), flux.imag());
      put(gradient[0], -k * flux.real(), -k * flux.imag());
      put(gradient[1], -l * flux.imag(), l * flux.real());
      row += 2;
    }
  }

  /// A magnet as seen from the sheet, turned by the electrical angle.
  [[nodiscard]] Separation separation(Eigen::Index /*pair*/, const Eigen::VectorXd& q) const {
    const Eigen::AngleAxisd turn(parameters_.pole_pairs * q[1], Eigen::Vector3d::UnitZ());
    return {{0, 0, clearance(q)}, Eigen::Quaterniond(turn)};
  }

  [[nodiscard]] static int imposed_count() { return 1; }
  static void imposed_currents(auto /*t*/, auto& currents) { currents[0] = 1; }

  [[nodiscard]] Eigen::Vector2d mass() const { return {parameters_.mass, parameters_.inertia}; }
  void force(double /*t*/, const auto& /*q*/, const auto& /*v*/, auto& f) const {
    f[0] = -parameters_.mass * parameters_.gravity;
  }
  [[nodiscard]] double release_time() const { return parameters_.release_time; }
  [[nodiscard]] double clearance(const Eigen::VectorXd& q) const {
    return q[0] - parameters_.side / 2;
  }

  [[nodiscard]] const HalbachParameters& parameters() const { return parameters_; }
  [[nodiscard]] MotionAndCurrents start() const {
    return {Eigen::Vector2d{parameters_.start_height, 0},
            Eigen::Vector2d{0, parameters_.start_speed}, Eigen::VectorXd::Zero(circuits())};
  }

  [[nodiscard]] int cubes() const { return 4 * parameters_.pole_pairs; }
  /// w, at which the images of the magnets move away from the sheet.
  [[nodiscard]] double recession_speed() const {
    return 2 / (vacuum_permeability * parameters_.conductance);
  }

  /// The lift and the drag torque in a state.
  [[nodiscard]] Eigen::Vector2d lift_and_drag(const Eigen::VectorXd& state) const {
    Eigen::MatrixXd block(circuits(), 1);
    std::vector<Eigen::MatrixXd> gradient(2, block);
    mutual(0, state, block, gradient);
    const auto load = [&](const Eigen::MatrixXd& slope) {
      return std::inner_product(slope.data(), slope.data() + circuits(), &state[4], 0.0);
    };
    return {load(gradient[0]), -load(gradient[1])};
  }

 private:
  /// The size of a wave is arbitrary. This one gives currents of tens of amperes.
  static constexpr double unit_inductance = 1e-6;

  struct Wave {
    int l;
    double k;
    double strength;  ///< of its coupling at the typical clearance
  };

  [[nodiscard]] Eigen::Index circuits() const { return 2 * std::ssize(waves_); }

  /// The clearance for which the wavenumbers are chosen: between the start and touchdown.
  [[nodiscard]] double typical() const {
    return std::max(parameters_.side / 4, 0.4 * (parameters_.start_height - parameters_.side / 2));
  }

  /// |b_l(k)|^2, where b_l is a harmonic in arg(k) of the Fourier transform of B_z on the sheet.
  /// Each cube is a smeared dipole, and is its neighbour turned, so one of them gives all.
  [[nodiscard]] double spectrum(int l, double k) const {
    const double side = parameters_.side;
    const auto smear = [&](double part) {
      return part == 0 ? side : 2 * std::sin(part * side / 2) / part;
    };
    const int angles = l + static_cast<int>(k * (parameters_.radius + side)) + 24;
    // The quarter turn of the polarisation from cube to cube is in step with this harmonic, or
    // against it.
    const double sense = l / parameters_.pole_pairs % 4 == 1 ? 1 : -1;
    std::complex<double> sum;
    for (int index = 0; index < angles; ++index) {
      const double angle = 2 * std::numbers::pi * index / angles;
      const double radial = k * std::cos(angle);
      const double tangential = k * std::sin(angle);
      sum += smear(radial) * smear(tangential) * (1 + sense * std::sin(angle)) *
             std::polar(1.0, -radial * parameters_.radius - l * angle);
    }
    const double depth = -std::expm1(-k * side) * std::exp(-k * typical());
    return std::norm(parameters_.pole_pairs * depth / angles * sum);
  }

  /// The energy of a field on the sheet is the integral of |b_l|^2 / (pi mu0) over k, for l > 0.
  /// A wave that screens the flux m stores m^2 / (2 L) of it.
  /// With that as its weight, a Gauss rule needs few wavenumbers, however much b_l oscillates.
  void add_waves(int l) {
    constexpr int samples = 400;
    const double step = (10 / typical() + 2 * l / parameters_.radius) / samples;
    std::vector<detail::GaussPoint> measure;
    for (int index = 0; index < samples; ++index) {
      const double k = step * (index + 0.5);
      measure.push_back({k, step * spectrum(l, k) / (std::numbers::pi * vacuum_permeability)});
    }
    for (const auto& [k, energy] : detail::condensed_rule(measure, parameters_.wavenumbers)) {
      waves_.push_back({l, k, parameters_.polarisation * std::sqrt(2 * unit_inductance * energy)});
    }
  }

  HalbachParameters parameters_;
  std::vector<Wave> waves_;
};

}  // namespace marcher::models
