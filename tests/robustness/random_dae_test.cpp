// Seeded random linear DAEs with known solutions, badly scaled and shuffled.

#include <doctest/doctest.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <random>
#include <stdexcept>

#include "support/any_method.hpp"

namespace {

using namespace support;
using Matrix = Eigen::MatrixXd;

// A method of each kind. This folder also runs under the address and undefined-behaviour
// sanitizers.
[[maybe_unused]] const bool joined[] = {
    join<Dae, Implicit>("Radau", marcher::Radau{}, {.order = 5, .index = 3}),
    join<Dae>("Bdf", marcher::Bdf{}, {.order = 5, .index = 2}),
    join<Dae>("Esdirk", marcher::Esdirk{}, {.order = 4, .index = 2}),
    join<Dae>("Rosenbrock", marcher::Rosenbrock{}, {.order = 5, .index = 1}),
    join<Dae>("Rk4", marcher::Rk4{}, {.order = 4}),
};

/// M (y - u)' = A (y - u), whose solution is u(t) = scale * (2 + sin(frequency t + phase)).
struct RandomDae {
  Matrix mass;
  Matrix coupling;
  Vector scale;
  Vector frequency;
  std::vector<int> indices;
  std::vector<int> algebraic;
  double end = 2;

  /// Index 0 is an ODE. With `mixed`, equations are combined so that M has no zero row.
  RandomDae(unsigned seed, int index, int size, bool mixed) {
    std::mt19937 random(seed);
    std::uniform_real_distribution<double> uniform(-1, 1);
    const auto draw = [&](int rows, int columns) {
      return Matrix(Matrix::NullaryExpr(rows, columns, [&] { return uniform(random); }));
    };
    const int constraints = index == 0 ? 0 : 1 + static_cast<int>(random() % (size / 3));
    const int free = size - constraints;
    end = random() % 2 == 0 ? 2 : -2;
    Matrix m = Matrix::Zero(size, size);
    m.topLeftCorner(free, free) = Matrix::Identity(free, free) + draw(free, free) / (2 * free);
    Matrix a = draw(size, size) / size;
    a.diagonal().array() -= end;
    if (index == 2) {
      a.bottomRightCorner(constraints, constraints).setZero();
      for (int k = 0; k < constraints; ++k) a(free + k, k) = a(k, free + k) = 2;
    }
    if (mixed) {
      const Matrix mixing = Matrix::Identity(size, size) + draw(size, size) / size;
      m = mixing.lazyProduct(m).eval();
      a = mixing.lazyProduct(a).eval();
    }
    std::vector<int> rows(size);
    std::iota(rows.begin(), rows.end(), 0);
    std::vector<int> columns = rows;
    std::shuffle(rows.begin(), rows.end(), random);
    std::shuffle(columns.begin(), columns.end(), random);
    scale = (8 * std::log(10) * draw(size, 1)).array().exp();
    const Vector units = (8 * std::log(10) * draw(size, 1)).array().exp();
    frequency = 3 * draw(size, 1);
    mass = coupling = m;
    for (int j = 0; j < size; ++j) {
      for (int i = 0; i < size; ++i) {
        mass(i, j) = units[i] * m(rows[i], columns[j]) / scale[j];
        coupling(i, j) = units[i] * a(rows[i], columns[j]) / scale[j];
      }
      indices.push_back(columns[j] < free ? 1 : index);
      if (columns[j] >= free) algebraic.push_back(j);
    }
  }

  [[nodiscard]] Vector exact(double t) const {
    return scale.array() * (2 + (t * frequency.array() + 1).sin());
  }

  /// The exact start, with a wrong guess for each algebraic unknown.
  [[nodiscard]] Vector guess() const {
    Vector y = exact(0);
    for (const int j : algebraic) y[j] *= -3;
    return y;
  }

  /// tamper(f) sees every result of the model.
  [[nodiscard]] Dae problem(const auto& tamper) const {
    const auto rhs = [this, tamper](auto t, const auto& y, auto& f) {
      using std::cos, std::sin;
      f.setZero();
      for (Eigen::Index j = 0; j < y.size(); ++j) {
        const auto offset = y[j] - scale[j] * (2 + sin(frequency[j] * t + 1));
        const auto rate = scale[j] * frequency[j] * cos(frequency[j] * t + 1);
        for (Eigen::Index i = 0; i < y.size(); ++i)
          f[i] += coupling(i, j) * offset + mass(i, j) * rate;
      }
      tamper(f);
    };
    return dae(rhs, mass, indices);
  }

  [[nodiscard]] Options options(double tolerance) const {
    return {.rtol = tolerance, .atol = Vector(tolerance * scale)};
  }

