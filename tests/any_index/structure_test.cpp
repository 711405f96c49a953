// Models whose pattern misleads, changes or is faulty.

#include <random>

#include "any_index/common.hpp"
#include "problems/transamp.hpp"

namespace any_index_tests {
namespace {

using marcher::any_index;
using marcher::Status;
using support::mentions;

/// Reissig, Martinson and Barton (2000): index 1, though the pattern asks for 3 differentiations.
struct Reissig {
  static void residual(auto t, const auto& y, const auto& rate, auto& r) {
    using std::sin;
    for (int row = 0; row < 6; ++row) r[row] = rate[row | 1] + rate[(row | 1) + 1] + y[row];
    r[6] = y[6] - sin(t);
  }
};

/// Every iteration matrix is singular (Brenan, Campbell and Petzold 1989).
struct Turning {
  double growth = 0;
  void residual(auto t, const auto& y, const auto& rate, auto& r) const {
    using std::cos, std::exp;
    r << rate[0] + t * rate[1] - cos(t), exp(growth * t) * (y[0] + t * y[1] - t * t);
  }
};

struct Faulty {
  int kind;
  void rhs(auto t, const auto& y, auto& f) const {
    using std::sin;
    if (kind == 0) {
      f << y[1] + y[2], y[0] - sin(t), y[0] * y[0] - 1;
    } else if (kind == 1) {
      const auto rod = y[0] * y[0] + y[1] * y[1] - 1;
      f << y[2], y[3], -(y[4] + y[5]) * y[0], -(y[4] + y[5]) * y[1] - 9.81, rod, rod;
    } else if (kind == 2) {
      f[0] = y[1] + y[2];
      f[1] = y[0] - sin(t);
    } else if (kind == 3) {
      f.resize(2);
      f << y[1], y[0];
    } else if (kind == 4) {  // the lever of the force passes through zero
      f << (1 - t) * y[1], y[0] - (1 - t) * (1 - t), y[2] - y[1];
    } else if (kind == 5) {  // from t = 1, the second constraint holds the first multiplier
      f << y[2], y[3], y[0] - sin(t), y[1] - (t > 1 ? (t - 1) * (t - 1) * (t - 1) * y[2] : 0 * t);
    } else {  // a kink
      using std::abs;
      f << y[1], y[0] - abs(t - 1), y[2];
    }
  }
  [[nodiscard]] VectorXd mass() const {
    return kind == 1   ? VectorXd{{1, 1, 1, 1, 0, 0}}
           : kind == 5 ? VectorXd{{1, 1, 0, 0}}
                       : VectorXd{{1, 0, 0}};
  }
};

TEST_CASE("any index: a model of index 1 runs as it does without the wrapper") {
  const VectorXd start = problems::Transamp::start();
  const marcher::Analysis analysis = marcher::analyse(problems::Transamp{}, start);
  CHECK(analysis.indices == List(8, 1));
  CHECK(analysis.degrees_of_freedom == 5);
  const Solution wrapped = marcher::solve(any_index(problems::Transamp{}), start, {0, 0.05});
  CHECK(result_of(wrapped) == result_of(marcher::solve(problems::Transamp{}, start, {0, 0.05})));
}

TEST_CASE("any index: a pattern that overstates the index") {
  const VectorXd start{{1, 1, 1, 1, 1, 1, 0}};
  const marcher::Analysis analysis = marcher::analyse(Reissig{}, start);
  CHECK(analysis.indices == List(7, 1));
  CHECK(std::ranges::max(analysis.equation_offsets) == 3);
  CHECK(analysis.degrees_of_freedom == 3);
  const VectorXd end{{0.635865453126, 0.635865453126, 0.265600073055, 0.265600073055,
                      -0.0435723702844, -0.0435723702844, std::sin(2.0)}};
  CHECK(digits(result_of(marcher::solve(any_index(Reissig{}), start, {0, 2}, at(1e-8))), end) > 7);
  CHECK(digits(result_of(
                   marcher::solve(any_index(Reissig{}), start, {0, 2}, marcher::Bdf{}, at(1e-8))),
               end) > 6);
  CHECK(digits(result_of(marcher::solve(any_index(Reissig{}), start, {0, 2}, marcher::Rosenbrock{},
                                        at(1e-8))),
               end) > 7);
}

TEST_CASE("any index: a model whose iteration matrices are all singular") {
  const VectorXd guess = VectorXd::Zero(2);
  const marcher::Analysis analysis = marcher::analyse(Turning{}, guess);
  CHECK(analysis.indices == List{2, 2});
  CHECK(analysis.degrees_of_freedom == 0);
  const VectorXd end{{4 - 2 * (4 - std::cos(2.0)), 4 - std::cos(2.0)}};
  CHECK(digits(result_of(marcher::solve(any_index(Turning{}), guess, {0, 2}, at(1e-8))), end) > 10);
  CHECK(digits(result_of(marcher::solve(any_index(Turning{}), guess, {0, 2}, marcher::Bdf{})),
               end) > 10);
  const Solution refused = marcher::solve(any_index(Turning{1}), guess, {0, 2});
  CHECK(refused.status() == Status::inconsistent);
  CHECK(mentions(refused.message(), "equations 0, 1 are dependent"));
}

TEST_CASE("any index: equations that do not match the unknowns are named") {
  const VectorXd guess = VectorXd::Ones(3);
  const marcher::Analysis analysis = marcher::analyse(Faulty{0}, guess);
  CHECK(!analysis.ok());
  CHECK(analysis.overdetermined.equations == List{1, 2});
  CHECK(analysis.overdetermined.unknowns == List{0});
  CHECK(analysis.underdetermined.equations == List{0});
  CHECK(analysis.underdetermined.unknowns == List{1, 2});
  const Solution run = marcher::solve(any_index(Faulty{0}), guess, {0, 1});
  CHECK(run.status() == Status::inconsistent);
  CHECK(mentions(run.message(),
                 "equations 1, 2 over-determine unknown 0, and unknowns 1, 2 are under-determined, "
                 "with only equation 0"));

  const VectorXd twice{{0.6, -0.8, 0, 0, 0, 0}};
  CHECK(marcher::analyse(Faulty{1}, twice).redundant == List{4, 5});
  CHECK(mentions(marcher::solve(any_index(Faulty{1}), twice, {0, 1}).message(),
                 "equations 4, 5 are redundant"));
  CHECK(mentions(marcher::solve(any_index(Faulty{2}), guess, {0, 1}).message(),
                 "equation 2 holds no unknown"));
  CHECK(mentions(support::refusal_of([&] {
                   marcher::solve(any_index(Faulty{3}), guess, {0, 1});
                 }),
                 "2 equations, but the state has 3"));
}

TEST_CASE("any index: no step passes a singular point or a kink, and the output before it stands") {
  const VectorXd guess = VectorXd::Ones(3);
  const Solution singular = marcher::solve(any_index(Faulty{4}), guess, {0, 2});
  INFO(singular.message());
  CHECK(singular.status() == Status::singular_matrix);
  CHECK(mentions(singular.message(), "determined by equations 0, 1"));
  CHECK(singular.last_time() == support::near(1, 1e-4));
  CHECK(singular(0.5)[1] == support::near(-2));
  CHECK(marcher::solve(any_index(Faulty{4}), guess, {0, 2}, {.fixed_step = 0.3}).status() ==
        Status::singular_matrix);
  CHECK(mentions(marcher::solve(any_index(Faulty{4}), guess, {1, 2}).message(), "singular point"));

  const Solution kinked = marcher::solve(any_index(Faulty{6}), guess, {0, 2});
  INFO(kinked.message());
  CHECK((!kinked.ok() || std::abs(kinked(1.001)[1] - 1) + std::abs(kinked(0.999)[1] + 1) < 1e-6));
  const Solution declared = marcher::solve(any_index(Faulty{6}), guess, {0, 2}, {.stops = {1}});
  CHECK(digits(result_of(declared), VectorXd{{1, 1, 0}}) > 12);
  CHECK(declared(0.999)[1] == support::near(-1, 1e-12));
}

TEST_CASE("any index: a branch that raises the index is followed") {
  const Solution run = marcher::solve(any_index(Faulty{5}), VectorXd::Zero(4), {0, 3}, at(1e-8));
  for (const double t : {0.5, 1.5, 3.0}) {
    const double late = std::max(t - 1, 0.0);
    const double cube = late * late * late;
    INFO(run.message());
    CHECK(digits(run(t), VectorXd{{std::sin(t), cube * std::cos(t), std::cos(t),
                                   3 * late * late * std::cos(t) - cube * std::sin(t)}}) > 7);
  }
}

/// P (I 0; 0 N) Q y' = P (-R 0; 0 I) Q y + b sin(w t + phase), with a diagonal R and a nilpotent N.
class RandomLinear {
 public:
  RandomLinear(unsigned seed, int index, double decades, int mixings)
      : random_(seed), free_(static_cast<int>(seed % 3)) {
    const int size = free_ + index + static_cast<int>(seed / 3 % 3);
    inertia_ = matrix_ = Eigen::MatrixXd::Zero(size, size);
    for (int row = 0; row < size; ++row) {
      matrix_(row, row) = row < free_ ? -draw(0.2, 2) : 1;
      if (row < free_) inertia_(row, row) = 1;
      if (row > free_ && row != free_ + index && index > 1) inertia_(row, row - 1) = draw(0.5, 2);
    }
    load_ = VectorXd::NullaryExpr(size, [&] { return draw(0.5, 2); });
    const Eigen::MatrixXd left = scales(size, decades).asDiagonal() * mixing(size, mixings);
    units = scales(size, decades);
    const Eigen::MatrixXd right = mixing(size, mixings);
    inverse_ = right.inverse();
    model = {left * inertia_ * right * units.cwiseInverse().asDiagonal(),
             left * matrix_ * right * units.cwiseInverse().asDiagonal(), left * load_, draw(0.5, 2),
             draw(0, 6)};
  }

