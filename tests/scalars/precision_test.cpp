#include <doctest/doctest.h>
#include <boost/multiprecision/cpp_bin_float.hpp>
#include <complex>

#include <cmath>
#include <marcher/marcher.hpp>

#include "support/checks.hpp"

namespace {

using namespace support;
using Wide = boost::multiprecision::cpp_bin_float_50;
template <class Scalar>
using One = Eigen::Matrix<Scalar, 1, 1>;

/// y = 1 / (2 - sin t).
struct Riccati {
  void rhs(auto t, const auto& y, auto& f) const {
    using std::cos;
    f[0] = cos(t) * y[0] * y[0];
  }
};

/// The same with y * y as an algebraic unknown.
struct Squared {
  void rhs(auto t, const auto& y, auto& f) const {
    using std::cos;
    f[0] = cos(t) * y[1];
    f[1] = y[1] - y[0] * y[0];
  }
  [[nodiscard]] static Eigen::Matrix2d mass() { return Eigen::Vector2d{1, 0}.asDiagonal(); }
};

template <class Problem, marcher::StateVector Vector, marcher::Method Type>
double observed_order(const Problem& problem, const Vector& start, const Type& method, int steps) {
  using Real = typename Vector::Scalar;
  using std::sin;
  const auto error = [&](int count) {
    const auto run = marcher::solve(problem, start, {0, 1}, method,
                                    {.fixed_step = Real(1) / count, .output = marcher::final_only});
    return static_cast<double>(run.final_state()[0] - 1 / (2 - sin(Real(1))));
  };
  return std::log2(error(steps) / error(2 * steps));
}

TEST_CASE("in multiprecision, high orders show sharply, far below the errors of a double") {
  const One<Wide> start(Wide(0.5));
  CHECK(observed_order(Riccati{}, start, marcher::DormandPrince5{}, 2048) == near(5, 0.01));
  CHECK(observed_order(Riccati{}, start, marcher::Tsitouras5{}, 2048) == near(5, 0.01));
  CHECK(observed_order(Riccati{}, start, marcher::DormandPrince8{}, 512) == near(8, 0.01));
  CHECK(observed_order(Squared{}, Eigen::Vector2<Wide>(Wide(0.5), Wide(7)), marcher::Radau13{},
                       64) == near(13, 0.01));
}

TEST_CASE("a multiprecision DAE reaches 25 digits, from a guess") {
  const auto run = marcher::solve(Squared{}, Eigen::Vector2<Wide>(Wide(0.5), Wide(7)), {0, 1},
                                  marcher::Radau13{}, {.rtol = 1e-22, .atol = 1e-22});
  CHECK(static_cast<double>(abs(run.final_state()[0] - 1 / (2 - sin(Wide(1))))) < 1e-25);
}

TEST_CASE("long double reaches its own precision") {
  const auto decay = [](auto, const auto& y, auto& f) { f = -y; };
  const auto run = marcher::solve(decay, One<long double>(1), {0, 1}, marcher::DormandPrince5{},
                                  {.rtol = 1e-18, .atol = 1e-18});
  CHECK(std::abs(run.final_state()[0] - 0.3678794411714423216L) < 1e-17L);
  const auto stiff = marcher::solve(Squared{}, Eigen::Vector2<long double>(0.5, 0), {0, 1},
                                    marcher::Radau9{}, {.rtol = 1e-17, .atol = 1e-17});
  CHECK(std::abs(stiff.final_state()[0] - 1 / (2 - std::sin(1.0L))) < 1e-17L);
}

TEST_CASE("float runs with its own defaults and double times, and refuses what it cannot reach") {
  const Eigen::Vector2f start{0.5F, 0};
  const auto check = [&](const auto& method) {
    const auto run =
        marcher::solve(Squared{}, start, {0.0, 1.1}, method, {.stops = std::vector{0.3}});
    CHECK(run.final_time() == 1.1);
    CHECK(run(0.7)[0] == near(1 / (2 - std::sin(0.7)), 1e-3));
  };
  check(marcher::Radau{});
  check(marcher::Rosenbrock{});

  const std::string refusal = refusal_of([&] {
    marcher::solve(Squared{}, start, {0, 1}, {.rtol = 1e-12, .atol = 1e-12});
  });
  CHECK((mentions(refusal, "rtol = 1e-12") && mentions(refusal, "precision")));
}

TEST_CASE("explicit methods take a complex state") {
  using Complex = std::complex<double>;
  const auto spiral = [](double, const auto& y, auto& f) { f = Complex(-0.1, 3) * y; };
  const auto run = marcher::solve(spiral, Eigen::VectorXcd::Ones(1), {0, 2},
                                  marcher::DormandPrince5{}, {.rtol = 1e-8, .atol = 1e-10});
  CHECK(std::abs(run.final_state()[0] - Complex(0.7861209418724, -0.2287660612621)) < 1e-7);
}

}  // namespace
