// The physics of the beam. Its probes and orders are tested through the example's command line.

#include <doctest/doctest.h>

#include <numbers>

#include <marcher/marcher.hpp>
#include <marcher/models/beam.hpp>

#include "support/checks.hpp"

namespace {

using namespace marcher;
using Eigen::VectorXd;
using models::Beam, models::BeamParameters;
using support::mentions, support::near;

using Explicit = HalfExplicit<tableaus::rk4>;
using Implicit = Monolithic<tableaus::backward_euler>;

template <class Type = Explicit>
Solution<> run(const Beam& beam, double end, double step,
               Options<> options = {.output = final_only}) {
  options.fixed_step = step;
  return solve(beam, beam.start(), {0.0, end}, Type{}, std::move(options));
}

Eigen::Vector4d probes_at_rest(const BeamParameters& parameters, double step) {
  const Beam beam(parameters);
  return beam.probes(run<Implicit>(beam, 25 * step, step).final_state());
}

TEST_CASE("beam: the voltage starts linear, and the current is the same in all elements") {
  const Beam beam;
  const Solution<> solution = run(beam, 0.2, 5e-4, {.output = {0.0, 0.2}});
  const VectorXd line = VectorXd::LinSpaced(41, 0, 1);
  CHECK((beam.nodes(solution(0)).voltage - line).cwiseAbs().maxCoeff() < 1e-15);
  CHECK((beam.current_density(solution(0)).array() + 0.5).abs().maxCoeff() < 1e-14);
  const VectorXd current = beam.current_density(solution(0.2));
  CHECK(current.maxCoeff() - current.minCoeff() < 1e-14);
  CHECK(current[0] > -0.49);
}

/// The battery's work, the three losses and the two energies. Powers are summed by Simpson's rule.
std::array<double, 6> energies(const BeamParameters& parameters, double end, int steps) {
  const Beam beam(parameters);
  std::array<double, 6> sums{};
  int step = 0;
  const auto add = [&](double, const VectorXd& y) {
    const models::BeamBudget now = beam.budget(y);
    const double weight = end / steps / 3 * (step % steps == 0 ? 1 : 2 + 2 * (step % 2));
    sums = {sums[0] + weight * now.battery,
            sums[1] + weight * now.resistor,
            sums[2] + weight * now.joule,
            sums[3] + weight * now.damping,
            now.kinetic,
            now.strain};
    ++step;
  };
  REQUIRE(run(beam, end, end / steps, {.output = final_only, .observer = add}).ok());
  CHECK(sums[0] == near(sums[1] + sums[2] + sums[3] + sums[4] + sums[5], 1e-10));
  return sums;
}

TEST_CASE("beam: the battery's work is accounted for") {
  const std::array<double, 6> expected{2.92978041e-3, 1.37939367e-3, 1.37955030e-3,
                                       2.24456954e-6, 6.46565837e-5, 1.03935280e-4};
  const std::array<double, 6> found = energies({.alpha_mu = 0}, 2.5, 5000);
  for (std::size_t term = 0; term < found.size(); ++term) {
    CHECK(found[term] == near(expected[term], 1e-8));
  }
  for (const bool lumped : {false, true}) {
    for (const bool reduced : {false, true}) {
      energies({.elements = 7,
                .poisson = 0.3,
                .alpha_mu = 0,
                .sigma = 1.5,
                .seebeck = 0.4,
                .r_bar = 0.8,
                .lumped_mass = lumped,
                .reduced_integration = reduced},
               1, 2000);
    }
  }
}

TEST_CASE("beam: the Seebeck effect only shifts the voltage") {
  const auto nodes = [](double seebeck) {
    const Beam beam({.seebeck = seebeck});
    return beam.nodes(run(beam, 0.2, 5e-4).final_state());
  };
  const models::BeamNodes with = nodes(0.1);
  const models::BeamNodes without = nodes(0);
  CHECK((with.displacement - without.displacement).norm() < 1e-13);
  CHECK((with.temperature - without.temperature).norm() < 1e-13);
  CHECK((without.voltage - with.voltage - 0.1 * with.temperature).norm() < 1e-13);
  CHECK(with.temperature.maxCoeff() > 0.04);
}

TEST_CASE("beam: without a field it warms to a parabola") {
  const Eigen::Vector4d steady = probes_at_rest({.field = 0}, 10);
  CHECK(steady[2] == near(0.09375, 1e-12));
  CHECK(steady[3] == near(0.740625, 1e-12));
  const Beam beam({.field = 0});
  CHECK(beam.probes(run(beam, 2.5, 2.5 / 4400).final_state())[2] == near(0.09355955, 1e-7));
}

TEST_CASE("beam: a small load bends it as beam theory says, and two Gauss points lock") {
  constexpr double area = std::numbers::pi * 0.02 * 0.02;
  constexpr double shear = 5 * area;
  constexpr double load = 0.5 * area * 1e-6;
  constexpr double square = 0.05 * 0.05;
  for (const bool reduced : {false, true}) {
    const double stiffness = 10 * area * 1e-4 + (reduced ? 0 : shear * square / 12);
    const double sag = load / (24 * stiffness) + load / 2 * (1 / shear - square / (12 * stiffness));
    CHECK(sag == near(reduced ? 2.08312e-5 : 1.022857e-5, 3e-6));
    const BeamParameters parameters{
        .alpha_mu = 0, .field = 1e-6, .angle_deg = 90, .reduced_integration = reduced};
    CHECK(-probes_at_rest(parameters, 100)[0] == near(sag, 1e-6));
  }
}

TEST_CASE("beam: a large load stretches it almost as a string") {
  const double sag = -probes_at_rest({.alpha_mu = 0, .angle_deg = 90}, 2)[0];
  CHECK(sag == near(0.34637737, 3e-8));
  CHECK(0.3557 / sag == near(1.027, 1e-3));
}

TEST_CASE("beam: a crushed element is named, and the steps before it are kept") {
  // Heat softens the wire until its modulus is negative.
  const Beam beam({.elements = 8, .alpha_mu = -60, .heat_capacity = 1e3, .j_bar = 40});
  for (const Solution<>& solution : {run(beam, 10, 1e-3, {}), run<Implicit>(beam, 10, 1e-2, {})}) {
    INFO(solution.message());
    CHECK(!solution.ok());
    CHECK(mentions(solution.message(), "field \"mechanics\""));
    CHECK(mentions(solution.message(), " is inverted. Try a smaller fixed_step"));
    CHECK(solution.times().size() > 3);
    CHECK(solution.times().back() == solution.last_time());
  }
}

/// Notes the band of the matrix that a monolithic method factors.
struct Surveyor {
  bool factor(const Eigen::SparseMatrix<double>& matrix) {
    *found = {matrix.rows(), detail::find_band_layout(matrix).band.lower};
    return factors.factor(matrix);
  }
  void solve(VectorXd& x) { factors.solve(x); }

