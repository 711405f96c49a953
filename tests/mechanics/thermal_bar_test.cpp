// The gradient form on a mesh.

#include "problems/thermal_bar.hpp"
#include "mechanics/common.hpp"

namespace {

using namespace mechanics;
using Eigen::VectorXd;

TEST_CASE("a bar keeps its laws and its band, by elements and by functions of the whole vector") {
  const problems::WholeBar whole{{30}};
  const auto end = [&](const auto& bar) {
    marcher::Monitor energy{[&](const VectorXd& z) { return marcher::total_energy(bar, z); }};
    marcher::Monitor entropy{[&](const VectorXd& z) { return whole.entropies(z).sum(); }};
    const auto run = marcher::solve(
        bar, bar.start(), {0, 1}, marcher::EnergyEntropyMomentum{},
        {.fixed_step = 0.02,
         .observer = [&](double t, const VectorXd& z) { energy(t, z), entropy(t, z); }});
    CHECK(run.notices().empty());
    CHECK(run.stats().linear_solver != "dense");
    CHECK(near(energy.drift(), 0, 1e-12));
    CHECK(entropy.largest_fall() == 0);
    CHECK(entropy.drift() > 0.1);
    return run.final_state();
  };
  CHECK(near((end(whole) - end(problems::ElementBar{{30}})).norm(), 0, 1e-12));

  const auto general = marcher::solve(whole, whole.start(), {0, 1}, marcher::Radau{},
                                      {.rtol = 1e-10, .atol = 1e-10});
  CHECK(general.stats().linear_solver != "dense");
  const auto error = [&](double h) {
    return (marcher::solve(problems::ElementBar{{30}}, whole.start(), {0, 1},
                           marcher::EnergyEntropyMomentum{}, {.fixed_step = h})
                .final_state() -
            general.final_state())
        .norm();
  };
  CHECK(near(order(error, 0.005), 2, 0.03));
}

TEST_CASE("the partial derivatives of a large function follow a branch that brings in entries") {
  const auto function = []<class Vector>(const Vector& x) {
    Vector values = x.head(20);
    if (x[0] > 1) values[3] += x[0] * x[39];
    return values;
  };
  const marcher::detail::Partials partials;
  for (const double first : {0, 2}) {
    VectorXd x = VectorXd::Constant(40, 5);
    x[0] = first;
    Eigen::MatrixXd found = Eigen::MatrixXd::Zero(20, 40);
    partials.list(function, x, [&](Eigen::Index row, Eigen::Index column, double entry) {
      found(row, column) += entry;
    });
    Eigen::MatrixXd expected = Eigen::MatrixXd::Identity(20, 40);
    expected(3, 0) = 2.5 * first;
    expected(3, 39) = first;
    CHECK(found == expected);
  }
}

}  // namespace