  /// The forced part, and a transient in each free unknown.
  [[nodiscard]] VectorXd exact(double t) const {
    using Complex = std::complex<double>;
    const Eigen::MatrixXcd pencil = Complex(0, model.frequency) * inertia_ - matrix_;
    VectorXd y =
        (pencil.inverse() * load_ * std::polar(1.0, model.frequency * t + model.phase)).imag();
    for (int row = 0; row < free_; ++row) y[row] += std::exp(matrix_(row, row) * t);
    return units.asDiagonal() * inverse_ * y;
  }
  [[nodiscard]] int free() const { return free_; }

  Linear model;
  VectorXd units;

 private:
  double draw(double low, double high) {
    return low + (high - low) * static_cast<double>(random_()) / 0x1p32;
  }
  VectorXd scales(int size, double decades) {
    return VectorXd::NullaryExpr(size,
                                 [&] { return std::pow(10.0, draw(-decades / 2, decades / 2)); });
  }
  /// Exchanges of rows, and so many sums of two.
  Eigen::MatrixXd mixing(int size, int sums) {
    Eigen::MatrixXd result = Eigen::MatrixXd::Identity(size, size);
    for (int round = 0; round < size + sums; ++round) {
      const auto first = static_cast<int>(draw(0, size));
      const auto second = static_cast<int>(draw(0, size));
      if (first == second) continue;
      result.row(first).swap(result.row(second));
      if (round < sums)
        result.row(first) += draw(0.3, 1) * (round % 2 == 0 ? 1 : -1) * result.row(second);
    }
    return result;
  }

