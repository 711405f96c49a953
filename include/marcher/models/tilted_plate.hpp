#pragma once

// The plate of TEAM problem 28 as a free body (Tripodi et al. 2015, section 3). The state is
// [centre, quaternion, velocity, angular velocity, amplitudes of the current modes]. Units are SI.

#include <array>
#include <cmath>
#include <memory>
#include <numbers>
#include <vector>

#include <marcher/models/coil_field.hpp>
#include <marcher/models/levitation.hpp>

namespace marcher::models {

struct TiltedPlateParameters {
  LevitationDevice device{.current = 24};
  double start_gap = 0.013;  ///< the height of the centre, less half the thickness
  double start_x = 0.005;
  double start_y = -0.003;
  double start_tilt = -3 * std::numbers::pi / 180;  ///< about the y axis
  double release_time = 0;
  int harmonics = 3;     ///< the highest l
  int radial_modes = 5;  ///< for each l

  friend bool operator==(const TiltedPlateParameters&, const TiltedPlateParameters&) = default;
};

/// The sheet current is grad(phi) x n, where phi is a sum of modes that vanish on the rim:
///
///     x^l (1 - x^2) P_j^(1,l)(2 x^2 - 1) {cos, sin}(l angle),    x = r / radius.
///
/// Their inductance and resistance are constant in the axes of the plate. Only their flux from the
/// coils moves, and its gradient is the force and torque of j x B.
class TiltedPlate {
 public:
  explicit TiltedPlate(const TiltedPlateParameters& parameters = {}) : parameters_(parameters) {
    parameters.device.check();
    check_parameter("harmonics", parameters.harmonics,
                    parameters.harmonics >= 0 && parameters.harmonics <= 12, "0 to 12");
    check_parameter("radial_modes", parameters.radial_modes,
                    parameters.radial_modes >= 1 && parameters.radial_modes <= 12, "1 to 12");
    for (int l = 0; l <= parameters.harmonics; ++l) {
      for (int side = 0; side < (l == 0 ? 1 : 2); ++side) {
        for (int j = 0; j < parameters.radial_modes; ++j) modes_.push_back({l, j, side == 1});
      }
    }
    const int spokes = 4 * parameters.harmonics + 8;
    const double radius = parameters.device.radius;
    for (const auto& [r, weight] : detail::gauss_mean(2 * parameters.radial_modes + 6, 0, radius)) {
      for (int spoke = 0; spoke < spokes; ++spoke) {
        const double angle = 2 * std::numbers::pi * spoke / spokes;
        const double area = 2 * std::numbers::pi * r * radius * weight / spokes;
        const double x = r * std::cos(angle);
        const double y = r * std::sin(angle);
        points_.push_back({x, y, shapes(x, y, area)});
      }
    }
    field_ = std::make_shared<const CoilField>(LevitationDevice::fluxes());
  }

  /// The Hankel transform of a mode is 2 (-1)^j (j + 1) J_(l+2j+2)(k) / k^2, so its energy is a
  /// single integral. The last factor is the mean of exp(-k |z - z'|) over the thickness.
  [[nodiscard]] Eigen::MatrixXd inductance() const {
    constexpr int panels = 60;
    constexpr double panel = 6;
    const LevitationDevice& device = parameters_.device;
    Eigen::MatrixXd matrix = Eigen::MatrixXd::Zero(modes(), modes());
    Eigen::VectorXd bessel(parameters_.harmonics + 2 * parameters_.radial_modes + 1);
    const auto transform = [&](const Mode& mode) {
      return (mode.j % 2 == 0 ? 2 : -2) * (mode.j + 1) * bessel[mode.l + 2 * mode.j + 2];
    };
    for (int index = 0; index < panels; ++index) {
      for (const auto& [k, weight] : detail::gauss_mean(10, panel * index, panel * (index + 1))) {
        for (int order = 2; order < bessel.size(); ++order)
          bessel[order] = std::cyl_bessel_j(order, k);
        const double x = k * device.thickness / device.radius;
        const double factor = vacuum_permeability * device.radius * panel * weight / (k * k) *
                              (x + std::expm1(-x)) / (x * x);
        for (Eigen::Index entry = 0; entry < matrix.size(); ++entry) {
          const Mode& first = modes_.data()[entry % modes()];
          const Mode& second = modes_.data()[entry / modes()];
          if (first.l != second.l || first.is_sine != second.is_sine) continue;
          matrix(entry) += factor * first.angular_norm() * (transform(first) * transform(second));
        }
      }
    }
    return matrix;
  }

