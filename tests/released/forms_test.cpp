// The programs of the manual of release 0.1: the further forms.
// Every later release must run them as they stand, so this file is never edited.

#include <doctest/doctest.h>

#include <marcher/marcher.hpp>
#include <marcher/models/levitation.hpp>

namespace {
namespace coupled_fields_page {
struct Current {  // through a resistance that grows with the temperature
  static constexpr int order = 0;
  void rhs(auto /*t*/, const auto& i, const auto& heat, auto& f) const {
    f[0] = (1 + heat[0]) * i[0] - 2;
  }
};
struct Heat {
  static constexpr int order = 1;
  static constexpr const char* name = "heat";
  void rhs(auto /*t*/, const auto& i, const auto& heat, auto& f) const {
    f[0] = 2 * i[0] - 2 * heat[0];
  }
};

TEST_CASE("0.1: coupled-fields.md") {
  const auto dae = marcher::semi_explicit(
      [](auto /*t*/, const auto& /*y*/, const auto& z, auto& f) { f[0] = -z[0]; },
      [](auto /*t*/, const auto& y, const auto& z, auto& g) { g[0] = z[0] - y[0] * y[0]; });
  const marcher::FieldValues start{Eigen::VectorXd::Ones(1), Eigen::VectorXd::Zero(1)};

  const auto run = marcher::solve(dae, start, {0.0, 2.0},
                                  marcher::HalfExplicit<marcher::tableaus::dormand_prince5>{});
  const auto [y, z] = start.split(run.final_state());
  CHECK((y[0] == doctest::Approx(1.0 / 3) && z[0] == doctest::Approx(1.0 / 9)));

  const marcher::CoupledFields wire{Current{}, Heat{}};
  const marcher::FieldValues cold{Eigen::VectorXd::Zero(1), Eigen::VectorXd::Zero(1)};
  const auto warm =
      marcher::solve(wire, cold, {0.0, 10.0}, marcher::Staggered<marcher::tableaus::lsdirk3>{});
  CHECK(warm.final_state().isApproxToConstant(1, 1e-5));
}
}  // namespace coupled_fields_page

namespace electromechanical_page {
struct Plunger {  // a solenoid pulls an iron core against a spring
  void inductance(const auto& q, auto& L) const { L(0, 0) = 0.1 / (1 + q[0] * q[0]); }
  double resistance() const { return 2; }
  void voltages(double /*t*/, Eigen::VectorXd& e) const { e[0] = 12; }
  double mass() const { return 0.05; }
  void force(double /*t*/, const auto& q, const auto& v, auto& f) const {
    f[0] = -4 * (q[0] - 1) - 0.3 * v[0];
  }
};

TEST_CASE("0.1: electromechanical.md") {
  const Eigen::VectorXd zero = Eigen::VectorXd::Zero(1), one = Eigen::VectorXd::Ones(1);
  const auto run = marcher::solve(Plunger{}, marcher::MotionAndCurrents{one, zero, zero}, {0, 1},
                                  marcher::PredictorCorrector{.substeps = 4}, {.fixed_step = 1e-3});
  CHECK(run.final_state()[2] == doctest::Approx(6).epsilon(0.02));
}
}  // namespace electromechanical_page

namespace predictor_correctors_page {
TEST_CASE("0.1: predictor-correctors.md") {
  const marcher::models::Levitation plate;
  const marcher::PredictorCorrector method{.scheme = marcher::MacroScheme::subcycled,
                                           .substeps = 32};
  const auto run = marcher::solve(plate, plate.start(), {0.0, 1.72}, method, {.fixed_step = 8e-3});
  CHECK(run.final_state()[0] == doctest::Approx(0.011).epsilon(0.1).scale(0));
}
}  // namespace predictor_correctors_page

namespace gradient_form_page {
struct OscillatorInBath {  // z = (q, p, the temperature of the bath)
  auto energy(const auto& z) const { return (z[0] * z[0] + z[1] * z[1]) / 2 + 3 * z[2]; }
  auto entropies(const auto& z) const {
    using std::log;
    return 3 * log(z[2]);
  }
  auto thermal() const { return std::array{2}; }
  void channels(const auto& /*z*/, auto& add) const {
    add.dashpot(1, 0, 0.4);
  }  // on p, into node 0
};

TEST_CASE("0.1: gradient-form.md") {
  const auto run = marcher::solve(OscillatorInBath{}, Eigen::Vector3d{1, 0, 1}, {0.0, 20.0},
                                  marcher::EnergyEntropyMomentum{}, {.fixed_step = 0.1});
  CHECK(OscillatorInBath{}.energy(run.final_state()) == doctest::Approx(3.5).epsilon(1e-13));
  marcher::Monitor energy{[](const auto& z) { return OscillatorInBath{}.energy(z); }};
  marcher::solve(OscillatorInBath{}, Eigen::Vector3d{1, 0, 1}, {0.0, 20.0},
                 marcher::EnergyEntropyMomentum{}, {.fixed_step = 0.1, .observer = energy});
  const double drift = energy.drift();
  CHECK(drift < 1e-12);
}
}  // namespace gradient_form_page

namespace lagrangian_page {
struct Kepler {  // in polar coordinates, where the mass depends on position
  auto lagrangian(const auto& q, const auto& v) const {
    return (v[0] * v[0] + q[0] * q[0] * v[1] * v[1]) / 2 + 1 / q[0];
  }
};

TEST_CASE("0.1: lagrangian.md") {
  const marcher::Motion start{Eigen::Vector2d{0.5, 0.0}, Eigen::Vector2d{0.0, 3.0}};
  const auto run = marcher::solve(Kepler{}, start, {0.0, 1e3}, marcher::VariationalSimpson{},
                                  {.fixed_step = 0.02});
  CHECK(std::pow(run.final_state()[0], 2) * run.final_state()[3] ==
        doctest::Approx(0.75).epsilon(1e-10));
}
}  // namespace lagrangian_page

namespace second_order_page {
struct Duffing {
  auto potential(const auto& q) const { return q[0] * q[0] / 2 + q[0] * q[0] * q[0] * q[0] / 4; }
  void force(double t, const auto& /*q*/, const auto& v, auto& f) const {
    f[0] = std::cos(t) - 0.1 * v[0];
  }
};
struct Spring {
  int first;
  std::array<int, 2> unknowns() const { return {first, first + 1}; }
  auto strains(const auto& x) const { return x[1] - x[0]; }  // a number, or a std::array of them
  auto energy(const auto& s) const { return s[0] * s[0] * (2 + s[0] * s[0]); }
};
struct Chain {
  void elements(auto&& add) const {
    for (int i = 0; i < 999; ++i) add(Spring{i});
  }
};

TEST_CASE("0.1: second-order.md") {
  const marcher::Motion start{Eigen::VectorXd{{1.0}}, Eigen::VectorXd{{0.0}}};
  const auto run =
      marcher::solve(Duffing{}, start, {0.0, 50.0}, marcher::Newmark{}, {.fixed_step = 0.01});
  CHECK(run.stats().steps == 5000);

  const marcher::Motion stretched{Eigen::VectorXd::LinSpaced(1000, 0, 1),
                                  Eigen::VectorXd::Zero(1000)};
  const auto chain =
      marcher::solve(Chain{}, stretched, {0.0, 1.0}, marcher::Verlet{}, {.fixed_step = 0.1});
  CHECK((chain.final_state()[0] > 0 &&
         chain.final_state().head(1000).mean() == doctest::Approx(0.5)));
}
}  // namespace second_order_page
}  // namespace
