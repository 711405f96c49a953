#pragma once

// The integral A-V formulation for long conductors (Brault 2015, chapters 3 and 9). For cells of
// area S_k that carry the currents i_k,
//
//     sum_l L_kl i_l' + E(i_k / S_k) = u - dA_ext/dt,    L_kl = -(mu0 / 2 pi) <ln(|r - r'| / R)>,
//
// where u = -dV/dz belongs to the cell's conductor, and <> is the mean over both cells. Only the
// conductors are meshed. Units are SI.

#include <Eigen/Core>
#include <Eigen/Geometry>
#include <Eigen/SparseCore>
#include <cmath>
#include <numbers>
#include <optional>
#include <string>
#include <vector>

#include <marcher/models/conductors/patch_integrals.hpp>
#include <marcher/models/cross_section.hpp>
#include <marcher/models/material.hpp>
#include <marcher/models/waveform.hpp>

namespace marcher::models {

/// At most one of `current` and `voltage` is given. With neither, no net current flows.
struct Conductor {
  CrossSection section{};
  Material material = PowerLaw{};
  std::optional<Waveform> current{};  ///< in A; makes the problem a DAE of index 2
  std::optional<Waveform> voltage{};  ///< u = -dV/dz, in V/m
};

/// The uniform flux density B = amplitude(t) direction, in T, with A = Bx y - By x.
struct AppliedField {
  Eigen::Vector2d direction;
  Waveform amplitude;
};

struct IntegralSetup {
  std::vector<Conductor> conductors{};
  std::vector<AppliedField> applied{};  ///< a sum of terms
  /// R, the distance at which the net current returns. It must exceed the extent of the
  /// conductors. With imposed currents it shifts u and leaves J alone.
  double return_radius = 1.0;
};

/// The unknowns are the cells' currents, conductor by conductor, and then u for each conductor
/// whose current is imposed.
class IntegralConductors {
 public:
  explicit IntegralConductors(const IntegralSetup& setup) : applied_(setup.applied) {
    check(setup);
    std::vector<Cell> cells;
    for (const Conductor& conductor : setup.conductors) add_conductor(conductor, cells);
    unknowns_ = std::ssize(cells);
    for (Part& part : parts_) {
      if (part.row >= 0) part.row = unknowns_++;
    }
    assemble_inductance(cells, setup);
  }

  template <class Time, class Vector>
  void rhs(const Time& t, const Vector& y, Vector& f) const {
    using Number = typename Vector::Scalar;
    for (const Part& part : parts_) {
      const Number drive = part.drive(t);
      const Number voltage = part.row < 0 ? drive : y[part.row];
      Number total = 0;
      for (Eigen::Index k = part.first; k < part.end; ++k) {
        f[k] = voltage - part.material.electric_field(Number(y[k] / areas_[k]));
        total += y[k];
      }
      if (part.row >= 0) f[part.row] = total - drive;
    }
    for (const auto& [direction, amplitude] : applied_) {
      const auto rate = amplitude.rate(t);
      for (Eigen::Index k = 0; const Eigen::Vector2d& centre : centroids_) {
        f[k++] -= (direction.x() * centre.y() - direction.y() * centre.x()) * rate;
      }
    }
  }

  void jacobian(double /*t*/, const Eigen::VectorXd& y, Eigen::SparseMatrix<double>& matrix) const {
    if (matrix.nonZeros() == 0) {
      Eigen::VectorXi room = Eigen::VectorXi::Constant(unknowns_, 2);
      for (const Part& part : parts_) {
        if (part.row >= 0) room[part.row] = static_cast<int>(part.end - part.first);
      }
      matrix.resize(unknowns_, unknowns_);
      matrix.reserve(room);
    }
    for (const Part& part : parts_) {
      for (Eigen::Index k = part.first; k < part.end; ++k) {
        matrix.coeffRef(k, k) =
            -part.material.differential_resistivity(y[k] / areas_[k]) / areas_[k];
        if (part.row >= 0) matrix.coeffRef(k, part.row) = matrix.coeffRef(part.row, k) = 1;
      }
    }
  }

  /// L, in H/m, with a row and a column of zeros for each imposed current.
  [[nodiscard]] const Eigen::MatrixXd& mass() const { return inductance_; }

  [[nodiscard]] Eigen::VectorXi indices() const {
    Eigen::VectorXi index = Eigen::VectorXi::Constant(unknowns_, 2);
    index.head(std::ssize(areas_)).setOnes();
    return index;
  }

  [[nodiscard]] Eigen::Index unknowns() const { return unknowns_; }
  /// The state with no current.
  [[nodiscard]] Eigen::VectorXd start() const { return Eigen::VectorXd::Zero(unknowns_); }

  /// Of every cell.
  [[nodiscard]] const std::vector<double>& areas() const { return areas_; }
  [[nodiscard]] const std::vector<Eigen::Vector2d>& centroids() const { return centroids_; }

  /// J in every cell, in A/m^2.
  [[nodiscard]] Eigen::VectorXd current_density(const Eigen::VectorXd& y) const {
    detail::check_state_size(unknowns_, y.size());
    Eigen::VectorXd density(std::ssize(areas_));
    for (Eigen::Index k = 0; k < density.size(); ++k) density[k] = y[k] / areas_[k];
    return density;
  }

  /// The net current of a conductor, in A.
  [[nodiscard]] double current(const Eigen::VectorXd& y, int conductor) const {
    const Part& part = part_in(y, conductor);
    return y.segment(part.first, part.end - part.first).sum();
  }

