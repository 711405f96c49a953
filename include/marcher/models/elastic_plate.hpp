#pragma once

// The plate of TEAM problem 28 as an elastic body, for scheme 2.1 of Tripodi et al. (2015). The
// state is [mean gap, amplitudes of the bending modes, their rates, ring currents]. Units are SI.

#include <Eigen/Eigenvalues>
#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>
#include <utility>
#include <vector>

#include <marcher/models/common/quadrature.hpp>
#include <marcher/models/levitation.hpp>

namespace marcher::models {

/// The defaults are those of aluminium.
struct PlateElasticity {
  double young = 7e10;
  double poisson = 0.33;
  double damping_ratio = 0.02;  ///< of each mode
  int modes = 3;

  friend bool operator==(const PlateElasticity&, const PlateElasticity&) = default;
};

/// `Levitation` on a Kirchhoff plate with a free rim, which bends in its axisymmetric modes. Each
/// ring rides at its own height over the coils. The inductance among the rings stays that of the
/// flat plate, which in one layer is right to the square of the slope.
class ElasticPlate {
 public:
  explicit ElasticPlate(const LevitationParameters& parameters = {},
                        const PlateElasticity& elasticity = {})
      : rings_(parameters), damping_ratio_(elasticity.damping_ratio) {
    const auto& [young, poisson, damping_ratio, modes] = elasticity;
    detail::check_positive("young", young);
    check_parameter("poisson", poisson, poisson > -1 && poisson <= 0.5,
                    "above -1, and at most 0.5");
    check_parameter("damping_ratio", damping_ratio, damping_ratio >= 0, "at least 0");
    check_parameter("modes", modes, modes >= 1 && modes <= 12, "1 to 12");
    find_modes(elasticity);
    shapes_.resize(modes + 1, rings_.cells() + 2);
    for (Eigen::Index cell = 0; cell < rings_.cells(); ++cell) {
      shapes_.col(cell) = shapes_at(rings_.radius(cell));
    }
    shapes_.col(rings_.cells()) = shapes_at(0);
    shapes_.col(rings_.cells() + 1) = shapes_at(parameters.device.radius);
  }

  [[nodiscard]] Eigen::MatrixXd inductance() const { return rings_.inductance(); }
  [[nodiscard]] Eigen::VectorXd resistance() const { return rings_.resistance(); }
  [[nodiscard]] std::vector<CircuitPair> pairs() const { return rings_.pairs(); }

  void mutual(Eigen::Index pair, const Eigen::VectorXd& q, Eigen::MatrixXd& block,
              std::vector<Eigen::MatrixXd>& gradient) const {
    const Eigen::Index cell = pair / 2;
    const auto [flux, slope] =
        fluxes_.data()[pair % 2](rings_.radius(cell), gap_at(cell, q) + rings_.height(cell));
    block(0, 0) = flux;
    for (Eigen::Index k = 0; k < freedoms(); ++k)
      gradient.data()[k](0, 0) = slope * shapes_(k, cell);
  }

  [[nodiscard]] Separation separation(Eigen::Index pair, const Eigen::VectorXd& q) const {
    Separation result = rings_.separation(pair, q);
    result.offset.z() += gap_at(pair / 2, q) - q[0];
    return result;
  }

  [[nodiscard]] static int imposed_count() { return 1; }
  void imposed_currents(auto t, auto& currents) const { rings_.imposed_currents(t, currents); }

  /// Each mode has a mean square of 1, and so the plate's mass.
  [[nodiscard]] double mass() const { return rings_.mass(); }
  void force(double t, const auto& q, const auto& v, auto& f) const {
    rings_.force(t, q, v, f);
    for (Eigen::Index k = 1; k < freedoms(); ++k) {
      const double rate = frequencies_[k - 1];
      f[k] = -mass() * rate * (rate * q[k] + 2 * damping_ratio_ * v[k]);
    }
  }

  /// The trapezoidal rule for each mode, which is stable at any step.
  void elastic_solve(const ElasticStep& step, Eigen::VectorXd& q, Eigen::VectorXd& v) const {
    const double half = step.size / 2;
    for (Eigen::Index k = 1; k < freedoms(); ++k) {
      const double rate = frequencies_[k - 1];
      const double load = (step.start_load[k] + step.end_load[k]) / (2 * mass());
      const double mean_velocity = (step.v[k] + half * (load - rate * rate * step.q[k])) /
                                   (1 + half * rate * (2 * damping_ratio_ + half * rate));
      q[k] = step.q[k] + step.size * mean_velocity;
      v[k] = 2 * mean_velocity - step.v[k];
    }
  }

  /// Only the mean gap is held. The plate may bend from the start.
  [[nodiscard]] Eigen::VectorXd release_time() const {
    return rings_.release_time() * Eigen::VectorXd::Unit(freedoms(), 0);
  }

