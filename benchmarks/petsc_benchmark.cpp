// The two-dimensional Brusselator to a given accuracy, by marcher and by PETSc's TS, with the same
// right-hand side and the same KSP options. TS gets a hand-written Jacobian. Flags go to PETSc.

#include <petscts.h>

#include <cmath>
#include <cstdio>
#include <functional>
#include <string>
#include <utility>
#include <vector>

#include <marcher/interop/petsc.hpp>

#include "reaction_diffusion/brusselator.hpp"

namespace {

using Eigen::VectorXd;
using example::Brusselator;
using marcher::detail::check_petsc;

constexpr double end_time = 11.5;

/// The model behind TS's callbacks.
struct Peer {
  Brusselator model;
  marcher::detail::Communicator ranks{PETSC_COMM_WORLD};
  marcher::detail::Halo halo{ranks, model.start().size(), [&] { return model.ghosts(); }};
  VectorXd extended = VectorXd(halo.extent());
  std::vector<double> values{};

  void read(Vec state) {
    const double* data = nullptr;
    VecGetArrayRead(state, &data);
    extended.head(halo.owned()) = VectorXd::Map(data, halo.owned());
    VecRestoreArrayRead(state, &data);
  }

  /// The terms of shift I - J.
  void for_each_term(double shift, auto&& add) const {
    const int width = 2 * model.points;
    const auto owned = static_cast<int>(halo.owned());
    const double coupling = model.diffusion * model.points * model.points;
    for (int row = 0; row < owned; ++row) {
      const int i = row % width;
      const int first = row - row % 2;
      const double by_u = 2 * extended[first] * extended[first + 1] - model.b;
      const double by_v = extended[first] * extended[first];
      add(row, first, row == first ? shift + 4 * coupling + 1 - by_u : by_u);
      add(row, first + 1, row == first ? -by_v : shift + 4 * coupling + by_v);
      for (const int column : {row - i + (i + 2) % width, row - i + (i + width - 2) % width,
                               row < width ? owned + i : row - width,
                               row + width >= owned ? owned + width + i : row + width}) {
        add(row, column, -coupling);
      }
    }
  }

  static PetscErrorCode residual(TS /*ts*/, double t, Vec state, Vec slope, Vec result,
                                 void* context) {
    Peer& peer = *static_cast<Peer*>(context);
    peer.read(state);
    peer.halo.fetch(peer.extended);
    double* data = nullptr;
    VecGetArray(result, &data);
    auto f = VectorXd::Map(data, peer.halo.owned());
    peer.model.rhs(t, peer.extended, f);
    VecRestoreArray(result, &data);
    return VecAYPX(result, -1, slope);
  }

