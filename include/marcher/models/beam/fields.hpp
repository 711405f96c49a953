#pragma once

// The three fields of the beam. Each reads the voltage, the displacements q = (u, d1, d2), their
// velocities v and the temperature. All equations are divided by the area of the section.

#include <Eigen/SparseCore>
#include <cmath>
#include <string>
#include <vector>

#include <marcher/core/checks.hpp>
#include <marcher/models/beam/element.hpp>

namespace marcher::models::detail::beam {

/// The mass matrix of the hat functions at the inner nodes, with one unknown for each density.
inline Eigen::SparseMatrix<double> hat_mass(const Constants& constants,
                                            const std::vector<double>& densities) {
  const auto count = static_cast<int>(densities.size());
  const int size = count * (constants.elements - 1);
  std::vector<Eigen::Triplet<double>> entries;
  for (int row = 0; row < size; ++row) {
    const double sixth = densities.data()[row % count] * constants.spacing / 6;
    entries.emplace_back(row, row, (constants.lumped_mass ? 6 : 4) * sixth);
    if (constants.lumped_mass || row < count) continue;
    entries.emplace_back(row, row - count, sixth);
    entries.emplace_back(row - count, row, sixth);
  }
  Eigen::SparseMatrix<double> mass(size, size);
  mass.setFromTriplets(entries.begin(), entries.end());
  return mass;
}

/// What the fields share.
struct BeamField {
  /// Why a right-hand side is not finite.
  [[nodiscard]] std::string diagnose(double /*t*/, const auto&... values) const {
    std::string reason;
    for_each_element(constants, values..., [&](int index, const Element<double>& element) {
      for (int point = 0; point < constants.gauss_points && reason.empty(); ++point) {
        const Section<double> section(element, constants.place(point));
        if (marcher::is_finite_number(section.inverse_capacity())) continue;
        reason =
            "element " + std::to_string(index) +
            (section.is_inverted() ? " is inverted" : " is strained until it has no heat capacity");
      }
    });
    return reason;
  }

  Constants constants;
};

/// No charge builds up, and the last node feeds the battery and its resistor.
struct Voltage : BeamField {
  static constexpr int order = 0;
  static constexpr const char* name = "voltage";
  static constexpr bool linear = true;

  void rhs(auto /*t*/, const auto& voltage, const auto& q, const auto& v, const auto& temperature,
           auto& f) const {
    auto* const balance = f.data();
    for_each_element(constants, voltage, q, v, temperature, [&](int index, const auto& element) {
      balance[index] = element.current(0.5);  // its mean, since it is linear along the element
      if (index > 0) balance[index - 1] -= balance[index];
    });
    const int last = constants.elements - 1;
    balance[last] += constants.j_bar - constants.r_bar * voltage[last];
  }
};

/// The momentum of the centre line and of the two directors.
struct Mechanics : BeamField {
  static constexpr int order = 2;
  static constexpr const char* name = "mechanics";

  [[nodiscard]] Eigen::SparseMatrix<double> mass() const {
    std::vector<double> densities(9, constants.density * constants.gyration);
    std::fill_n(densities.begin(), 3, constants.density);
    return hat_mass(constants, densities);
  }

  void rhs(auto /*t*/, const auto& voltage, const auto& q, const auto& v, const auto& temperature,
           auto& f) const {
    using Number = std::remove_cvref_t<decltype(f[0])>;
    Frame<Number> left;
    for_each_element(constants, voltage, q, v, temperature, [&](int index, const auto& element) {
      Frame<Number> right;
      for (int point = 0; point < constants.gauss_points; ++point) {
        add_forces(element, constants.place(point), left, right);
      }
      for (int part = 0; index > 0 && part < 3; ++part) {
        Number* const force = f.data() + 9 * (index - 1) + 3 * part;
        force[0] = constants.weight * left[part].x;
        force[1] = constants.weight * left[part].y;
        force[2] = constants.weight * left[part].z;
      }
      left = right;
    });
  }

 private:
  template <class Number>
  void add_forces(const Element<Number>& element, double s, Frame<Number>& left,
                  Frame<Number>& right) const {
    const auto stress = Section<Number>(element, s).stress();
    const double drag = -constants.damping * constants.gyration;
    const Frame<Number> load{element.current(s) * cross(element.tangent, constants.magnetic) -
                                 constants.damping * element.velocity(0, s),
                             drag * element.velocity(1, s) - stress.lateral[0],
                             drag * element.velocity(2, s) - stress.lateral[1]};
    for (int part = 0; part < 3; ++part) {
      const Triple<Number> pull = element.per_length * stress.axial[part];
      left[part] = left[part] + (1 - s) * load[part] + pull;
      right[part] = right[part] + s * load[part] - pull;
    }
  }
};

/// Joule heat and conduction. Dividing by the heat capacity under the integral keeps the mass
/// matrix constant.
struct Temperature : BeamField {
  static constexpr int order = 1;
  static constexpr const char* name = "temperature";

  [[nodiscard]] Eigen::SparseMatrix<double> mass() const { return hat_mass(constants, {1.0}); }

  void rhs(auto /*t*/, const auto& voltage, const auto& q, const auto& v, const auto& temperature,
           auto& f) const {
    using Number = std::remove_cvref_t<decltype(f[0])>;
    const double resistivity = 1 / constants.sigma;
    Number left = 0;
    for_each_element(constants, voltage, q, v, temperature, [&](int index, const auto& element) {
      const Number flow = constants.conduction * element.per_length * element.temperature_slope;
      Number right = 0;
      for (int point = 0; point < constants.gauss_points; ++point) {
        const double s = constants.place(point);
        const Number scale = constants.weight * Section<Number>(element, s).inverse_capacity();
        const Number current = element.current(s);
        const Number heat = resistivity * current * current;
        left += scale * ((1 - s) * heat + flow);
        right += scale * (s * heat - flow);
      }
      if (index > 0) f.data()[index - 1] = left;
      left = right;
    });
  }
};

}  // namespace marcher::models::detail::beam
