#pragma once

// Diffusion with growth for CVODES (Serban and Hindmarsh 2005): BDF with a band solver, and
// derivatives by hand.

#ifdef MARCHER_HAS_CVODES

#include <cvodes/cvodes.h>
#include <nvector/nvector_serial.h>
#include <sunlinsol/sunlinsol_band.h>

#include <Eigen/Core>
#include <functional>
#include <stdexcept>
#include <vector>

#include "problems/growth.hpp"

namespace bench {

class Cvodes {
 public:
  using Index = Eigen::Index;
  using VectorXd = Eigen::VectorXd;

  Cvodes(const problems::GrowthCase& growth, double rtol, double atol)
      : start_(growth.start),
        model_{growth.parameters},
        cells_(start_.size()),
        rtol_(rtol),
        atol_(atol) {}

  void solve() {
    Workspace workspace(*this);
    check(CVode(workspace.memory, problems::GrowthCase::end_time, workspace.y, &workspace.t,
                CV_NORMAL));
  }

  /// The adjoint jumps at each sample, and so starts afresh there.
  VectorXd gradient(const problems::GrowthMisfit& misfit) {
    Workspace workspace(*this);
    void* const memory = workspace.memory;
    check(CVodeAdjInit(memory, 1000, CV_HERMITE));
    std::vector<double> times = misfit.times();
    std::vector<VectorXd> states;
    int count = 0;
    for (const double t : times) {
      check(CVodeF(memory, t, workspace.y, &workspace.t, CV_NORMAL, &count));
      states.emplace_back(view(workspace.y));
    }
    N_Vector adjoint = workspace.vector(cells_);
    N_Vector sum = workspace.vector(model_.p.size());
    int which = 0;
    check(CVodeCreateB(memory, CV_BDF, &which));
    check(CVodeInitB(memory, which, adjoint_rhs, times.back(), adjoint));
    check(CVodeSStolerancesB(memory, which, rtol_, atol_));
    check(CVodeSetUserDataB(memory, which, this));
    check(CVodeSetMaxNumStepsB(memory, which, most_steps));
    const auto [solver, matrix] = workspace.band_solver();
    check(CVodeSetLinearSolverB(memory, which, solver, matrix));
    check(CVodeSetJacFnB(memory, which, adjoint_jacobian));
    check(CVodeQuadInitB(memory, which, integrand, sum));
    for (; !times.empty(); times.pop_back(), states.pop_back()) {
      for (Index i = cells_ / 10; i < cells_; i += cells_ / 5)
        view(adjoint)[i] += states.back()[i] - 0.5;
      check(CVodeReInitB(memory, which, times.back(), adjoint));
      check(CVodeQuadReInitB(memory, which, sum));
      check(CVodeB(memory, times.size() > 1 ? times.rbegin()[1] : 0, CV_NORMAL));
      check(CVodeGetB(memory, which, &workspace.t, adjoint));
      check(CVodeGetQuadB(memory, which, &workspace.t, sum));
    }
    return view(sum);
  }

  Eigen::MatrixXd sensitivities(const std::vector<Index>& parameters) {
    chosen_ = parameters;
    Workspace workspace(*this);
    std::vector<N_Vector> tangents;
    std::vector<double> sizes;
    for (const Index parameter : parameters) {
      tangents.push_back(workspace.vector(cells_));
      sizes.push_back(model_.p[parameter]);
    }
    check(CVodeSensInit1(workspace.memory, static_cast<int>(tangents.size()), CV_STAGGERED,
                         tangent_rhs, tangents.data()));
    check(CVodeSetSensParams(workspace.memory, nullptr, sizes.data(), nullptr));
    check(CVodeSensEEtolerances(workspace.memory));
    check(CVodeSetSensErrCon(workspace.memory, SUNTRUE));
    check(CVode(workspace.memory, problems::GrowthCase::end_time, workspace.y, &workspace.t,
                CV_NORMAL));
    check(CVodeGetSens(workspace.memory, &workspace.t, tangents.data()));
    Eigen::MatrixXd result(cells_, std::ssize(tangents));
    for (Index column = 0; N_Vector tangent : tangents) result.col(column++) = view(tangent);
    return result;
  }

 private:
  static constexpr long most_steps = 100'000;

  /// The objects of one run.
  struct Workspace {
    explicit Workspace(Cvodes& peer) : cells(peer.cells_) {
      check(SUNContext_Create({}, &context));
      y = vector(cells);
      view(y) = peer.start_;
      memory = CVodeCreate(CV_BDF, context);
      check(CVodeInit(memory, rhs, 0, y));
      check(CVodeSStolerances(memory, peer.rtol_, peer.atol_));
      check(CVodeSetUserData(memory, &peer));
      check(CVodeSetMaxNumSteps(memory, most_steps));
      const auto [solver, matrix] = band_solver();
      check(CVodeSetLinearSolver(memory, solver, matrix));
      check(CVodeSetJacFn(memory, jacobian));
    }
    Workspace(const Workspace&) = delete;
    Workspace& operator=(const Workspace&) = delete;
    ~Workspace() {
      CVodeFree(&memory);
      for (const auto& release : releases) release();
      SUNContext_Free(&context);
    }