  static PetscErrorCode jacobian(TS /*ts*/, double /*t*/, Vec state, Vec /*slope*/, double shift,
                                 Mat matrix, Mat /*same*/, void* context) {
    Peer& peer = *static_cast<Peer*>(context);
    peer.read(state);
    peer.values.clear();
    peer.for_each_term(shift, [&](int, int, double value) { peer.values.push_back(value); });
    return MatSetValuesCOO(matrix, peer.values.data(), INSERT_VALUES);
  }
};

VectorXd by_ts(const Brusselator& model, double tolerance, const std::function<void(TS)>& choose) {
  Peer peer{model};
  VectorXd y = model.start();
  const auto size = static_cast<PetscInt>(y.size());
  std::vector<PetscInt> rows;
  std::vector<PetscInt> columns;
  peer.for_each_term(0, [&](int row, int column, double) {
    rows.push_back(peer.halo.place_of(row));
    columns.push_back(peer.halo.place_of(column));
  });
  Vec state = nullptr;
  Mat matrix = nullptr;
  TS ts = nullptr;
  VecCreateMPIWithArray(PETSC_COMM_WORLD, 1, size, PETSC_DECIDE, y.data(), &state);
  MatCreate(PETSC_COMM_WORLD, &matrix);
  MatSetSizes(matrix, size, size, PETSC_DECIDE, PETSC_DECIDE);
  MatSetFromOptions(matrix);
  MatSetPreallocationCOO(matrix, std::ssize(rows), rows.data(), columns.data());
  TSCreate(PETSC_COMM_WORLD, &ts);
  TSSetIFunction(ts, nullptr, Peer::residual, &peer);
  TSSetIJacobian(ts, matrix, matrix, Peer::jacobian, &peer);
  choose(ts);
  TSSetTolerances(ts, tolerance, nullptr, tolerance, nullptr);
  TSSetTimeStep(ts, 1e-4);
  TSSetMaxTime(ts, end_time);
  TSSetMaxSNESFailures(ts, -1);
  TSSetExactFinalTime(ts, TS_EXACTFINALTIME_MATCHSTEP);
  TSSetFromOptions(ts);
  check_petsc(TSSolve(ts, state));
  TSDestroy(&ts);
  MatDestroy(&matrix);
  VecDestroy(&state);
  return y;
}

VectorXd by_marcher(const Brusselator& model, double tolerance, marcher::Method auto method) {
  return marcher::petsc::solve(
             PETSC_COMM_WORLD, model, model.start(), {0, end_time}, method,
             {.rtol = tolerance, .atol = tolerance, .output = marcher::final_only})
      .final_state();
}

/// Tightens the tolerance in half decades, and interpolates the time between the two runs that
/// straddle each target.
void race(const char* name, const VectorXd& exact, const std::function<VectorXd(double)>& run) {
  PetscPrintf(PETSC_COMM_WORLD, "%-22s", name);
  std::vector<double> targets{5, 3};
  std::pair<double, double> last{0, 0};  // digits and seconds
  for (int half = 4; half <= 20 && !targets.empty(); ++half) {
    const double begin = MPI_Wtime();
    double error =
        ((run(std::pow(10.0, -0.5 * half)) - exact).array() / (1 + exact.array())).abs().maxCoeff();
    const double seconds = MPI_Wtime() - begin;
    MPI_Allreduce(MPI_IN_PLACE, &error, 1, MPI_DOUBLE, MPI_MAX, PETSC_COMM_WORLD);
    const double digits = -std::log10(error);
    for (; !targets.empty() && digits >= targets.back(); targets.pop_back()) {
      const double share = half == 4 ? 0 : (digits - targets.back()) / (digits - last.first);
      PetscPrintf(PETSC_COMM_WORLD, "%12.3f", seconds * std::pow(last.second / seconds, share));
    }
    last = {digits, seconds};
  }
  PetscPrintf(PETSC_COMM_WORLD, targets.empty() ? "\n" : "       fails\n");
}

void compare() {
  const marcher::detail::Communicator ranks(PETSC_COMM_WORLD);
  const Brusselator model = Brusselator{.points = 48}.strip(ranks.rank(), ranks.size());
  const VectorXd exact = by_marcher(model, 1e-10, marcher::Bdf{});
  PetscPrintf(PETSC_COMM_WORLD, "Seconds on %d ranks      3 digits    5 digits\n", ranks.size());
  race("marcher Bdf", exact,
       [&](double tolerance) { return by_marcher(model, tolerance, marcher::Bdf{}); });
  race("marcher Rosenbrock", exact,
       [&](double tolerance) { return by_marcher(model, tolerance, marcher::Rosenbrock{}); });
  const auto peer = [&](const char* name, const std::function<void(TS)>& choose) {
    race(name, exact, [&](double tolerance) { return by_ts(model, tolerance, choose); });
  };
  peer("TS bdf, order 4", [](TS ts) {
    TSSetType(ts, TSBDF);
    TSBDFSetOrder(ts, 4);
  });
  peer("TS rosw ra34pw2", [](TS ts) { TSSetType(ts, TSROSW); });
  peer("TS rosw 4l", [](TS ts) {
    TSSetType(ts, TSROSW);
    TSRosWSetType(ts, TSROSW4L);
  });
}

}  // namespace

int main(int argc, char** argv) {
  if (PetscInitialize(&argc, &argv, nullptr, nullptr) != 0) return 1;
  compare();
  return PetscFinalize();
}
