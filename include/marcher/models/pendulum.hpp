#pragma once

#include <array>
#include <cmath>

#include <marcher/forms/motion.hpp>
#include <marcher/models/thermal_spring.hpp>
#include <marcher/problem/unused_members.hpp>

namespace marcher::models {

/// In SI units. The defaults are those of the first example of Kern et al. (2021).
struct PendulumParameters {
  ThermalSpring spring{.mass = 1,
                       .rest_length = 1,
                       .stiffness = 100,
                       .softening = 0.5,
                       .coupling = 4,
                       .heat_capacity = 1,
                       .start_temperature = 380};
  double viscous_coupling = 0.1;
  double viscous_stiffness = 5;  ///< at the reference temperature
  double viscous_softening = 0.1;
  double viscosity = 100;  ///< at the reference temperature
  double activation_temperature = 10;
  double conductance = 10;
  double reference_temperature = 300;
  double ambient_temperature = 300;
  Eigen::Vector2d position{3, 0};
  Eigen::Vector2d momentum{0, 1};
};

/// A mass in the plane on a thermo-visco-elastic spring, which exchanges heat with a reservoir.
/// From `start()` it is a gradient problem in (q, p, viscous strain, heat, the reservoir's
/// entropy). From `motion()` it is a Lagrangian one in (q, viscous strain, thermacy, the
/// reservoir's entropy), where the thermacy is the variable whose rate is the temperature.
template <ThermalVariable Heat = ThermalVariable::temperature>
class Pendulum {
 public:
  /// It is stated in two forms, and each leaves out the members of the other.
  static constexpr HelperNames helpers{"energy",     "entropies",  "thermal", "channels",
                                       "invariants", "lagrangian", "strains", "force"};

  using State = Eigen::Matrix<double, 7, 1>;
  using Coordinates = Eigen::Matrix<double, 5, 1>;

  explicit Pendulum(const PendulumParameters& parameters = {}) : p_(parameters) {
    detail::check_spring(p_.spring);
    check_parameter("viscous_coupling", p_.viscous_coupling, p_.viscous_coupling >= 0,
                    "at least 0");
    detail::check_positive("viscous_stiffness", p_.viscous_stiffness);
    check_parameter("viscous_softening", p_.viscous_softening);
    detail::check_positive("viscosity", p_.viscosity);
    check_parameter("activation_temperature", p_.activation_temperature);
    check_parameter("conductance", p_.conductance, p_.conductance >= 0, "at least 0");
    detail::check_positive("reference_temperature", p_.reference_temperature);
    detail::check_positive("ambient_temperature", p_.ambient_temperature);
    detail::check_positive("the length of the spring", p_.position.norm());
    check_parameter("momentum", p_.momentum.norm());
  }

  [[nodiscard]] const PendulumParameters& parameters() const { return p_; }

  [[nodiscard]] State start() const {
    double heat = p_.spring.start_temperature;
    if (Heat == ThermalVariable::entropy) heat = entropy_at(p_.position.norm(), 0.0, heat);
    return State{{p_.position[0], p_.position[1], p_.momentum[0], p_.momentum[1], 0, heat, 0}};
  }

  /// The rates of the viscous strain and of the reservoir's entropy are found by the run.
  [[nodiscard]] Motion<Coordinates> motion() const {
    const Eigen::Vector2d v = p_.momentum / p_.spring.mass;
    return {Coordinates{{p_.position[0], p_.position[1], 0, 0, 0}},
            Coordinates{{v[0], v[1], 0, p_.spring.start_temperature, 0}}};
  }

  [[nodiscard]] PendulumReadings<1> readings(const State& z) const {
    return read(z, temperature_of(std::hypot(z[0], z[1]), z[4], z[5]));
  }
  [[nodiscard]] PendulumReadings<1> readings(const Eigen::Matrix<double, 10, 1>& y) const {
    const double m = p_.spring.mass;
    return read(State{{y[0], y[1], m * y[5], m * y[6], y[2], 0, y[4]}}, y[8]);
  }

  // The gradient form.

