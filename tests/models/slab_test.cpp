// Reference errors and losses come from an independent program: the same elements, marched by BDF2
// at 1000 to 4000 fixed steps. They are good to one unit in the last digit given.

#include <doctest/doctest.h>

#include <Eigen/Core>
#include <cmath>
#include <limits>
#include <stdexcept>

#include <marcher/marcher.hpp>
#include <marcher/models/slab.hpp>

namespace {

using marcher::models::AlternatingSlab;
using marcher::models::RampedSlab;

constexpr double ramp_time = 0.0025;

template <class Method = marcher::Radau>
auto march(const auto& slab, double end, double rtol = 1e-6) {
  auto run =
      marcher::solve(slab, slab.start(), {0.0, end}, Method{}, {.rtol = rtol, .atol = 1e-3 * rtol});
  REQUIRE_MESSAGE(run.ok(), run.message());
  return run;
}

}  // namespace

TEST_CASE("The ramp's closed form has the known speed and values") {
  const RampedSlab slab;
  CHECK(std::abs(slab.front_speed() - 0.21064654) < 1e-8);
  const double depth = 0.52661634e-3;
  const Eigen::VectorXd b =
      slab.exact_field(ramp_time, Eigen::Vector4d{-1e-3, -1e-3 + depth / 2, 0.0, 1e-3});
  CHECK((b - Eigen::Vector4d{0.07790778, 0.03784495, 0.0, -0.07790778}).norm() < 2e-8);
  CHECK(slab.l2_error(0.0, slab.start()) == 0.0);
  CHECK(std::abs(slab.l2_error(ramp_time, slab.start()) - 1.0) < 1e-5);
  CHECK_THROWS_AS(slab.l2_error(1.01 * slab.meeting_time(), slab.start()), std::invalid_argument);
}

TEST_CASE_TEMPLATE("The ramp's errors are those of its mesh", Method, marcher::Radau,
                   marcher::Bdf) {
  struct Case {
    int elements;
    double l2, l2_unit, nodal, nodal_unit;
  };
  for (const Case& mesh :
       {Case{40, 5.8e-3, 1e-4, 1.2e-2, 1e-3}, Case{160, 2.4e-4, 1e-5, 6.0e-4, 1e-5},
        Case{640, 8.0e-5, 1e-6, 6.5e-4, 1e-5}}) {
    for (const int index : {0, 1}) {
      CAPTURE(mesh.elements);
      CAPTURE(index);
      const RampedSlab slab{{.elements = mesh.elements, .index = index}};
      const Eigen::VectorXd y = march<Method>(slab, ramp_time).final_state();
      const Eigen::VectorXd exact = slab.exact_field(ramp_time, slab.nodes());
      const double nodal = (slab.field(ramp_time, y) - exact).cwiseAbs().maxCoeff() / exact[0];
      CHECK(std::abs(slab.l2_error(ramp_time, y) - mesh.l2) <= mesh.l2_unit);
      CHECK(std::abs(nodal - mesh.nodal) <= mesh.nodal_unit);
    }
  }
}

TEST_CASE("The slab's forms of index 0 and 1 give the same field") {
  const auto field = [](int index) {
    const RampedSlab slab{{.index = index}};
    return slab.field(ramp_time, march(slab, ramp_time, 1e-9).final_state());
  };
  CHECK((field(0) - field(1)).cwiseAbs().maxCoeff() < 1e-9);
}

TEST_CASE_TEMPLATE("The ramp follows its closed form at any exponent", Method, marcher::Radau,
                   marcher::Bdf) {
  for (const double exponent : {1.5, 5.0, 100.0, 1000.0}) {
    CAPTURE(exponent);
    const RampedSlab slab{{.material = {.exponent = exponent}, .elements = 160}};
    const double end = 0.5 * slab.meeting_time();
    // A kink in an element, 40 elements from the face, leaves an error of about 40^(-3/2) = 4e-3.
    CHECK(slab.l2_error(end, march<Method>(slab, end).final_state()) < 4e-3);
  }
}

TEST_CASE_TEMPLATE("The slab's AC loss approaches Bean's as the exponent grows", Method,
                   marcher::Radau, marcher::Bdf) {
  struct Case {
    double amplitude, exponent, bean, ratio;
  };
  for (const Case& known : {Case{0.06, 25, 911.89, 1.060}, Case{0.06, 100, 911.89, 1.037},
                            Case{0.06, 1000, 911.89, 1.014}, Case{0.25, 25, 33244.8, 1.186},
                            Case{0.25, 100, 33244.8, 1.051}, Case{0.25, 1000, 33244.8, 1.007}}) {
    CAPTURE(known.amplitude);
    CAPTURE(known.exponent);
    const AlternatingSlab slab{{.material = {.exponent = known.exponent}, .elements = 200},
                               known.amplitude};
    CHECK(std::abs(slab.bean_loss() / known.bean - 1.0) < 1e-5);
    const double loss = slab.cycle_loss(march<Method>(slab, 2.0 * slab.period()));
    CHECK(std::abs(loss / known.bean - known.ratio) <= 1e-3);
  }
}

TEST_CASE("The slab's loss from the energy balance is the integral of E J") {
  for (const int index : {0, 1}) {
    CAPTURE(index);
    const AlternatingSlab slab{{.elements = 20, .index = index}, 0.25};
    const auto run = march(slab, slab.period(), 1e-9);
    const auto power = [&](double j) { return j * slab.parameters().material.electric_field(j); };
    constexpr int samples = 20000;
    const double interval = slab.period() / samples;
    double loss = 0.0;
    for (int i = 0; i < samples; ++i) {
      const double t = (i + 0.5) * interval;
      loss += interval * slab.current_density(t, run(t)).unaryExpr(power).mean();
    }
    CHECK(std::abs(slab.cycle_loss(run, 1) / loss - 1.0) < 1e-5);
  }
}

TEST_CASE("The slab refuses bad parameters by name") {
  const auto refuses = [](const char* name, const auto& make) {
    CHECK_THROWS_WITH_AS(make(), doctest::Contains(name), std::invalid_argument);
  };
  constexpr double nan = std::numeric_limits<double>::quiet_NaN();
  refuses("exponent", [] { return RampedSlab{{.material = {.exponent = 1.0}}}; });
  refuses("exponent", [] { return AlternatingSlab{{.material = {.exponent = 0.5}}, 0.1}; });
  refuses("current density", [] { return RampedSlab{{.material = {25.0, 0.0}}}; });
  refuses("electric field", [] { return RampedSlab{{.material = {25.0, 1e8, -1.0}}}; });
  refuses("half_width", [] { return RampedSlab{{.half_width = nan}}; });
  refuses("elements", [] { return RampedSlab{{.elements = 1}}; });
  refuses("index", [] { return RampedSlab{{.index = 2}}; });
  refuses("amplitude", [] { return RampedSlab{{}, -1.0}; });
  refuses("frequency", [] { return AlternatingSlab{{}, 0.1, 0.0}; });
  refuses("size", [] { return RampedSlab{}.field(0.0, Eigen::Vector2d::Zero()); });
}