  /// The gradients of the modes are orthogonal.
  [[nodiscard]] Eigen::VectorXd resistance() const {
    const double conductance = parameters_.device.conductivity * parameters_.device.thickness;
    Eigen::VectorXd diagonal(modes());
    for (Eigen::Index index = 0; const Mode& mode : modes_) {
      diagonal[index++] = 2 * mode.angular_norm() * (mode.j + 1) * (mode.j + 1) /
                          ((mode.l + 2 * mode.j + 2) * conductance);
    }
    return diagonal;
  }

  [[nodiscard]] std::array<CircuitPair, 1> pairs() const { return {{{0, modes(), modes(), 1}}}; }

  void mutual(Eigen::Index /*pair*/, const Eigen::VectorXd& q, Eigen::MatrixXd& block,
              std::vector<Eigen::MatrixXd>& gradient) const {
    std::array<double*, 6> load{};
    for (std::size_t freedom = 0; freedom < 6; ++freedom) load[freedom] = gradient[freedom].data();
    for (const auto& [x, y, shape] : points_) {
      const Eigen::Vector3d arm = to_space(q, {x, y, 0});
      const Eigen::Vector3d b =
          turned(q, -1, (*field_)({q[0] + arm[0], q[1] + arm[1], q[2] + arm[2]}));
      const double normal = b.z();
      for (Eigen::Index mode = 0; const auto& [stream, current_x, current_y] : shape) {
        const double lift = current_x * b.y() - current_y * b.x();
        block.data()[mode] += stream * normal;
        load[0][mode] += current_y * normal;
        load[1][mode] -= current_x * normal;
        load[2][mode] += lift;
        load[3][mode] += y * lift;
        load[4][mode] -= x * lift;
        load[5][mode] -= (x * current_x + y * current_y) * normal;
        ++mode;
      }
    }
    for (Eigen::Index mode = 0; mode < modes(); ++mode) {
      const Eigen::Vector3d in_space = to_space(q, {load[0][mode], load[1][mode], load[2][mode]});
      for (int axis = 0; axis < 3; ++axis) load.data()[axis][mode] = in_space[axis];
    }
  }

  [[nodiscard]] static Separation separation(Eigen::Index /*pair*/, const Eigen::VectorXd& q) {
    return {{q[0], q[1], q[2]}, {q[3], q[4], q[5], q[6]}};
  }

  [[nodiscard]] static int imposed_count() { return 1; }
  void imposed_currents(auto t, auto& currents) const {
    currents[0] = parameters_.device.coil_current(t);
  }

  [[nodiscard]] std::array<RigidBody, 1> rigid_bodies() const {
    const LevitationDevice& disc = parameters_.device;
    const double polar = disc.mass * disc.radius * disc.radius / 2;
    const double across = polar / 2 + disc.mass * disc.thickness * disc.thickness / 12;
    return {{{disc.mass, Eigen::Vector3d{across, across, polar}.asDiagonal()}}};
  }
  void force(double /*t*/, const auto& /*q*/, const auto& /*v*/, auto& f) const {
    f[2] = -parameters_.device.mass * parameters_.device.gravity;
  }
  [[nodiscard]] double release_time() const { return parameters_.release_time; }

  /// The height of the lowest point of the rim above the tops of the coils.
  [[nodiscard]] double clearance(const Eigen::VectorXd& q) const {
    return q[2] - parameters_.device.radius * std::sin(tilt(q)) -
           parameters_.device.thickness / 2 * std::abs(std::cos(tilt(q)));
  }

  [[nodiscard]] const TiltedPlateParameters& parameters() const { return parameters_; }
  [[nodiscard]] MotionAndCurrents start() const {
    const double half = parameters_.start_tilt / 2;
    const double height = parameters_.start_gap + parameters_.device.thickness / 2;
    return {Eigen::VectorXd{{parameters_.start_x, parameters_.start_y, height, std::cos(half), 0,
                             std::sin(half), 0}},
            Eigen::VectorXd::Zero(6), Eigen::VectorXd::Zero(modes())};
  }

