#pragma once

// Small machines for the tests of the electromechanical form.

#include <cmath>
#include <functional>
#include <vector>

#include <marcher/driver/solve.hpp>
#include <marcher/methods/electromechanical/predictor_corrector.hpp>

namespace machines {

using Eigen::MatrixXd;
using Eigen::VectorXd;

/// Every member of the form as data, so that all tests share one instantiation. Its signatures are
/// of plain doubles, so its derivatives are differences.
struct Any {
  MatrixXd fixed_inductance{};
  MatrixXd material{};
  MatrixXd masses{};
  std::vector<marcher::RigidBody> bodies{};
  std::vector<marcher::CircuitPair> blocks{};
  VectorXd release{};
  int imposed = 0;
  std::function<void(Eigen::Index, const VectorXd&, MatrixXd&)> block_at{};
  std::function<void(const VectorXd&, MatrixXd&)> resistance_at = [](auto&, auto&) {};
  std::function<void(double, VectorXd&)> voltages_at = [](double, auto&) {};
  std::function<void(double, VectorXd&)> imposed_at = [](double, auto&) {};
  std::function<void(const VectorXd&, const VectorXd&, VectorXd&)> force_at = [](auto&, auto&,
                                                                                 auto&) {};
  std::function<marcher::Separation(Eigen::Index, const VectorXd&)> separation_at{};
  std::function<void(const marcher::ElasticStep&, VectorXd&, VectorXd&)> elastic = [](auto&, auto&,
                                                                                      auto&) {};
  marcher::MotionAndCurrents initial{};

  const MatrixXd& inductance() const { return fixed_inductance; }
  const MatrixXd& magnetisation() const { return material; }
  const MatrixXd& mass() const { return masses; }
  const auto& rigid_bodies() const { return bodies; }
  const auto& pairs() const { return blocks; }
  VectorXd release_time() const {
    return release.size() > 0 ? release : VectorXd::Zero(initial.v.size());
  }
  int imposed_count() const { return imposed; }
  void mutual(Eigen::Index pair, const VectorXd& q, MatrixXd& block) const {
    block_at(pair, q, block);
  }
  void resistance(const VectorXd& q, MatrixXd& matrix) const { resistance_at(q, matrix); }
  void voltages(double t, VectorXd& e) const { voltages_at(t, e); }
  void imposed_currents(double t, VectorXd& currents) const { imposed_at(t, currents); }
  void force(double /*t*/, const VectorXd& q, const VectorXd& v, VectorXd& f) const {
    force_at(q, v, f);
  }
  marcher::Separation separation(Eigen::Index pair, const VectorXd& q) const {
    return separation_at(pair, q);
  }
  void elastic_solve(const marcher::ElasticStep& step, VectorXd& q, VectorXd& v) const {
    elastic(step, q, v);
  }
};

inline VectorXd vector(std::initializer_list<double> values) {
  VectorXd result(std::ssize(values));
  std::copy(values.begin(), values.end(), result.data());
  return result;
}

/// A square matrix, row by row.
inline MatrixXd matrix(std::initializer_list<std::initializer_list<double>> values) {
  return MatrixXd(values);
}

inline double distance(const VectorXd& left, const VectorXd& right) {
  double largest = 0;
  for (Eigen::Index row = 0; row < left.size(); ++row) {
    const double difference = std::abs(left[row] - right[row]);
    if (!(difference <= largest)) largest = difference;
  }
  return largest;
}

/// Two driven circuits and an imposed one, on two coupled coordinates. Everything moves.
inline Any actuator() {
  return {.fixed_inductance = matrix({{2, 0}, {0, 1.5}}),
          .masses = matrix({{1, 0.2}, {0.2, 2}}),
          .blocks = {{0, 0, 2, 2}, {0, 2, 2, 1}},
          .imposed = 1,
          .block_at =
              [](Eigen::Index pair, const VectorXd& q, MatrixXd& block) {
                if (pair == 0) {
                  block(0, 0) = 0.5 * std::sin(q[0]);
                  block(0, 1) = block(1, 0) = 0.4 * std::cos(q[0] - q[1]);
                } else {
                  block(0) = 1 / (1 + q[0] * q[0]);
                  block(1) = 0.3 * std::sin(q[0] * q[1]);
                }
              },
          .resistance_at =
              [](const VectorXd& q, MatrixXd& r) {
                r(0, 0) = 1 + 0.5 * q[1] * q[1];
                r(1, 1) = 0.7;
                r(0, 1) = r(1, 0) = -0.2;
              },
          .voltages_at = [](double t, VectorXd& e) { e[1] = 2 * std::cos(2 * t); },
          .imposed_at = [](double t, VectorXd& currents) { currents[0] = 1 + std::sin(3 * t); },
          .force_at =
              [](const VectorXd& q, const VectorXd& v, VectorXd& f) {
                f[0] = -q[0] - 0.3 * v[0];
                f[1] = -std::sin(q[1]);
              },
          .separation_at = [](Eigen::Index, const VectorXd& q) -> marcher::Separation {
            return {{q[0], q[1], 1}};
          },
          .initial = {vector({0.5, -0.3}), vector({0.4, 0.6}), vector({1, -0.5})}};
}

inline marcher::Solution<> march(const Any& machine, double end,
                                 const marcher::PredictorCorrector& method,
                                 const marcher::Options<>& options) {
  return marcher::solve(machine, machine.initial, {0, end}, method, options);
}

}  // namespace machines