    N_Vector vector(Index size) {
      N_Vector made = N_VNew_Serial(size, context);
      view(made).setZero();
      releases.emplace_back([made] { N_VDestroy(made); });
      return made;
    }
    std::pair<SUNLinearSolver, SUNMatrix> band_solver() {
      SUNMatrix matrix = SUNBandMatrix(cells, 1, 1, context);
      SUNLinearSolver solver = SUNLinSol_Band(y, matrix, context);
      releases.emplace_back([solver, matrix] {
        SUNLinSolFree(solver);
        SUNMatDestroy(matrix);
      });
      return {solver, matrix};
    }

    Index cells;
    SUNContext context = nullptr;
    void* memory = nullptr;
    N_Vector y = nullptr;
    double t = 0;
    std::vector<std::function<void()>> releases;
  };

  static void check(int flag) {
    if (flag < 0) throw std::runtime_error("CVODES failed with flag " + std::to_string(flag));
  }
  static Eigen::Map<VectorXd> view(N_Vector vector) {
    return {N_VGetArrayPointer(vector), N_VGetLength(vector)};
  }
  static Cvodes& self(void* data) { return *static_cast<Cvodes*>(data); }
  [[nodiscard]] double scale() const { return static_cast<double>(cells_ * cells_); }

  /// Calls add(row, column, value) with the terms of the Jacobian, which is symmetric.
  void list_jacobian(N_Vector y, auto&& add) const {
    const auto u = view(y);
    for (Index i = 0; i < cells_; ++i) add(i, i, model_.p[i] * (1 - 2 * u[i]));
    for (Index i = 0; i + 1 < cells_; ++i) {
      const double rate = scale() * model_.p[cells_ + i];
      add(i, i, -rate);
      add(i + 1, i + 1, -rate);
      add(i, i + 1, rate);
      add(i + 1, i, rate);
    }
  }
  /// The same for a column of df/dp, as add(row, value).
  void list_column(const Eigen::Map<VectorXd>& u, Index parameter, auto&& add) const {
    if (parameter < cells_) return add(parameter, u[parameter] * (1 - u[parameter]));
    const Index i = parameter - cells_;
    add(i, scale() * (u[i + 1] - u[i]));
    add(i + 1, -scale() * (u[i + 1] - u[i]));
  }
  void multiply(N_Vector y, double sign, N_Vector given, N_Vector result) const {
    const auto x = view(given);
    auto product = view(result);
    product.setZero();
    list_jacobian(y, [&](Index row, Index column, double entry) {
      product[row] += sign * entry * x[column];
    });
  }
  void fill(N_Vector y, double sign, SUNMatrix matrix) const {
    list_jacobian(y, [&](Index row, Index column, double entry) {
      SM_ELEMENT_B(matrix, row, column) += sign * entry;
    });
  }

  static int rhs(double t, N_Vector y, N_Vector slope, void* data) {
    auto f = view(slope);
    self(data).model_.rhs(t, view(y), f);
    return 0;
  }
  static int jacobian(double /*t*/, N_Vector y, N_Vector /*f*/, SUNMatrix matrix, void* data,
                      N_Vector /*work*/, N_Vector /*work*/, N_Vector /*work*/) {
    self(data).fill(y, 1, matrix);
    return 0;
  }
  static int adjoint_rhs(double /*t*/, N_Vector y, N_Vector adjoint, N_Vector slope, void* data) {
    self(data).multiply(y, -1, adjoint, slope);
    return 0;
  }
  static int adjoint_jacobian(double /*t*/, N_Vector y, N_Vector /*adjoint*/, N_Vector /*f*/,
                              SUNMatrix matrix, void* data, N_Vector /*work*/, N_Vector /*work*/,
                              N_Vector /*work*/) {
    self(data).fill(y, -1, matrix);
    return 0;
  }
  static int integrand(double /*t*/, N_Vector y, N_Vector given, N_Vector result, void* data) {
    const auto u = view(y);
    const auto adjoint = view(given);
    auto rates = view(result);
    rates.setZero();
    for (Index parameter = 0; parameter < rates.size(); ++parameter) {
      self(data).list_column(
          u, parameter, [&](Index row, double entry) { rates[parameter] -= adjoint[row] * entry; });
    }
    return 0;
  }
  static int tangent_rhs(int /*count*/, double /*t*/, N_Vector y, N_Vector /*f*/, int index,
                         N_Vector tangent, N_Vector slope, void* data, N_Vector /*work*/,
                         N_Vector /*work*/) {
    self(data).multiply(y, 1, tangent, slope);
    self(data).list_column(view(y), self(data).chosen_[index],
                           [&](Index row, double entry) { view(slope)[row] += entry; });
    return 0;
  }

  VectorXd start_;
  problems::Growth<VectorXd> model_;
  Index cells_;
  double rtol_;
  double atol_;
  std::vector<Index> chosen_;
};

}  // namespace bench

#endif
