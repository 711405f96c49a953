// The kernels of an implicit step, beside Eigen's: small dense solvers, bands, and dual numbers.

#include <benchmark/benchmark.h>

#include <Eigen/LU>
#include <Eigen/SparseLU>

#include <marcher/autodiff/small_jacobian.hpp>
#include <marcher/linear/banded_factors.hpp>
#include <marcher/linear/small_inverse.hpp>

#include "problems/hires.hpp"
#include "problems/orego.hpp"
#include "problems/pollu.hpp"

namespace {

enum class Part : bool { factor, solve };
enum class Owner : bool { marcher, eigen };

void time_part(benchmark::State& state, auto x, auto&& factor, auto&& solve) {
  const auto right_side = x;
  factor();
  const bool factors = static_cast<Part>(state.range(0)) == Part::factor;
  state.SetLabel(factors ? "factor" : "solve");
  for ([[maybe_unused]] const auto iteration : state) {
    if (factors) {
      factor();
    } else {
      x = right_side;
      benchmark::DoNotOptimize(x.data());
      solve(x);
    }
    benchmark::ClobberMemory();
  }
}

template <int Size, Owner Whose>
void dense(benchmark::State& state) {
  using Matrix = Eigen::Matrix<double, Size, Size>;
  Matrix matrix = Matrix::Random() + Size * Matrix::Identity();
  std::conditional_t<Whose == Owner::eigen, Eigen::PartialPivLU<Matrix>,
                     typename marcher::detail::SmallSolverFor<double, Size>::type>
      solver;
  benchmark::DoNotOptimize(&matrix);
  benchmark::DoNotOptimize(&solver);
  const Eigen::Vector<double, Size> ones = Eigen::Vector<double, Size>::Ones();
  if constexpr (Whose == Owner::eigen) {
    time_part(
        state, ones, [&] { solver.compute(matrix); }, [&](auto& x) { x = solver.solve(x).eval(); });
  } else {
    time_part(
        state, ones, [&] { solver.factor_entries(matrix); }, [&](auto& x) { solver.solve(x); });
  }
}

/// The size is the second argument.
template <class Scalar, Owner Whose>
void dense_at_run_time(benchmark::State& state) {
  const Eigen::Index size = state.range(1);
  Eigen::MatrixX<Scalar> matrix = Eigen::MatrixX<Scalar>::Random(size, size);
  matrix.diagonal().array() += 3;
  const Eigen::VectorX<Scalar> ones = Eigen::VectorX<Scalar>::Ones(size);
  if constexpr (Whose == Owner::eigen) {
    Eigen::PartialPivLU<Eigen::MatrixX<Scalar>> solver(size);
    time_part(
        state, ones, [&] { solver.compute(matrix); }, [&](auto& x) { x = solver.solve(x).eval(); });
  } else {
    const Eigen::SparseMatrix<Scalar> stored = matrix.sparseView();
    auto solver = marcher::DenseLu{}.make<Scalar>();
    time_part(
        state, ones, [&] { solver.factor(stored); }, [&](auto& x) { solver.solve(x); });
  }
}

/// A thousand rows; the second argument is the half-bandwidth.
template <Owner Whose>
void banded(benchmark::State& state) {
  constexpr int size = 1000;
  const auto half = static_cast<int>(state.range(1));
  Eigen::SparseMatrix<double> matrix(size, size);
  for (int column = 0; column < size; ++column) {
    for (int row = std::max(column - half, 0); row <= std::min(column + half, size - 1); ++row) {
      matrix.insert(row, column) = row == column ? 2 * half + 1 : -1;
    }
  }
  matrix.makeCompressed();
  const Eigen::VectorXd ones = Eigen::VectorXd::Ones(size);
  if constexpr (Whose == Owner::eigen) {
    Eigen::SparseLU<Eigen::SparseMatrix<double>> solver(matrix);
    time_part(
        state, ones, [&] { solver.factorize(matrix); }, [&](auto& x) { x = solver.solve(ones); });
  } else {
    marcher::detail::BandedFactors<double> solver;
    time_part(
        state, ones, [&] { solver.factor(matrix); }, [&](auto& x) { solver.solve(x); });
  }
}

template <class Problem>
void jacobian(benchmark::State& state) {
  using Vector = typename Problem::Vector;
  Vector y = Vector::Ones();
  Eigen::Matrix<double, Vector::RowsAtCompileTime, Vector::RowsAtCompileTime> matrix;
  for ([[maybe_unused]] const auto iteration : state) {
    benchmark::DoNotOptimize(y);
    marcher::detail::run_inlined<double>([&] {
      marcher::detail::jacobian_by_duals([](const auto& x, auto& f) { Problem{}.rhs(0.0, x, f); },
                                         y, matrix);
    });
    benchmark::DoNotOptimize(matrix);
  }
}

BENCHMARK(dense<3, Owner::marcher>)->DenseRange(0, 1);
BENCHMARK(dense<3, Owner::eigen>)->DenseRange(0, 1);
BENCHMARK(dense<8, Owner::marcher>)->DenseRange(0, 1);
BENCHMARK(dense<8, Owner::eigen>)->DenseRange(0, 1);
BENCHMARK(dense<20, Owner::marcher>)->DenseRange(0, 1);
BENCHMARK(dense<20, Owner::eigen>)->DenseRange(0, 1);
BENCHMARK(dense_at_run_time<double, Owner::marcher>)->ArgsProduct({{0, 1}, {20, 100, 500}});
BENCHMARK(dense_at_run_time<double, Owner::eigen>)->ArgsProduct({{0, 1}, {20, 100, 500}});
BENCHMARK(dense_at_run_time<std::complex<double>, Owner::marcher>)
    ->ArgsProduct({{0, 1}, {20, 100, 500}});
BENCHMARK(dense_at_run_time<std::complex<double>, Owner::eigen>)
    ->ArgsProduct({{0, 1}, {20, 100, 500}});
BENCHMARK(banded<Owner::marcher>)->ArgsProduct({{0, 1}, {2, 10}});
BENCHMARK(banded<Owner::eigen>)->ArgsProduct({{0, 1}, {2, 10}});
BENCHMARK(jacobian<problems::Orego>);
BENCHMARK(jacobian<problems::Hires>);
BENCHMARK(jacobian<problems::Pollu>);

}  // namespace