  /// These take q, or a whole state.
  [[nodiscard]] static Eigen::Vector3d to_space(const Eigen::VectorXd& q,
                                                const Eigen::Vector3d& in_plate) {
    return turned(q, 1, in_plate);
  }
  [[nodiscard]] static double tilt(const Eigen::VectorXd& q) {
    return 2 * std::atan2(std::hypot(q[4], q[5]), std::hypot(q[3], q[6]));
  }
  [[nodiscard]] double gap(const Eigen::VectorXd& q) const {
    return q[2] - parameters_.device.thickness / 2;
  }

  /// The magnetic force, and then its torque about the centre, both in the axes of space.
  [[nodiscard]] Eigen::VectorXd load(double t, const Eigen::VectorXd& state) const {
    detail::check_state_size(13 + modes(), state.size());
    Eigen::MatrixXd block = Eigen::MatrixXd::Zero(modes(), 1);
    std::vector<Eigen::MatrixXd> gradient(6, block);
    mutual(0, state, block, gradient);
    Eigen::VectorXd result(6);
    for (Eigen::Index freedom = 0; const Eigen::MatrixXd& slope : gradient) {
      result[freedom++] =
          parameters_.device.coil_current(t) * slope.col(0).dot(state.tail(modes()));
    }
    result.tail(3) = to_space(state, result.tail(3));
    return result;
  }

  /// The sheet current in A/m, at a point of the plate and in its axes.
  [[nodiscard]] Eigen::Vector3d sheet_current(const Eigen::VectorXd& state, double x,
                                              double y) const {
    Eigen::Vector3d sum{0, 0, 0};
    for (Eigen::Index index = state.size() - modes(); const Shape& shape : shapes(x, y, 1)) {
      sum[0] += state[index] * shape.current_x;
      sum[1] += state[index++] * shape.current_y;
    }
    return sum;
  }

 private:
  struct Mode {
    int l;
    int j;
    bool is_sine;

    [[nodiscard]] double angular_norm() const { return (l == 0 ? 2 : 1) * std::numbers::pi; }
  };

  struct Shape {
    double stream;
    double current_x;
    double current_y;
  };

  struct Point {
    double x;
    double y;
    std::vector<Shape> shape;  ///< of each mode, times the area
  };

  /// A vector turned as the plate is, or back if `sense` is -1.
  static Eigen::Vector3d turned(const Eigen::VectorXd& q, double sense,
                                const Eigen::Vector3d& vector) {
    const Eigen::Vector3d axis{q[4], q[5], q[6]};
    const Eigen::Vector3d once = axis.cross(vector);
    return vector + 2 * sense * q[3] * once + 2 * axis.cross(once);
  }

  [[nodiscard]] Eigen::Index modes() const { return std::ssize(modes_); }

  [[nodiscard]] std::vector<Shape> shapes(double along, double across, double scale) const {
    using Number = Dual<double, 2>;
    const Number x = Number::variable(along, 0) / parameters_.device.radius;
    const Number y = Number::variable(across, 1) / parameters_.device.radius;
    const Number square = x * x + y * y;
    std::vector<Shape> all;
    for (const auto& [l, j, is_sine] : modes_) {
      std::array<Number, 2> power{1, 0};  // (x + i y)^l
      for (int n = 0; n < l; ++n)
        power = {power[0] * x - power[1] * y, power[0] * y + power[1] * x};
      Number term = j + 1;  // Jacobi's polynomial as a hypergeometric sum
      Number polynomial = term;
      for (int n = 0; n < j; ++n) {
        term *= (1 - square) * ((n - j) * (n + j + l + 2.0) / ((n + 2) * (n + 1)));
        polynomial += term;
      }
      const Number phi = scale * power[is_sine ? 1 : 0] * (1 - square) * polynomial;
      all.push_back({phi.value(), phi.derivative(1), -phi.derivative(0)});
    }
    return all;
  }

  TiltedPlateParameters parameters_;
  std::vector<Mode> modes_;
  std::vector<Point> points_;
  std::shared_ptr<const CoilField> field_;
};

}  // namespace marcher::models