  std::mt19937 random_;
  int free_;
  Eigen::MatrixXd inertia_;
  Eigen::MatrixXd matrix_;
  Eigen::MatrixXd inverse_;
  VectorXd load_;
};

TEST_CASE("any index: random linear DAEs, in units over 12 decades, are solved or refused") {
  constexpr unsigned cases = 200;
  unsigned solved = 0;
  for (unsigned seed = 0; seed < cases; ++seed) {
    const int index = 1 + static_cast<int>(seed % 5);
    const int mixings = std::array{0, 2, 6, 30}[seed / 5 % 4];
    const RandomLinear problem(seed, index, 12, mixings);
    INFO("seed ", seed, ", index ", index, ", mixings ", mixings);
    VectorXd guess = problem.exact(0);
    if (problem.free() == 0) guess = problem.units;
    const Solution run =
        marcher::solve(any_index(problem.model), guess, {0, 2},
                       {.rtol = 1e-8, .atol = 1e-8 * problem.units, .max_steps = 2000});
    if (!run.ok()) {
      CHECK(!run.message().empty());
      continue;
    }
    ++solved;
    for (const double t : {0.0, 0.7, 2.0}) {
      CHECK(digits(run(t).cwiseQuotient(problem.units),
                   problem.exact(t).cwiseQuotient(problem.units)) > 6);
    }
    const marcher::Analysis analysis = marcher::analyse(problem.model, guess);
    CHECK(analysis.index() >= index);
    CHECK(analysis.degrees_of_freedom == problem.free());
  }
  CHECK(solved >= cases * 99 / 100);
}

}  // namespace
}  // namespace any_index_tests
