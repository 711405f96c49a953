#pragma once

// Models that only confirm a figure. Nothing may be tuned on them.

#include <Eigen/Core>
#include <cmath>
#include <string_view>

namespace problems {

using std::cos, std::exp, std::sin, std::sqrt;

/// An enzyme that binds fast, works slowly, and is inhibited by its product.
struct Enzyme {
  using Vector = Eigen::Vector<double, 5>;
  static constexpr std::string_view name = "ENZYME";
  static constexpr double end_time = 300.0;
  static constexpr double rho = 1e-4;

  void rhs(auto /*t*/, const auto& y, auto& f) const {
    const auto binding = 1e6 * y[0] * y[1] - 2e3 * y[2];
    const auto inhibition = 3e4 * y[1] * y[3] - 5e2 * y[4];
    f[0] = -binding;
    f[1] = 2.0 * y[2] - binding - inhibition;
    f[2] = binding - 2.0 * y[2];
    f[3] = 2.0 * y[2] - inhibition;
    f[4] = inhibition;
  }
  static Vector start() { return Vector{1.0, 5e-3, 0.0, 0.0, 0.0}; }
};

/// Point kinetics with six groups of delayed neutrons, a moving rod and feedback from heat.
struct Reactor {
  using Vector = Eigen::Vector<double, 8>;
  static constexpr std::string_view name = "REACTOR";
  static constexpr double end_time = 100.0;
  static constexpr double rho = 1.0;

  void rhs(auto t, const auto& y, auto& f) const {
    constexpr double shares[] = {2.15e-4, 1.424e-3, 1.274e-3, 2.568e-3, 7.48e-4, 2.73e-4};
    constexpr double decays[] = {0.0124, 0.0305, 0.111, 0.301, 1.14, 3.01};
    f[0] = 1e5 * (0.004 * sin(0.3 * t) - 1e-3 * y[7]) * y[0];
    for (int i = 0; i < 6; ++i) {
      f[0] += 1e5 * shares[i] * (y[i + 1] - y[0]);
      f[i + 1] = decays[i] * (y[0] - y[i + 1]);
    }
    f[7] = 0.2 * (y[0] - 1.0 - y[7]);
  }
  static Vector start() { return Vector{1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 0.0}; }
};

/// A ring of 16 cells that fire by a cusp catastrophe (after Zeeman 1972).
struct Nerve {
  using Vector = Eigen::Vector<double, 48>;
  static constexpr std::string_view name = "CUSP";
  static constexpr double end_time = 1.1;
  static constexpr double rho = 1.0;

  void rhs(auto /*t*/, const auto& y, auto& f) const {
    for (int i = 0; i < 48; i += 3) {
      const auto spread = [&](int k) {
        return (256.0 / 144) * (y[(i + 45 + k) % 48] - 2.0 * y[i + k] + y[(i + 3 + k) % 48]);
      };
      const auto u = (y[i] - 0.7) * (y[i] - 1.3);
      const auto v = u / (u + 0.1);
      f[i] = spread(0) - 1e4 * (y[i] * (y[i] * y[i] + y[i + 1]) + y[i + 2]);
      f[i + 1] = spread(1) + y[i + 2] + 0.07 * v;
      f[i + 2] =
          spread(2) + (1.0 - y[i + 1] * y[i + 1]) * y[i + 2] - y[i + 1] - 0.4 * y[i] + 0.035 * v;
    }
  }
  static Vector start() {
    return Vector::NullaryExpr([](Eigen::Index i) {
      const double angle = 0.1309 * static_cast<double>(i - i % 3 + 3);
      return i % 3 == 0 ? 0.0 : i % 3 == 1 ? -2 * cos(angle) : 2 * sin(angle);
    });
  }
};

/// Ten turns of an orbit with eccentricity 0.6.
struct Kepler {
  using Vector = Eigen::Vector<double, 4>;
  static constexpr std::string_view name = "KEPLER";
  static constexpr double end_time = 62.8;
  static constexpr double rho = 1.0;

  void rhs(auto /*t*/, const auto& y, auto& f) const {
    const auto square = y[0] * y[0] + y[1] * y[1];
    const auto pull = -1.0 / (square * sqrt(square));
    f[0] = y[2];
    f[1] = y[3];
    f[2] = pull * y[0];
    f[3] = pull * y[1];
  }
  static Vector start() { return Vector{0.4, 0.0, 0.0, 2.0}; }
};

/// A chain of 16 masses with cubic springs (after Fermi, Pasta, Ulam and Tsingou 1955).
struct Lattice {
  using Vector = Eigen::Vector<double, 32>;
  static constexpr std::string_view name = "LATTICE";
  static constexpr double end_time = 50.0;
  static constexpr double rho = 1.0;

  void rhs(auto /*t*/, const auto& y, auto& f) const {
    const auto force = [](const auto& strain) { return strain * (1.0 + strain * strain); };
    for (int i = 0; i < 16; ++i) {
      f[i] = y[16 + i];
      f[16 + i] = force(i == 15 ? -y[i] : y[i + 1] - y[i]) - force(i == 0 ? y[i] : y[i] - y[i - 1]);
    }
  }
  static Vector start() { return Vector::Unit(3); }
};

/// A burster (Hindmarsh and Rose 1984), seen through a fast electrode while it spikes.
struct Neuron {
  using Vector = Eigen::Vector<double, 4>;
  static constexpr std::string_view name = "BURSTER";
  static constexpr double end_time = 300.0;
  static constexpr double rho = 1.0;

  void rhs(auto /*t*/, const auto& y, auto& f) const {
    f[0] = y[1] + y[0] * y[0] * (3.0 - y[0]) - y[2] + 2.0;
    f[1] = 1.0 - 5.0 * y[0] * y[0] - y[1];
    f[2] = 0.006 * (4.0 * (y[0] + 1.6) - y[2]);
    f[3] = exp(3.0 * y[0] + 4.0) * (y[0] - y[3]);
  }
  static Vector start() { return Vector{-1.6, -10.0, 2.0, 0.0}; }
};

}  // namespace problems