  /// u of a conductor, in V/m.
  [[nodiscard]] double voltage(double t, const Eigen::VectorXd& y, int conductor) const {
    const Part& part = part_in(y, conductor);
    return part.row < 0 ? part.drive(t) : y[part.row];
  }

  /// The integral of E J over one conductor or else all, in W/m.
  [[nodiscard]] double power(double /*t*/, const Eigen::VectorXd& y,
                             std::optional<int> conductor = {}) const {
    double sum = 0;
    const int last = conductor.value_or(static_cast<int>(parts_.size()) - 1);
    for (int index = conductor.value_or(0); index <= last; ++index) {
      const Part& part = part_in(y, index);
      for (Eigen::Index k = part.first; k < part.end; ++k) {
        sum += y[k] * part.material.electric_field(y[k] / areas_[k]);
      }
    }
    return sum;
  }

 private:
  /// A conductor's share of the unknowns.
  struct Part {
    Material material;
    Waveform drive;
    Eigen::Index first;
    Eigen::Index end;
    Eigen::Index row;  // of its u, or -1 if u is given
  };

  struct Cell {
    std::string name;
    std::vector<detail::PatchIntegrals> patches;
  };

  static void check(const IntegralSetup& setup) {
    if (setup.conductors.empty()) refuse_input({"there are no conductors"});
    double cells = 0;
    for (int index = 0; const Conductor& conductor : setup.conductors) {
      cells += static_cast<double>(conductor.section.cells.size());
      if (conductor.section.cells.empty()) refuse_input({"conductor ", index, " has no cells"});
      if (conductor.current && conductor.voltage) {
        refuse_input({"conductor ", index, " is given both a current and a voltage"});
      }
      if (conductor.section.is_symmetric && setup.conductors.size() + setup.applied.size() > 1) {
        refuse_input({"the section of conductor ", index, " uses its symmetry, which other ",
                      "conductors or an applied field would break"});
      }
      ++index;
    }
    detail::check_cell_count(cells);
    for (const AppliedField& field : setup.applied) {
      check_parameter("the applied field's direction", field.direction.sum());
    }
  }

  /// The diagonal of the box around all conductors.
  static double extent(const IntegralSetup& setup) {
    Eigen::AlignedBox2d box;
    for (const Conductor& conductor : setup.conductors) {
      for (const auto& cell : conductor.section.cells) {
        for (const Patch& patch : cell) {
          for (const Eigen::Vector2d& corner : patch.corners) box.extend(corner);
        }
      }
    }
    return box.diagonal().norm();
  }

  void add_conductor(const Conductor& conductor, std::vector<Cell>& cells) {
    const Eigen::Index first = std::ssize(cells);
    for (const auto& patches : conductor.section.cells) {
      Cell cell{"cell " + std::to_string(std::ssize(cells) - first) + " of conductor " +
                    std::to_string(parts_.size()),
                {}};
      if (patches.empty()) refuse_input({cell.name, " is empty"});
      double area = 0;
      Eigen::Vector2d moment = Eigen::Vector2d::Zero();
      for (const Patch& patch : patches) {
        const auto& integrals = cell.patches.emplace_back(patch, cell.name);
        area += integrals.area();
        moment += integrals.area() * integrals.centroid();
      }
      areas_.push_back(area);
      centroids_.emplace_back(moment / area);
      cells.push_back(std::move(cell));
    }
    parts_.push_back({conductor.material,
                      conductor.voltage.value_or(conductor.current.value_or(Waveform())), first,
                      std::ssize(cells), conductor.voltage ? -1 : 0});
  }

  /// With symmetry, the first patch of one cell stands for all its images.
  static double mean_logarithm(const Cell& first, const Cell& second, bool is_symmetric) {
    double sum = 0;
    double weight = 0;
    for (const auto& own : first.patches) {
      for (const auto& other : second.patches) {
        const auto mean = &own == &other ? own.mean_logarithm() : own.mean_logarithm(other);
        if (!mean) refuse_input({first.name, " overlaps ", second.name});
        sum += own.area() * other.area() * *mean;
        weight += own.area() * other.area();
      }
      if (is_symmetric) break;
    }
    return sum / weight;
  }

  void assemble_inductance(const std::vector<Cell>& cells, const IntegralSetup& setup) {
    check_parameter("return_radius", setup.return_radius);
    if (setup.return_radius <= extent(setup)) {
      refuse_input({"return_radius must be above the conductors' extent, ", extent(setup),
                    ", but is ", setup.return_radius});
    }
    const bool is_symmetric = setup.conductors[0].section.is_symmetric;
    inductance_.setZero(unknowns_, unknowns_);
    for (Eigen::Index k = 0; k < std::ssize(cells); ++k) {
      for (Eigen::Index l = k; l < std::ssize(cells); ++l) {
        const double mean = mean_logarithm(cells[k], cells[l], is_symmetric);
        inductance_(k, l) = inductance_(l, k) =
            vacuum_permeability / (2 * std::numbers::pi) * (std::log(setup.return_radius) - mean);
      }
    }
  }

  [[nodiscard]] const Part& part_in(const Eigen::VectorXd& y, int conductor) const {
    detail::check_state_size(unknowns_, y.size());
    if (conductor < 0 || conductor >= std::ssize(parts_)) {
      refuse_input({"conductor ", conductor, " is out of range: there are ", parts_.size()});
    }
    return parts_[conductor];
  }

  std::vector<AppliedField> applied_;
  std::vector<Part> parts_;
  std::vector<double> areas_;
  std::vector<Eigen::Vector2d> centroids_;
  Eigen::MatrixXd inductance_;
  Eigen::Index unknowns_ = 0;
};

}  // namespace marcher::models
