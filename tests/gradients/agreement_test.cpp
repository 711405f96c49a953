// The adjoint, forward mode and differences of plain runs, on models that none of them has seen.

#include <random>

#include "gradients/common.hpp"

namespace gradient_tests {
namespace {

using marcher::Direction;
using marcher::loss_gradient;
using marcher::sensitivities;

/// A stiff oscillator with an algebraic or fast third unknown, and an event of each kind.
template <class Parameters>
struct Hybrid {
  using Number = typename Parameters::Scalar;
  Parameters p;
  double stiffness;
  bool is_dae;
  Number held = 0;
  bool is_late = false;

  void rhs(auto t, const auto& y, auto& f) const {
    using std::sin, std::tanh;
    const auto drag = y[1] > p[2] / 2 ? 0.1 * y[1] : p[3] * y[1] / 3;
    f[0] = y[1] + held + (t > 1.7 ? 0.2 : 0);
    f[1] = -p[1] * y[2] - drag + (t > 2 * p[4] ? p[5] / 4 : 0 * p[5]) +
           (is_late ? sin(3 * t) / 5 : 0 * t);
    f[2] = stiffness * (y[0] + tanh(p[6] * y[0]) - y[2] - y[2] * y[2] * y[2] / 10);
  }
  [[nodiscard]] Eigen::Matrix3<Number> mass() const {
    return Eigen::Matrix3<Number>{{1, 0, 0}, {p[7] / 5, p[0], 0}, {0, 0, is_dae ? 0.0 : 1.0}};
  }
  [[nodiscard]] EventsFor<Parameters> events() const {
    return {{.condition = [this](double, const auto& y) { return y[1] - p[2] / 2; },
             .direction = Direction::rising,
             .is_switch = true},
            {.condition = [this](double t, const auto&) { return t - 2 * p[4]; }},
            {.condition = [this](double t, const auto& y) { return y[2] + p[8] / 4 + t / 50; },
             .direction = Direction::falling,
             .action =
                 [this](double t, auto& y, Hybrid& self) {
                   y[1] = (p[9] * y[1] + y[2] * std::cos(t)) / 2;
                   self.held = y[0] * p[7] / 10;
                   self.is_late = true;
                 }},
            {.action = [this](double, auto& y) { y[0] += p[5] * y[2] / 10; },
             .times = {0},
             .period = 1.3}};
  }
};

struct Mixed {
  auto final(auto t, const auto& y, const auto& p) const { return y[0] * y[2] + p[1] * y[1] + t; }
  auto integrand(auto t, const auto& y, const auto& p) const {
    return weight * p[0] * y[2] * y[2] * std::cos(t);
  }
  static std::vector<double> times() { return {2.9, 0, 1.3, 0.45, 4}; }
  static auto sample(std::size_t k, const auto& y, const auto& /*p*/) {
    return static_cast<double>(k + 1) * y[static_cast<int>(k % 3)];
  }
  double weight = 0;
};

TEST_CASE("gradients: three ways agree on random stiff models with events") {
  for (unsigned seed = 0; seed < 12; ++seed) {
    INFO("seed ", seed);
    std::mt19937 random(seed);
    const auto draw = [&] { return 0.6 + 0.8 * static_cast<double>(random()) / 0x1p32; };
    const double stiffness = std::pow(1e3, draw());
    const auto make = [&]<class Parameters>(const Parameters& p) {
      return Hybrid<Parameters>{p, stiffness, seed % 2 == 1};
    };
    const Member member{VectorXd{{draw(), draw(), 1}}, VectorXd::NullaryExpr(10, draw)};
    const Options options{
        .rtol = 1e-9, .atol = 1e-11, .stops = {1.7}, .memory = seed % 3 == 0 ? 4e3 : 1e9};

    const auto adjoint = succeeded(loss_gradient(make, member, {0, 4}, Mixed{}, options));
    const auto forward = succeeded(sensitivities(make, member, {0, 4}, options));
    const VectorXd end = forward(4);
    VectorXd by_forward =
        forward.by_parameters(4).transpose() * VectorXd{{end[2], member.parameters[1], end[0]}} +
        end[1] * VectorXd::Unit(10, 1);
    for (int k = 0; const double t : Mixed::times()) {
      by_forward += (k + 1) * forward.by_parameters(t).row(k % 3);
      ++k;
    }
    CHECK(error_of(adjoint.by_parameters(), by_forward) < 1e-6);

    // Simpson's rule between the jumps of a plain run's dense output gives the integral.
    const VectorXd direction = VectorXd::NullaryExpr(13, [&] { return draw() - 1; });
    const auto loss_at = [&](double shift) {
      const VectorXd p = member.parameters + shift * direction.head(10);
      const auto problem = make(p);
      const auto run = marcher::solve(
          problem, VectorXd(member.start + shift * direction.tail(3)), {0, 4}, marcher::Radau{},
          {.rtol = 1e-11, .atol = 1e-13, .stops = {1.7}, .events = problem.events()});
      double sum = Mixed{}.final(4.0, run.final_state(), p);
      for (std::size_t k = 0; const double t : Mixed::times()) sum += Mixed::sample(k++, run(t), p);
      for (std::size_t row = 1; row < run.times().size(); ++row) {
        const double from = run.times()[row - 1];
        const double to = run.times()[row];
        const auto at = [&](double t, const VectorXd& y) { return Mixed{1}.integrand(t, y, p); };
        sum += (to - from) / 6 *
               (at(from, run.states()[row - 1]) + 4 * at((from + to) / 2, run((from + to) / 2)) +
                at(to, run.states()[row]));
      }
      return sum;
    };
    const auto whole = succeeded(loss_gradient(make, member, {0, 4}, Mixed{1}, options));
    const double slope =
        whole.by_parameters().dot(direction.head(10)) + whole.by_start().dot(direction.tail(3));
    CHECK(whole.value() == doctest::Approx(loss_at(0)).epsilon(1e-7));
    const auto quotient = [&](double shift) {
      return (loss_at(shift) - loss_at(-shift)) / (2 * shift);
    };
    CHECK(slope == doctest::Approx((4 * quotient(1e-4) - quotient(2e-4)) / 3).epsilon(1e-5));
  }
}

/// A mass on a spring that stiffens, with a damper.
template <class Parameters>
struct Duffing {
  Parameters p;
  [[nodiscard]] auto mass() const {
    return Eigen::Matrix2<typename Parameters::Scalar>{{p[0], 0.1}, {0.1, 1}};
  }
  auto potential(const auto& q) const {
    return p[1] * q[0] * q[0] + q[0] * q[0] * q[0] * q[0] + (q[1] - q[0]) * (q[1] - q[0]);
  }
  void force(double t, const auto& /*q*/, const auto& v, auto& f) const {
    f << -p[2] * v[0], std::sin(t);
  }
};

TEST_CASE("gradients: the stiffness of a structure, and the conductivity of a field") {
  const auto structure = []<class Parameters>(const Parameters& p) {
    return Duffing<Parameters>{p};
  };
  const Member swing{marcher::Motion{Eigen::Vector2d{1, 0}, Eigen::Vector2d::Zero()},
                     VectorXd{{2, 3, 0.2}}};
  const auto check = [](const auto& make, const auto& member, const auto& method) {
    const auto adjoint = succeeded(
        loss_gradient(make, member, {0, 3}, Weighted{VectorXd{{1}}}, method, {.rtol = 1e-9}));
    const auto forward = succeeded(sensitivities(make, member, {0, 3}, method, {.rtol = 1e-9}));
    CHECK(error_of(adjoint.by_parameters(), forward.by_parameters(3).row(0)) < 1e-6);
    CHECK(adjoint.value() ==
          near(marcher::solve(make(member.parameters), member.start, {0, 3}, method, {.rtol = 1e-9})
                   .final_state()[0],
               1e-7));
    const marcher::GradientCheck differences = marcher::check_gradient(
        make, member, {0, 3}, Weighted{VectorXd{{1}}}, method, {.rtol = 1e-9});
    CHECK_MESSAGE(differences.ok, differences.message);
  };
  check(structure, swing, marcher::Radau{});
  check(structure, swing, marcher::Tsitouras5{});

  const auto heated = [](const auto& p) {
    return marcher::CoupledFields{
        marcher::field<1>("heat",
                          [p](auto, const auto& heat, const auto& current, auto& f) {
                            f[0] = current[0] * current[0] - p[0] * heat[0];
                          }),
        marcher::field<0>("current", [p](auto, const auto& heat, const auto& current, auto& f) {
          f[0] = p[1] - current[0] * (1 + heat[0]);
        })};
  };
  check(heated,
        Member{marcher::FieldValues{VectorXd::Zero(1), VectorXd::Zero(1)}, VectorXd{{0.5, 2}}},
        marcher::Radau{});
}

}  // namespace
}  // namespace gradient_tests