  std::array<Eigen::Index, 2>* found;
  detail::BandedFactors<double> factors{};
};

TEST_CASE("beam: the monolithic matrix has 11 unknowns a node, in a band that stays narrow") {
  for (const int elements : {40, 400}) {
    const Beam beam({.elements = elements});
    const auto view =
        detail::Lowering<Beam, Beam::Start>::view(beam, 0.0, Eigen::VectorXd(), beam.start());
    detail::System<std::remove_const_t<decltype(view)>, VectorXd> system(view, view.state_size(),
                                                                         1e-6, 1e-9);
    const VectorXd y = beam.start().joined();
    REQUIRE(system.linearise(0, y, y, 1).ok());
    std::array<Eigen::Index, 2> found{};
    detail::CondensedFactors<double, Surveyor> factors(view.velocities_of(0, 3),
                                                       [&] { return Surveyor{&found}; });
    const auto matrix = detail::shifted(100.0, system.mass(), system.jacobian());
    REQUIRE(factors.factor(matrix));
    CHECK(found[0] == 11 * (elements - 1) + 1);
    CHECK(found[1] <= 26);  // node by node it would be 21

    const VectorXd expected = VectorXd::LinSpaced(y.size(), 1, 2);
    VectorXd x = matrix * expected;
    factors.solve(x);
    CHECK((x - expected).norm() < 1e-8 * expected.norm());
  }
}

}  // namespace
