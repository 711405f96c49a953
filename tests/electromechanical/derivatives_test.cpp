// Automatic derivatives of an electromechanical problem, against differences and a closed form.

#include <doctest/doctest.h>

#include <array>
#include <cmath>
#include <functional>

#include <marcher/forms/electromechanical/view.hpp>

namespace {

using Eigen::VectorXd;

/// A loop whose normal is the z axis of a free body, in a field along y that grows with q[0] and
/// with the body's height.
struct Loop {
  static double inductance() { return 2; }
  static double resistance() { return 3; }
  static double mass() { return 4; }
  static std::array<marcher::RigidBody, 1> rigid_bodies() {
    return {{{1, Eigen::Matrix3d{{5, 0, 0}, {0, 5, 0}, {0, 0, 5}}}}};
  }
  static std::array<marcher::CircuitPair, 1> pairs() { return {{{0, 1}}}; }
  static void mutual(Eigen::Index /*pair*/, const auto& q, auto& block) {
    block(0, 0) = q[0] * q[3] * 2 * (q[6] * q[7] - q[4] * q[5]);
  }
  static int imposed_count() { return 1; }
  static void imposed_currents(auto t, auto& currents) { currents[0] = t * t; }
};

struct LoopWithRate : Loop {
  static void imposed_currents(double t, VectorXd& currents, VectorXd& rate) {
    currents[0] = t * t;
    rate[0] = 2 * t;
  }
};

template <class Problem>
void check_rates(Problem problem, double tolerance) {
  // Turned by 0.6 about x and turning at 0.7, so the coupling is -q[0] height sin(0.6).
  const marcher::MotionAndCurrents start{VectorXd{{2, 0, 0, 3, std::cos(0.3), std::sin(0.3), 0, 0}},
                                         VectorXd{{0.1, 0, 0, 0.2, 0.7, 0, 0}}, VectorXd{{1.5}}};
  using Lowering = marcher::detail::Lowering<Problem, marcher::MotionAndCurrents>;
  const VectorXd y = Lowering::state(start);
  VectorXd f = y;
  Lowering::view(problem, 1, y, start).rhs(1, y, f);
  const double sine = std::sin(0.6);
  const double by_angle = -6 * std::cos(0.6);
  const double motional = -3 * sine * 0.1 - 2 * sine * 0.2 + by_angle * 0.7;
  CHECK(std::abs(f[8] - 1.5 * -3 * sine / 4) < tolerance);
  CHECK(std::abs(f[11] - 1.5 * -2 * sine) < tolerance);
  CHECK(std::abs(f[12] - 1.5 * by_angle / 5) < tolerance);
  CHECK(std::abs(f[15] - (-3 * 1.5 - motional + 6 * sine * 2) / 2) < tolerance);
}

TEST_CASE("force, torque and motional voltage follow from the inductance, however it is derived") {
  Loop loop;
  check_rates(std::ref(loop), 1e-14);
  check_rates(LoopWithRate{}, 1e-14);
  check_rates(marcher::with_differences(loop), 1e-7);
}

}  // namespace
