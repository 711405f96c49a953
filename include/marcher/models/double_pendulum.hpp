#pragma once

#include <Eigen/Geometry>
#include <array>
#include <cmath>
#include <limits>

#include <marcher/core/vector.hpp>
#include <marcher/forms/motion.hpp>
#include <marcher/models/thermal_spring.hpp>
#include <marcher/problem/unused_members.hpp>

namespace marcher::models {

/// In SI units. The defaults are those of the second example of Kern et al. (2021).
struct DoublePendulumParameters {
  ThermalSpring inner{.mass = 10,
                      .rest_length = 2,
                      .stiffness = 5000,
                      .softening = 50,
                      .coupling = 20,
                      .heat_capacity = 5000,
                      .start_temperature = 380};
  ThermalSpring outer{.mass = 20,
                      .rest_length = 1,
                      .stiffness = 10000,
                      .softening = 60,
                      .coupling = 20,
                      .heat_capacity = 2000,
                      .start_temperature = 298};
  double conductance = 300;
  double reference_temperature = 300;
  Eigen::Matrix<double, 3, 2> positions{{3, 3}, {0, 1}, {0.5, 1}};  ///< a column for each mass
  Eigen::Matrix<double, 3, 2> momenta{{0, 0}, {10, 0}, {0, -20}};
};

/// Two masses in space on thermo-elastic springs, which exchange heat. From `start()` it is a
/// gradient problem in (q1, q2, p1, p2, the heat of each spring). From `motion()` it is a
/// Lagrangian one in (q1, q2, the thermacy of each spring).
template <ThermalVariable Heat = ThermalVariable::temperature>
class DoublePendulum {
 public:
  /// It is stated in two forms, and each leaves out the members of the other.
  static constexpr HelperNames helpers{"energy",     "entropies",  "thermal", "channels",
                                       "invariants", "lagrangian", "strains", "force"};

  using State = Eigen::Matrix<double, 14, 1>;
  using Coordinates = Eigen::Matrix<double, 8, 1>;

  explicit DoublePendulum(const DoublePendulumParameters& parameters = {}) : p_(parameters) {
    check_parameter("conductance", p_.conductance, p_.conductance >= 0, "at least 0");
    detail::check_positive("reference_temperature", p_.reference_temperature);
    check_parameter("momenta", p_.momenta.norm());
    for (int i = 0; i < 2; ++i) {
      detail::check_spring(spring(i));
      detail::check_positive("the length of a spring",
                             squared_length(Pair(p_.positions).data(), i));
    }
  }

  [[nodiscard]] const DoublePendulumParameters& parameters() const { return p_; }

  [[nodiscard]] State start() const {
    State z;
    std::copy_n(Pair(p_.positions).data(), 6, z.data());
    std::copy_n(Pair(p_.momenta).data(), 6, z.data() + 6);
    for (int i = 0; i < 2; ++i) {
      const double temperature = spring(i).start_temperature;
      z[12 + i] = Heat == ThermalVariable::temperature
                      ? temperature
                      : entropy_at(i, strain_of(i, squared_length(z.data(), i)), temperature);
    }
    return z;
  }

  [[nodiscard]] Motion<Coordinates> motion() const {
    Motion<Coordinates> motion{Coordinates::Zero(), Coordinates::Zero()};
    for (int row = 0; row < 6; ++row) {
      motion.q[row] = Pair(p_.positions).data()[row];
      motion.v[row] = Pair(p_.momenta).data()[row] / spring(row / 3).mass;
    }
    for (int i = 0; i < 2; ++i) motion.v[6 + i] = spring(i).start_temperature;
    return motion;
  }

  [[nodiscard]] PendulumReadings<2> readings(State z) const {
    for (int i = 0; i < 2; ++i) {
      z[12 + i] = temperature_of(i, strain_of(i, squared_length(z.data(), i)), z[12 + i]);
    }
    return read(z);
  }
  [[nodiscard]] PendulumReadings<2> readings(const Eigen::Matrix<double, 16, 1>& y) const {
    State z;
    for (int row = 0; row < 6; ++row) {
      z[row] = y[row];
      z[6 + row] = spring(row / 3).mass * y[8 + row];
    }
    std::copy_n(y.data() + 14, 2, z.data() + 12);
    return read(z);
  }

  // The gradient form.

  static auto invariants(const auto& z) {
    return std::array{squared_length(z.data(), 0),
                      squared_length(z.data(), 1),
                      square(z.data() + 6),
                      square(z.data() + 9),
                      z[12],
                      z[13]};
  }
  auto energy(const auto& x) const {
    const auto part = [&](int i) {
      const auto strain = strain_of(i, x[i]);
      return x[2 + i] / (2 * spring(i).mass) +
             internal_energy(i, strain, temperature_of(i, strain, x[4 + i]));
    };
    return part(0) + part(1);
  }
  auto entropies(const auto& x) const {
    const auto part = [&](int i) {
      return Heat == ThermalVariable::entropy ? x[4 + i]
                                              : entropy_at(i, strain_of(i, x[i]), x[4 + i]);
    };
    return std::array{part(0), part(1)};
  }
  static std::array<int, 2> thermal() { return {12, 13}; }
  void channels(const auto& /*z*/, auto& add) const { add.conduction(0, 1, p_.conductance); }