  static auto invariants(const auto& z) {
    return std::array{z[0] * z[0] + z[1] * z[1], z[2] * z[2] + z[3] * z[3], z[4], z[5], z[6]};
  }
  auto energy(const auto& x) const {
    using std::sqrt;
    const auto length = sqrt(x[0]);
    return x[1] / (2 * p_.spring.mass) + p_.ambient_temperature * x[4] +
           internal_energy(length, x[2], temperature_of(length, x[2], x[3]));
  }
  auto entropies(const auto& x) const {
    using std::sqrt;
    return std::array{Heat == ThermalVariable::entropy ? x[3] : entropy_at(sqrt(x[0]), x[2], x[3]),
                      x[4]};
  }
  static std::array<int, 2> thermal() { return {5, 6}; }
  static Eigen::Matrix<double, 7, 7> poisson() {
    Eigen::Matrix<double, 7, 7> matrix = Eigen::Matrix<double, 7, 7>::Zero();
    matrix(0, 2) = matrix(1, 3) = 1;
    matrix(2, 0) = matrix(3, 1) = -1;
    return matrix;
  }
  void channels(const auto& /*z*/, auto& add) const {
    add.dashpot(4, 0, 1 / viscosity_at(add.temperature(0)));
    add.conduction(0, 1, p_.conductance);
  }

  // The Lagrangian form. Averaging the length, and not the position, keeps long steps stable.

  static auto strains(const auto& q) {
    using std::sqrt;
    return sqrt(q[0] * q[0] + q[1] * q[1]);
  }
  auto lagrangian(const auto& q, const auto& v, const auto& length) const {
    return p_.spring.mass / 2 * (v[0] * v[0] + v[1] * v[1]) - free_energy(length[0], q[2], v[3]);
  }
  void force(double /*t*/, const auto& /*q*/, const auto& v, auto& f) const {
    const auto heat_flow = p_.conductance * (v[3] - p_.ambient_temperature);
    f[2] = -viscosity_at(v[3]) * v[2];
    f[3] = (-f[2] * v[2] - heat_flow) / v[3];
    f[4] = heat_flow / p_.ambient_temperature - v[4];
  }

 private:
  template <class Number>
  Number viscosity_at(const Number& temperature) const {
    using std::exp;
    return p_.viscosity *
           exp(p_.activation_temperature * (1 / temperature - 1 / p_.reference_temperature));
  }

  template <class Number>
  Number free_energy(const Number& length, const Number& viscous, const Number& temperature) const {
    using std::log;
    const ThermalSpring& spring = p_.spring;
    const Number strain = log(length / spring.rest_length);
    const Number rise = temperature - p_.reference_temperature;
    const Number stiffness = spring.stiffness - spring.softening * rise;
    const Number elastic = detail::spring_free_energy(spring, p_.reference_temperature, stiffness,
                                                      strain, temperature);
    const Number tension = (stiffness * strain - spring.coupling * rise) / length;
    return (1 + p_.viscous_coupling) * elastic +
           viscous * ((p_.viscous_stiffness - p_.viscous_softening * rise) * viscous -
                      p_.viscous_coupling * tension);
  }

  /// The entropy at the reference temperature.
  template <class Number>
  Number strain_entropy(const Number& length, const Number& viscous) const {
    using std::log;
    const ThermalSpring& spring = p_.spring;
    const Number strain = log(length / spring.rest_length);
    return (1 + p_.viscous_coupling) * (spring.softening * strain / 2 + spring.coupling) * strain +
           viscous * (p_.viscous_softening * viscous -
                      p_.viscous_coupling * (spring.softening * strain + spring.coupling) / length);
  }

  [[nodiscard]] double heat_capacity() const {
    return (1 + p_.viscous_coupling) * p_.spring.heat_capacity;
  }

  template <class Number>
  Number entropy_at(const Number& length, const Number& viscous, const Number& temperature) const {
    using std::log;
    return strain_entropy(length, viscous) +
           heat_capacity() * log(temperature / p_.reference_temperature);
  }

  template <class Number>
  Number temperature_of(const Number& length, const Number& viscous, const Number& heat) const {
    using std::exp;
    if (Heat == ThermalVariable::temperature) return heat;
    return p_.reference_temperature *
           exp((heat - strain_entropy(length, viscous)) / heat_capacity());
  }

  template <class Number>
  Number internal_energy(const Number& length, const Number& viscous,
                         const Number& temperature) const {
    return free_energy(length, viscous, temperature) +
           temperature * entropy_at(length, viscous, temperature);
  }

  [[nodiscard]] PendulumReadings<1> read(const State& z, double temperature) const {
    const double length = std::hypot(z[0], z[1]);
    return {.positions = {z[0], z[1], 0},
            .momenta = {z[2], z[3], 0},
            .temperatures = Eigen::Matrix<double, 1, 1>{temperature},
            .energy = (z[2] * z[2] + z[3] * z[3]) / (2 * p_.spring.mass) +
                      internal_energy(length, z[4], temperature) + p_.ambient_temperature * z[6],
            .entropy = entropy_at(length, z[4], temperature) + z[6],
            .angular_momentum = {0, 0, z[0] * z[3] - z[1] * z[2]}};
  }

  PendulumParameters p_;
};

}  // namespace marcher::models