  /// The least gap under the rings, the centre and the rim.
  [[nodiscard]] double clearance(const Eigen::VectorXd& q) const {
    double least = gap_at(0, q);
    for (Eigen::Index k = 1; k < shapes_.cols(); ++k) least = std::min(least, gap_at(k, q));
    return least;
  }

  /// Flat, and at rest.
  [[nodiscard]] MotionAndCurrents start() const {
    const MotionAndCurrents rigid = rings_.start();
    return {rigid.q[0] * Eigen::VectorXd::Unit(freedoms(), 0), Eigen::VectorXd::Zero(freedoms()),
            rigid.currents};
  }

  /// The gap under the plate at a distance from the axis. It takes q, or a whole state.
  [[nodiscard]] double gap(const Eigen::VectorXd& q, double radius) const {
    check_parameter("the size of q", static_cast<double>(q.size()), q.size() >= freedoms(),
                    "at least 1 + modes");
    check_parameter("the radius", radius,
                    radius >= 0 && radius <= rings_.parameters().device.radius, "within the plate");
    return shapes_at(radius).dot(q.head(freedoms()));
  }

  /// Of the modes, in rad/s and in rising order.
  [[nodiscard]] const Eigen::VectorXd& frequencies() const { return frequencies_; }

 private:
  [[nodiscard]] Eigen::Index freedoms() const { return frequencies_.size() + 1; }

  [[nodiscard]] double gap_at(Eigen::Index column, const Eigen::VectorXd& q) const {
    return shapes_.col(column).dot(q.head(freedoms()));
  }

  /// With s = (r / radius)^2, the polynomials sqrt(2 j + 1) P_j(2 s - 1) for j >= 1 are orthonormal
  /// over the plate, and have no mean. The columns are their values and two derivatives by s.
  static Eigen::MatrixXd polynomials(Eigen::Index count, double s) {
    using Jet = Dual<Dual<double>>;
    const Jet x = 2 * Jet::variable(Dual<double>::variable(s)) - 1;
    Eigen::MatrixXd all(count, 3);
    Jet before(1.0);
    Jet now = x;
    for (int j = 1; j <= count; ++j) {
      const Jet scaled = std::sqrt(2.0 * j + 1) * now;
      all(j - 1, 0) = scaled.value().value();
      all(j - 1, 1) = scaled.derivative().value();
      all(j - 1, 2) = scaled.derivative().derivative();
      before = std::exchange(now, ((2.0 * j + 1) * x * now - 1.0 * j * before) / (j + 1.0));
    }
    return all;
  }

  /// Ritz's method. For w(s), twice the bending energy is 16 pi D / radius^2 times
  /// the integral of (w' + s w'')^2 over s, less (1 - poisson) w'(1)^2 / 2.
  void find_modes(const PlateElasticity& elasticity) {
    const int count = 2 * elasticity.modes + 6;  // enough for the highest mode to converge
    const Eigen::VectorXd rim = polynomials(count, 1).col(1);
    Eigen::MatrixXd stiffness = -(1 - elasticity.poisson) / 2 * rim * rim.transpose();
    for (const auto& [s, weight] : detail::gauss_mean(count, 0, 1)) {
      const Eigen::MatrixXd all = polynomials(count, s);
      const Eigen::VectorXd curvature = all.col(1) + s * all.col(2);
      stiffness += weight * curvature * curvature.transpose();
    }
    const LevitationDevice& device = rings_.parameters().device;
    const double rigidity = elasticity.young * std::pow(device.thickness, 3) /
                            (12 * (1 - elasticity.poisson * elasticity.poisson));
    const double scale =
        16 * std::numbers::pi * rigidity / (mass() * device.radius * device.radius);
    const Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> solver{stiffness};
    frequencies_ = (scale * solver.eigenvalues().head(elasticity.modes)).cwiseSqrt();
    modes_ = solver.eigenvectors().leftCols(elasticity.modes);
  }

  /// The rigid motion, and then the modes.
  [[nodiscard]] Eigen::VectorXd shapes_at(double radius) const {
    const double x = radius / rings_.parameters().device.radius;
    const Eigen::VectorXd values = polynomials(modes_.rows(), x * x).col(0);
    Eigen::VectorXd shapes = Eigen::VectorXd::Ones(freedoms());
    for (Eigen::Index k = 1; k < freedoms(); ++k) shapes[k] = modes_.col(k - 1).dot(values);
    return shapes;
  }

  Levitation rings_;
  double damping_ratio_;
  Eigen::VectorXd frequencies_;
  Eigen::MatrixXd modes_;   // in terms of the polynomials
  Eigen::MatrixXd shapes_;  // a column for each ring, for the centre and for the rim
  std::array<CoilFlux, 2> fluxes_ = LevitationDevice::fluxes();
};

}  // namespace marcher::models
