#pragma once

// The beam for RADAU5: the same right-hand side and the same exact Jacobian as marcher's Radau
// gets, with the unknowns node by node in the order that makes the band narrowest.

#include <algorithm>
#include <cstdlib>

#include <marcher/marcher.hpp>
#include <marcher/models/beam.hpp>

#include "peers/model.hpp"

namespace bench {

class BandedBeam {
 public:
  /// RADAU5's callbacks can only reach an object with static storage.
  static BandedBeam& instance() {
    static BandedBeam beam;
    return beam;
  }

  [[nodiscard]] Model model(double end_time) {
    Model model{.start = y_, .end_time = end_time, .rhs = rhs, .jacobian = jacobian};
    scatter(marcher::consistent_start(beam_, beam_.start(), {0.0, end_time}).state,
            model.start.data());
    model.mass = Eigen::MatrixXd::Zero(y_.size(), y_.size());
    marcher::detail::for_each_entry(system_.mass(), [&](auto row, auto column, double entry) {
      model.mass(place_[row], place_[column]) = entry;
    });
    model.half_bandwidth = 0;
    for_each_derivative(0, model.start.data(), [&](int row, int column, double) {
      model.half_bandwidth = std::max(*model.half_bandwidth, std::abs(row - column));
    });
    return model;
  }

  /// RADAU5's state in the order of the fields.
  const Eigen::VectorXd& gathered(const double* y) {
    for (Eigen::Index index = 0; index < y_.size(); ++index) y_[index] = y[place_[index]];
    return y_;
  }

 private:
  using Beam = marcher::models::Beam;
  using Lowering = marcher::detail::Lowering<Beam, Beam::Start>;
  using View = marcher::detail::LoweredProblem<Beam, Beam::Start>;

  /// A node holds 4 of its positions, then V, its velocities and T, then the other 5 positions.
  BandedBeam() {
    const int inner = beam_.parameters().elements - 1;
    for (int node = 0; node < inner; ++node) {
      place_[node] = 20 * node + 4;
      place_[inner + 1 + 18 * inner + node] = 20 * node + 14;
      for (int part = 0; part < 9; ++part) {
        place_[inner + 1 + 9 * node + part] = 20 * node + (part < 4 ? part : part + 11);
        place_[inner + 1 + 9 * (inner + node) + part] = 20 * node + 5 + part;
      }
    }
    place_[inner] = 20 * inner;
  }

  void scatter(const Eigen::VectorXd& values, double* target) const {
    for (Eigen::Index index = 0; index < y_.size(); ++index) target[place_[index]] = values[index];
  }

  void for_each_derivative(double t, const double* y, auto&& visit) {
    static_cast<void>(system_.linearise(t, gathered(y), f_, 1));
    marcher::detail::for_each_entry(system_.jacobian(), [&](auto row, auto column, double entry) {
      visit(place_[row], place_[column], entry);
    });
  }

  static void rhs(const int* /*size*/, const double* t, const double* y, double* f,
                  double* /*reals*/, int* /*integers*/) {
    BandedBeam& self = instance();
    self.system_.rhs(*t, self.gathered(y), self.f_);
    self.scatter(self.f_, f);
  }

  static void jacobian(const int* size, const double* t, const double* y, const int* /*lower*/,
                       const int* upper, double* entries, const int* stride, double* /*reals*/,
                       int* /*integers*/) {
    std::fill_n(entries, *size * *stride, 0.0);
    instance().for_each_derivative(*t, y, [&](int row, int column, double entry) {
      entries[row - column + *upper + column * *stride] = entry;
    });
  }

  Beam beam_;
  Eigen::VectorXd y_ = beam_.start().joined();
  Eigen::VectorXd f_ = y_;
  Eigen::VectorXi place_{y_.size()};
  marcher::detail::System<View, Eigen::VectorXd> system_{
      Lowering::view(beam_, 0.0, Eigen::VectorXd(), beam_.start()), y_.size(), 1e-6, 1e-9};
};

}  // namespace bench