  /// Unknowns of index 2 are allowed a hundred times the error.
  [[nodiscard]] double error_of(const Solution& run) const {
    double worst = 0;
    for (const double fraction : {0.0, 0.37, 1.0}) {
      const double t = fraction * run.last_time();
      const Vector errors = (run(t) - exact(t)).cwiseQuotient(scale).cwiseAbs();
      for (int j = 0; j < errors.size(); ++j)
        worst = std::max(worst, errors[j] / (indices[j] == 2 ? 100 : 1));
    }
    return worst;
  }
};

TEST_CASE("random DAEs of index 1 and 2 are solved under any scaling, order and direction") {
  for (unsigned seed = 0; seed < 60; ++seed) {
    INFO("seed: ", seed);
    const int index = 1 + static_cast<int>(seed % 2);
    const RandomDae random(seed, index, seed % 10 == 9 ? 20 : 3 + static_cast<int>(seed % 7),
                           seed % 3 == 0);
    for_dae_methods(
        random.problem([](auto&) {}), index, 1, [&](const AnyMethod&, const DaeSolver& solve) {
          const Solution run = solve(random.guess(), {0, random.end}, random.options(1e-7));
          REQUIRE_MESSAGE(run.ok(), run.message());
          CHECK(random.error_of(run) < 2e-5);
        });
  }
}

struct Injected : std::exception {};

TEST_CASE("NaN or an exception at a random call never gives a wrong success") {
  std::mt19937 random(1);
  for (unsigned seed = 0; seed < 240; ++seed) {
    INFO("seed: ", seed);
    const int index = static_cast<int>(seed % 3);
    const RandomDae problem(seed, index, 4, false);
    const bool throws = seed % 4 < 2;
    const long first = static_cast<long>(random() % (seed % 5 == 0 ? 12 : 150));
    const long last = seed % 4 == 3 ? 1'000'000'000 : first;
    long calls = 0;
    const Dae tampered = problem.problem([&](auto& f) {
      const long call = calls++;
      if (call < first || call > last) return;
      if (throws) throw Injected();
      f[seed % 4] *= NAN;
    });
    for_methods([&](const AnyMethod& method) { return method.index >= index; },
                [&](const AnyMethod& method) {
                  calls = 0;
                  std::unique_ptr<AnyIntegrator> integrator;
                  bool interrupted = false;
                  try {
                    integrator = method.start(tampered, problem.guess(), {0, problem.end},
                                              problem.options(1e-6));
                    integrator->finish();
                  } catch (const Injected&) {
                    interrupted = true;
                  }
                  CHECK(interrupted == (throws && calls > first));
                  if (!integrator) return;
                  const Solution run = integrator->finish();
                  if (throws) CHECK_MESSAGE(run.ok(), run.message());
                  if (!run.ok()) CHECK_MESSAGE(mentions(run.message(), "finite"), run.message());
                  if (run.stats().steps > 0) CHECK(problem.error_of(run) < 2e-4);
                  CHECK(calls < 100'000);
                });
  }
}

/// The library's three solvers behind one type, chosen at run time.
struct ChosenSolver {
  int choice;

  template <class Scalar>
  struct Solver {
    int choice;
    marcher::detail::DenseFactors<Scalar> dense{};
    marcher::detail::BandedFactors<Scalar> banded{};
    marcher::detail::SparseFactors<Scalar> sparse{};

    auto visit(auto&& action) {
      return choice == 0 ? action(dense) : choice == 1 ? action(banded) : action(sparse);
    }
    bool factor(const Eigen::SparseMatrix<Scalar>& matrix) {
      return visit([&](auto& factors) { return factors.factor(matrix); });
    }
    void solve(Eigen::VectorX<Scalar>& x) {
      visit([&](auto& factors) { factors.solve(x); });
    }
  };

  template <class Scalar>
  [[nodiscard]] Solver<Scalar> make() const {
    return {choice};
  }
};

struct WithChoice : Dae {
  int choice;
  [[nodiscard]] ChosenSolver linear_solver() const { return {choice}; }
};

TEST_CASE("the dense, banded and sparse paths agree") {
  for (unsigned seed = 0; seed < 12; ++seed) {
    INFO("seed: ", seed);
    RandomDae random(seed, 1 + static_cast<int>(seed % 2), 24, false);
    // Weak couplings are dropped, which leaves a sparse problem with the same solution.
    for (int i = 0; i < 24; ++i) {
      const double largest =
          random.coupling.row(i).cwiseProduct(random.scale.transpose()).cwiseAbs().maxCoeff();
      for (int j = 0; j < 24; ++j) {
        if ((i + 3 * j) % 7 == 0) continue;
        for (Matrix* matrix : {&random.mass, &random.coupling}) {
          if (std::abs((*matrix)(i, j)) * random.scale[j] < largest / 10) (*matrix)(i, j) = 0;
        }
      }
    }
    // The error of a far shorter first step is rounding, which would give each path its own steps.
    auto options = random.options(1e-7);
    options.first_step = std::abs(random.end) / 100;
    const auto by = [&](int choice) {
      return Solution(marcher::solve(WithChoice{random.problem([](auto&) {}), choice},
                                     random.guess(), {0, random.end}, options),
                      24);
    };
    const Solution dense = by(0);
    CHECK(random.error_of(dense) < 2e-5);
    for (const int choice : {1, 2}) {
      CHECK((by(choice).final_state() - dense.final_state()).cwiseQuotient(random.scale).norm() <
            1e-7);
    }
  }
}

TEST_CASE("events, stops, bounds and copies work together") {
  const Dae filling = dae(
      [](auto t, const auto& y, auto& f) { f[0] = (t < 2.5 ? 1 : 2) + 0 * y[0]; }, diagonal({1}));
  Options options{.stops = {2.5}, .non_negative = {0}};
  options.events = {{.condition = [](double, const Vector& y) { return y[0] - 1; },
                     .action = [](double, Vector& y) { y[0] = 0; }}};
  for_methods([](const AnyMethod&) { return true; },
              [&](const AnyMethod& method) {
                auto integrator = method.start(filling, vector_of({0}), {0, 3}, options);
                integrator->advance_to(1.5);
                integrator = integrator->copy();
                const Solution run = integrator->finish();
                CHECK(run.events().size() == 3);
                CHECK(run.final_state()[0] == near(0.5));
              });
}

}  // namespace
