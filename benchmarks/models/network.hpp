#pragma once

#include <Eigen/Core>
#include <array>
#include <cmath>
#include <random>
#include <string_view>
#include <vector>

namespace problems {

/// Random mass-action kinetics, with rates over eight decades. Most reactions join species that are
/// near each other in the list, and a third of them turn one of a few hubs into another.
template <int Species, unsigned Seed = 1, int Hubs = 3>
struct Network {
  using Vector = Eigen::VectorXd;
  static constexpr double end_time = 10.0;
  static constexpr double rho = 1e-3;

  /// `from` turns into `to`. A reaction of first order has -1 in the second places.
  struct Reaction {
    std::array<int, 2> from;
    std::array<int, 2> to;
    double rate;
  };

  void rhs(auto /*t*/, const auto& y, auto& f) const {
    f.setZero();
    for (const auto& [from, to, rate] : reactions) {
      auto flow = rate * y[from[0]];
      if (from[1] >= 0) {
        flow *= y[from[1]];
        f[from[1]] -= flow;
        f[to[1]] += flow;
      }
      f[from[0]] -= flow;
      f[to[0]] += flow;
    }
  }

  void fill_jacobian(const double* y, auto& matrix) const {
    for (const auto& [from, to, rate] : reactions) {
      const int order = from[1] < 0 ? 1 : 2;
      for (int by = 0; by < order; ++by) {
        const double slope = order == 1 ? rate : rate * y[from[1 - by]];
        for (int place = 0; place < order; ++place) {
          matrix(from[place], from[by]) -= slope;
          matrix(to[place], from[by]) += slope;
        }
      }
    }
  }

  static Vector start() {
    return Vector::NullaryExpr(Species,
                               [](Eigen::Index i) { return i < Hubs || i % 4 == 0 ? 1.0 : 0.0; });
  }

  static inline const std::vector<Reaction> reactions = [] {
    std::mt19937 random(Seed);
    const auto below = [&](int count) { return static_cast<int>(random() % count); };
    const auto near = [&](int i) {
      return Hubs + (i - Hubs + 1 + below(below(8) == 0 ? Species : 8)) % (Species - Hubs);
    };
    const auto rate = [&] { return std::pow(10.0, below(800) / 100.0 - 2); };
    std::vector<Reaction> all;
    for (int i = Hubs; i < Species; ++i) {
      all.push_back({{i, below(Hubs)}, {near(i), below(Hubs)}, rate()});
      all.push_back({{near(i), -1}, {i, -1}, rate()});
      if (i % 2 == 0) all.push_back({{i, near(i)}, {near(i), near(i)}, rate()});
    }
    return all;
  }();
};

struct Network20 : Network<20> {
  static constexpr std::string_view name = "NETWORK-20";
};
struct Network80 : Network<80> {
  static constexpr std::string_view name = "NETWORK-80";
};
struct Network500 : Network<500> {
  static constexpr std::string_view name = "NETWORK-500";
};

}  // namespace problems