  // The Lagrangian form. Averaging the lengths, and not the positions, keeps long steps stable.

  static auto strains(const auto& q) {
    using std::sqrt;
    return std::array{sqrt(squared_length(q.data(), 0)), sqrt(squared_length(q.data(), 1))};
  }
  auto lagrangian(const auto& /*q*/, const auto& v, const auto& lengths) const {
    const auto part = [&](int i) {
      return spring(i).mass / 2 * square(v.data() + 3 * i) -
             free_energy(i, strain_of(i, lengths[i] * lengths[i]), v[6 + i]);
    };
    return part(0) + part(1);
  }
  void force(double /*t*/, const auto& /*q*/, const auto& v, auto& f) const {
    const auto heat_flow = p_.conductance * (v[6] - v[7]);
    f[6] = -heat_flow / v[6];
    f[7] = heat_flow / v[7];
  }

 private:
  [[nodiscard]] const ThermalSpring& spring(int i) const { return i == 0 ? p_.inner : p_.outer; }

  template <class Number>
  static Number square(const Number* x) {
    return x[0] * x[0] + x[1] * x[1] + x[2] * x[2];
  }
  template <class Number>
  static Number squared_length(const Number* q, int i) {
    return i == 0 ? square(q) : square(std::array{q[3] - q[0], q[4] - q[1], q[5] - q[2]}.data());
  }
  template <class Number>
  Number strain_of(int i, const Number& squared) const {
    using std::log;
    return log(squared / (spring(i).rest_length * spring(i).rest_length)) / 2;
  }

  template <class Number>
  Number free_energy(int i, const Number& strain, const Number& temperature) const {
    using std::log;
    const double reference = p_.reference_temperature;
    const Number stiffness =
        spring(i).stiffness - spring(i).softening * reference * log(temperature / reference);
    return detail::spring_free_energy(spring(i), reference, stiffness, strain, temperature);
  }
  template <class Number>
  Number entropy_at(int i, const Number& strain, const Number& temperature) const {
    using std::log;
    const Number ratio = temperature / p_.reference_temperature;
    return (spring(i).softening * strain / (2 * ratio) + spring(i).coupling) * strain +
           spring(i).heat_capacity * log(ratio);
  }
  template <class Number>
  Number internal_energy(int i, const Number& strain, const Number& temperature) const {
    return free_energy(i, strain, temperature) + temperature * entropy_at(i, strain, temperature);
  }

  /// Solves c u + a exp(-u) = b for u = ln(temperature / reference). Newton's method falls steadily
  /// onto the root with a positive heat capacity, and two more steps make the derivatives exact.
  template <class Number>
  Number temperature_of(int i, const Number& strain, const Number& heat) const {
    using std::exp;
    if (Heat == ThermalVariable::temperature) return heat;
    const double c = spring(i).heat_capacity;
    const auto correction = [c](const auto& u, const auto& a, const auto& b) {
      const auto softened = a * exp(-u);
      return (c * u + softened - b) / (c - softened);
    };
    const Number a = spring(i).softening / 2 * strain * strain;
    const Number b = heat - spring(i).coupling * strain;
    constexpr int most_iterations = 50;
    double root = static_cast<double>(b) / c;
    for (int iteration = 0; iteration < most_iterations; ++iteration) {
      const double change = correction(root, static_cast<double>(a), static_cast<double>(b));
      root -= change;
      if (std::abs(change) > 1e-12) continue;
      Number u = root - correction(root, a, b);
      u -= correction(u, a, b);
      return p_.reference_temperature * exp(u);
    }
    return std::numeric_limits<double>::quiet_NaN();
  }

  using Pair = Eigen::Matrix<double, 3, 2, Eigen::ColMajor>;

  /// z holds temperatures.
  [[nodiscard]] PendulumReadings<2> read(const State& z) const {
    PendulumReadings<2> all{Pair(z.data()), Pair(z.data() + 6), {z[12], z[13]}};
    for (int i = 0; i < 2; ++i) {
      const double strain = strain_of(i, squared_length(z.data(), i));
      all.energy += square(z.data() + 6 + 3 * i) / (2 * spring(i).mass) +
                    internal_energy(i, strain, z[12 + i]);
      all.entropy += entropy_at(i, strain, z[12 + i]);
      all.angular_momentum += all.positions.col(i).cross(all.momenta.col(i));
    }
    return all;
  }

  DoublePendulumParameters p_;
};

}  // namespace marcher::models
