#include <doctest/doctest.h>

#include <marcher/marcher.hpp>

#include "support/checks.hpp"

namespace {

using namespace marcher;
using Eigen::VectorXd;
using support::mentions;

// Plain signatures, so that all these problems are of one type. Their tangents are differenced.
using Function = std::function<void(double, const VectorXd&, const VectorXd&, VectorXd&)>;

template <class Type>
Solution<> run(Function f, Function g, const Type& method, double step, Eigen::Index size = 1,
               double atol = 1e-9) {
  return solve(semi_explicit(std::move(f), std::move(g)),
               FieldValues{VectorXd::Ones(size), VectorXd::Ones(size)}, {0.0, 2.0}, method,
               {.atol = atol, .fixed_step = step});
}

constexpr HalfExplicit<tableaus::rk4> half_explicit;
using Sweeping = Staggered<tableaus::lsdirk2>;

const Function decay = [](double, auto&, auto& z, auto& f) { f = -z; };
const Function follow = [](double, auto& y, auto& z, auto& g) { g = z - y; };

TEST_CASE("a semi-explicit DAE takes two functions") {
  const Function square = [](double, auto& y, auto& z, auto& g) { g[0] = z[0] - y[0] * y[0]; };
  const FieldValues shapes{VectorXd::Ones(1), VectorXd::Ones(1)};
  for (const auto& solution :
       {run(decay, square, half_explicit, 0), run(decay, square, Sweeping{}, 0)}) {
    const auto [y, z] = shapes.split(solution.final_state());
    CHECK(y[0] == support::near(1.0 / 3, 1e-4));
    CHECK(z[0] == support::near(y[0] * y[0], 1e-9));
  }
}

TEST_CASE("a singular algebraic field is named") {
  const Function redundant = [](double, auto& y, auto& z, auto& g) { g.fill(z.sum() - y[0]); };
  for (const auto& solution :
       {run(decay, redundant, half_explicit, 0.1, 2), run(decay, redundant, Sweeping{}, 0, 2)}) {
    CHECK(solution.status() == Status::inconsistent);
    CHECK(mentions(solution.message(), "t = 0: the algebraic field \"z\" is singular"));
    CHECK(mentions(solution.message(), "boundary condition"));
  }
}

TEST_CASE("an algebraic field that loses its solution is named, and the steps so far are kept") {
  const Function fold = [](double t, auto&, auto& z, auto& g) { g[0] = z[0] * z[0] + t - 1.05; };
  constexpr double atol = 1e-6;  // at the fold, one rounding error in t moves z by 1e-8
  for (const double step : {0.0, 0.1}) {
    for (const auto& solution : {run(decay, fold, half_explicit, step, 1, atol),
                                 run(decay, fold, Sweeping{}, step, 1, atol)}) {
      INFO(solution.message());
      CHECK(!solution.ok());
      CHECK(mentions(solution.message(), "field \"z\""));
      CHECK(solution.last_time() == support::near(step > 0 ? 1 : 1.05));
      CHECK(solution(0.5)[1] == support::near(std::sqrt(0.55)));
    }
  }
}

TEST_CASE("sweeps that diverge are reported, and Aitken's relaxation cures them") {
  const Function gain = [](double t, auto& y, auto& z, auto& g) {
    g = z - (t > 0.64 ? 60 : 2) * y;
  };
  const Solution<> plain = run(decay, gain, Sweeping{.max_sweeps = 1000}, 0.125);
  CHECK(plain.status() == Status::no_convergence);
  CHECK(mentions(plain.message(), "t = 0.625 "));
  CHECK(mentions(plain.message(), "the sweeps diverge, most in field \""));
  CHECK(mentions(plain.message(), "aitken"));
  CHECK(plain.times().size() == 6);

  const Solution<> relaxed = run(decay, gain, Sweeping{.aitken = true}, 0.125);
  REQUIRE(relaxed.ok());
  CHECK(relaxed(0.625)[0] == support::near(plain(0.625)[0], 1e-9));
  CHECK(relaxed.stats().sweeps < 6 * 2 * 16);
  CHECK(run(decay, gain, Sweeping{}, 0).ok());

  CHECK(mentions(run(decay, gain, Sweeping{.max_sweeps = 3}, 0.125).message(), "too slowly"));
  CHECK(mentions(support::refusal_of([&] { run(decay, gain, Sweeping{.max_sweeps = 0}, 0.1); }),
                 "max_sweeps is 0"));
}

TEST_CASE("an explicit step that becomes unstable fails while its numbers are still finite") {
  const Function stiffening = [](double t, auto&, auto& z, auto& f) {
    f[0] = 30 * t * (std::cos(t) - z[0]);
  };
  const Solution<> solution = run(stiffening, follow, half_explicit, 0.1);
  CHECK(solution.status() == Status::unstable);
  CHECK(
      mentions(solution.message(), "past the stability limit of field \"y\", which is about 0.0"));
  CHECK(solution.last_time() > 0.9);
  CHECK(std::abs(solution.last_state()[0]) < 2);
  CHECK(run(stiffening, follow, half_explicit, 0.04).ok());
}

TEST_CASE("the stability limit holds for oscillations, and true growth is no instability") {
  const auto turning = [](double rate) -> Function {
    return [rate](double, auto&, auto& z, auto& f) { f << rate * z[1], -rate * z[0]; };
  };
  CHECK(run(turning(28), follow, half_explicit, 0.1, 2).ok());
  CHECK(mentions(run(turning(29), follow, half_explicit, 0.1, 2).message(), "about 0.097"));
  CHECK(run([](double, auto&, auto& z, auto& f) { f = 50 * z; }, follow, half_explicit, 0.1).ok());
}

TEST_CASE("wrong sizes of coupled fields are refused") {
  const Function resizing = [](double, auto&, auto&, auto& f) { f.setZero(3); };
  CHECK(mentions(support::refusal_of([&] { run(resizing, follow, half_explicit, 0); }),
                 "field \"y\" gave a result of size 3"));
  CHECK(mentions(support::refusal_of([&] { run(decay, follow, half_explicit, 0, 0); }), "size 0"));
  CHECK(mentions(support::refusal_of([] {
                   static_cast<void>(FieldValues{VectorXd::Ones(2)}.split(VectorXd::Ones(3)));
                 }),
                 "size 3"));
}

}  // namespace
