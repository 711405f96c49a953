// Run by mpirun on two ranks.

#define DOCTEST_CONFIG_IMPLEMENT
#include <doctest/doctest.h>

#include <cmath>
#include <stdexcept>

#include <marcher/interop/petsc.hpp>

#include "ensemble/members.hpp"
#include "reaction_diffusion/brusselator.hpp"

namespace {

using namespace marcher;

int own_rank() {
  int rank = 0;
  MPI_Comm_rank(PETSC_COMM_WORLD, &rank);
  return rank;
}

enum class Flaw { none, not_finite, exception, blow_up, late_coupling };

/// The last rank alone has the flaw, from t = 0.2 on.
struct Model : example::Brusselator {
  Flaw flaw = Flaw::none;

  void rhs(auto t, const auto& y, auto& f) const {
    Brusselator::rhs(t, y, f);
    if (first_line == 0) f[0] += t * t;
    if (t < 0.2 || first_line + lines < points) return;
    if (flaw == Flaw::exception) throw std::domain_error("no data");
    auto& last = f[f.size() - 1];
    if (flaw == Flaw::not_finite) last = NAN;
    if (flaw == Flaw::blow_up) f[0] += 1e3 * (t - 0.2) * y[0] * y[0];
    if (flaw == Flaw::late_coupling) last += (t - 0.2) * y[3];
  }
};

// Eleven lines make slices of different sizes.
Model strip(int rank, int ranks, Flaw flaw = Flaw::none) {
  return {example::Brusselator{.points = 11, .diffusion = 1}.strip(rank, ranks), flaw};
}

/// The whole problem, by an explicit method with no PETSc.
Eigen::VectorXd reference() {
  const Model whole = strip(0, 1);
  const auto problem = [&](double t, const Eigen::VectorXd& y, Eigen::VectorXd& f) {
    Eigen::VectorXd extended(y.size() + std::ssize(whole.ghosts()));
    extended << y, y(whole.ghosts());
    whole.rhs(t, extended, f);
  };
  return solve(problem, whole.start(), {0, 1}, Tsitouras5{}, {.rtol = 1e-11, .atol = 1e-11})(0.6);
}

template <Method Type>
Solution<> on_two(Flaw flaw, const Options<>& options = {}) {
  const Model own = strip(own_rank(), 2, flaw);
  return petsc::solve(PETSC_COMM_WORLD, own, own.start(), {0, 1}, Type{}, options);
}

TEST_CASE_TEMPLATE("one and two ranks agree with a plain run", Type, Tsitouras5, Esdirk, Rosenbrock,
                   Bdf) {
  static const Eigen::VectorXd exact = reference();
  const Options<> options{.rtol = 1e-7, .atol = 1e-7};
  const Model whole = strip(0, 1);
  const auto one = petsc::solve(PETSC_COMM_SELF, whole, whole.start(), {0, 1}, Type{}, options);
  const auto two = on_two<Type>(Flaw::none, options);
  const Eigen::Index size = two.final_state().size();
  const Eigen::Index first = own_rank() == 0 ? 0 : exact.size() - size;
  CHECK(one(0.6).isApprox(exact, 2e-6));
  CHECK(two(0.6).isApprox(exact.segment(first, size), 2e-6));
  CHECK(two.final_state().isApprox(one.final_state().segment(first, size), 1e-6));
  CHECK(two.stats().steps == doctest::Approx(one.stats().steps).epsilon(0.1));
  CHECK(two.stats().newton_failures < 3);
  CHECK((two.stats().krylov_iterations > 0) == Type::traits.needs.jacobian);
  CHECK(on_two<Type>(Flaw::late_coupling).ok());
}

TEST_CASE("fixed BDF steps, which start with Radau's complex systems, keep their order") {
  const Model own = strip(own_rank(), 2);
  const Eigen::VectorXd settled = on_two<Bdf>(Flaw::none).final_state();
  const auto at = [&](double step) {
    return petsc::solve(PETSC_COMM_WORLD, own, settled, {1, 1.5}, Bdf{.order = 3},
                        {.fixed_step = step})
        .final_state();
  };
  const Eigen::VectorXd middle = at(1.0 / 128);
  const double order = std::log2((at(1.0 / 64) - middle).norm() / (middle - at(1.0 / 256)).norm());
  CHECK(std::abs(order - 3) < 0.2);
}

TEST_CASE_TEMPLATE("a failure on one rank ends the run on both", Type, Tsitouras5, Esdirk,
                   Rosenbrock, Bdf) {
  const auto spoilt = on_two<Type>(Flaw::not_finite);
  CHECK(spoilt.status() == Status::not_finite);
  CHECK(spoilt.last_time() == doctest::Approx(0.2));
  CHECK(spoilt.message().find("component 241") != std::string::npos);
  CHECK_FALSE(on_two<Type>(Flaw::blow_up, {.rtol = 1e-3, .max_steps = 500}).ok());
  if (own_rank() == 1) {
    CHECK_THROWS_AS(on_two<Type>(Flaw::exception), std::domain_error);
  } else {
    CHECK_THROWS_WITH_AS(on_two<Type>(Flaw::exception), "marcher: rank 1 ended the run: no data",
                         RunError);
  }
}

TEST_CASE("an observer or a wrong argument on one rank acts on both") {
  Options<> options;
  if (own_rank() == 0) {
    options.observer = [](double t, const auto&) { return t > 0.5 ? Flow::stop : Flow::proceed; };
  }
  CHECK(on_two<Bdf>(Flaw::none, options).status() == Status::stopped);
  options.rtol = own_rank() == 0 ? -1 : 1e-6;
  CHECK_THROWS_WITH(on_two<Bdf>(Flaw::none, options), doctest::Contains("rtol"));

  Model stray = strip(own_rank(), 2);
  const Eigen::VectorXd start = stray.start();
  if (own_rank() == 1) stray.first_line = -50;
  CHECK_THROWS_WITH(petsc::solve(PETSC_COMM_WORLD, stray, start, {0, 1}, Bdf{}),
                    doctest::Contains("ghosts()"));
}

TEST_CASE("an ensemble is dealt out, and its failures are counted on all ranks") {
  auto all = members::decays(9);
  all[8].parameters = NAN;
  const auto share =
      petsc::solve_ensemble(PETSC_COMM_WORLD, members::decay, all, {0, 1}, Tsitouras5{});
  CHECK(share.first == (own_rank() == 0 ? 0 : 4));
  CHECK(share.runs.size() == (own_rank() == 0 ? 4 : 5));
  CHECK(share.failures == 1);
  CHECK(share.runs[1].final_state().isApprox(members::exact(all[share.first + 1], 1), 1e-5));
}

}  // namespace

int main(int argc, char** argv) {
  if (PetscInitialize(&argc, &argv, nullptr, nullptr) != 0) return 1;
  const int status = doctest::Context(argc, argv).run();
  PetscFinalize();
  return status;
}
