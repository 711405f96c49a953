#pragma once

// Three fields with a closed form, q = sin t, T = exp(-t) and z = 1 + cos(t) / 2. Each term that
// couples them vanishes on it. All three are nonlinear and depend on time.

#include <cmath>

#include <marcher/marcher.hpp>

namespace oscillator {

using One = Eigen::Vector<double, 1>;

/// How often each field was called with plain numbers, and with dual ones.
struct Calls {
  std::array<int, 3> plain{};
  std::array<int, 3> dual{};
};

struct Counted {
  void count(int field, const auto& f) const {
    if (calls == nullptr) return;
    ++(std::same_as<decltype(f[0] + 1), double> ? calls->plain : calls->dual)[field];
  }
  Calls* calls = nullptr;
};

struct Spring : Counted {
  static constexpr int order = 2;
  static constexpr const char* name = "spring";
  [[nodiscard]] static One mass() { return One{2.0}; }
  void rhs(double t, const auto& q, const auto& v, const auto& heat, const auto& z, auto& f) const {
    count(0, f);
    f[0] = -2 * q[0] + z[0] * z[0] - (1 + v[0] / 2) * (1 + std::cos(t) / 2) +
           q[0] * (heat[0] - std::exp(-t));
  }
};

struct Heat : Counted {
  static constexpr int order = 1;
  static constexpr const char* name = "heat";
  void rhs(double t, const auto& q, const auto& v, const auto& heat, const auto& z, auto& f) const {
    count(1, f);
    f[0] = -heat[0] * (q[0] * q[0] + v[0] * v[0]) + z[0] - 1 - std::cos(t) / 2;
  }
};

struct Gauge : Counted {
  static constexpr int order = 0;
  static constexpr const char* name = "gauge";
  void rhs(double t, const auto& q, const auto& v, const auto& heat, const auto& z, auto& f) const {
    count(2, f);
    const auto root = 1 + v[0] / 2;
    f[0] = z[0] * z[0] * z[0] - root * root * root + z[0] * (heat[0] - std::exp(-t)) +
           offset * (q[0] * q[0] + 1);
  }
  double offset = 0;
};

using Problem = marcher::CoupledFields<Spring, Heat, Gauge>;

inline Problem problem(Calls* calls = nullptr) { return Problem({{calls}}, {{calls}}, {{calls}}); }

inline auto start(double guess = 1) {
  return marcher::FieldValues{marcher::Motion{One{0.0}, One{1.0}}, One{1.0}, One{guess}};
}

inline Eigen::Vector4d exact(double t) {
  return {std::sin(t), std::cos(t), std::exp(-t), 1 + std::cos(t) / 2};
}

inline marcher::Solution<> run(const auto& method, marcher::Options<> options,
                               Calls* calls = nullptr) {
  return marcher::solve(problem(calls), start(), {0.0, 2.0}, method, std::move(options));
}

}  // namespace oscillator
