// The BDF codes of SUNDIALS (Hindmarsh and others 2005): CVODE for ODEs and IDA for DAEs.

#include <cvode/cvode.h>
#include <ida/ida.h>
#include <nvector/nvector_serial.h>
#include <sunlinsol/sunlinsol_band.h>
#include <sunlinsol/sunlinsol_dense.h>

#include <Eigen/Dense>
#include <cmath>

#include "peers/peers.hpp"

namespace bench {
namespace {

/// What CVODE and IDA both need for a run, working in the caller's vector.
struct Workspace {
  SUNContext context = nullptr;
  N_Vector state;
  SUNMatrix matrix;
  SUNLinearSolver linear_solver;

  Workspace(const Model& model, Eigen::VectorXd& y) {
    SUNContext_Create({}, &context);
    y = model.start;
    state = N_VMake_Serial(model.size(), y.data(), context);
    if (const auto band = model.half_bandwidth) {
      matrix = SUNBandMatrix(model.size(), *band, *band, context);
      linear_solver = SUNLinSol_Band(state, matrix, context);
    } else {
      matrix = SUNDenseMatrix(model.size(), model.size(), context);
      linear_solver = SUNLinSol_Dense(state, matrix, context);
    }
  }
  Workspace(const Workspace&) = delete;
  Workspace& operator=(const Workspace&) = delete;
  ~Workspace() {
    SUNLinSolFree(linear_solver);
    SUNMatDestroy(matrix);
    N_VDestroy(state);
    SUNContext_Free(&context);
  }
};

const Model& model_of(void* data) { return *static_cast<const Model*>(data); }

Eigen::Map<Eigen::VectorXd> view(N_Vector vector) {
  return {NV_DATA_S(vector), NV_LENGTH_S(vector)};
}

long count(int (*counter)(void*, long*), void* memory) {
  long value = 0;
  counter(memory, &value);
  return value;
}

/// A positive result asks for a shorter step.
int rhs(double t, N_Vector y, N_Vector f, void* data) {
  model_of(data).evaluate(t, NV_DATA_S(y), NV_DATA_S(f));
  return std::isfinite(view(f).sum()) ? 0 : 1;
}

int rhs_jacobian(double t, N_Vector y, N_Vector /*f*/, SUNMatrix matrix, void* data,
                 N_Vector /*spare*/, N_Vector /*spare*/, N_Vector /*spare*/) {
  const Model& model = model_of(data);
  if (model.half_bandwidth) {
    model.differentiate(t, NV_DATA_S(y), SM_COLUMN_B(matrix, 0) - *model.half_bandwidth,
                        static_cast<int>(SM_LDIM_B(matrix)));
  } else {
    model.differentiate(t, NV_DATA_S(y), SM_DATA_D(matrix), model.size());
  }
  return 0;
}

/// f - M y'.
int residual(double t, N_Vector y, N_Vector slope, N_Vector result, void* data) {
  const int status = rhs(t, y, result, data);
  view(result) -= model_of(data).mass.lazyProduct(view(slope));
  return status;
}

int residual_jacobian(double t, double alpha, N_Vector y, N_Vector /*slope*/, N_Vector /*result*/,
                      SUNMatrix matrix, void* data, N_Vector /*spare*/, N_Vector /*spare*/,
                      N_Vector /*spare*/) {
  const Model& model = model_of(data);
  model.differentiate(t, NV_DATA_S(y), SM_DATA_D(matrix), model.size());
  Eigen::Map<Eigen::MatrixXd>{SM_DATA_D(matrix), model.size(), model.size()} -= alpha * model.mass;
  return 0;
}

/// The true y'(0), which IDA is given free. The constraints are N^T f = 0, where N^T M = 0, so
/// M y' = f and N^T (J y' + df/dt) = 0.
Eigen::VectorXd initial_slope(const Model& model) {
  const int size = model.size();
  constexpr double instant = 1e-9;
  Eigen::VectorXd f(size);
  Eigen::VectorXd later(size);
  Eigen::MatrixXd jacobian(size, size);
  model.evaluate(0.0, model.start.data(), f.data());
  model.evaluate(instant, model.start.data(), later.data());
  model.differentiate(0.0, model.start.data(), jacobian.data(), size);
  const Eigen::MatrixXd null = model.mass.transpose().fullPivLu().kernel();
  const Eigen::MatrixXd projector = null * null.transpose();
  const Eigen::MatrixXd system = model.mass + projector * jacobian;
  return system.fullPivLu().solve(f - projector * (later - f) / instant);
}

}  // namespace

Solver cvode(const Model& model) {
  const auto run = [model = model](double rtol, Eigen::VectorXd& y) mutable {
    const Workspace space{model, y};
    void* memory = CVodeCreate(CV_BDF, space.context);
#if SUNDIALS_VERSION_MAJOR < 7
    CVodeSetErrFile(memory, nullptr);
#endif
    CVodeInit(memory, rhs, 0.0, space.state);
    CVodeSetUserData(memory, &model);
    CVodeSStolerances(memory, rtol, model.rho * rtol);
    CVodeSetLinearSolver(memory, space.linear_solver, space.matrix);
    CVodeSetJacFn(memory, rhs_jacobian);
    CVodeSetMaxNumSteps(memory, step_limit);
    double t = 0.0;
    const Work work{.ok = CVode(memory, model.end_time, space.state, &t, CV_NORMAL) >= 0,
                    .steps = count(CVodeGetNumSteps, memory),
                    .rejected = count(CVodeGetNumErrTestFails, memory),
                    .evaluations = count(CVodeGetNumRhsEvals, memory),
                    .jacobians = count(CVodeGetNumJacEvals, memory),
                    .factorisations = count(CVodeGetNumLinSolvSetups, memory),
                    .linear_solves = count(CVodeGetNumNonlinSolvIters, memory)};
    CVodeFree(&memory);
    return work;
  };
  return {"sundials", run};
}

Solver ida(const Model& model) {
  const auto run = [model = model, slope = initial_slope(model)](double rtol,
                                                                 Eigen::VectorXd& y) mutable {
    const Workspace space{model, y};
    N_Vector derivative = N_VClone(space.state);
    view(derivative) = slope;
    void* memory = IDACreate(space.context);
#if SUNDIALS_VERSION_MAJOR < 7
    IDASetErrFile(memory, nullptr);
#endif
    IDAInit(memory, residual, 0.0, space.state, derivative);
    IDASetUserData(memory, &model);
    IDASStolerances(memory, rtol, model.rho * rtol);
    IDASetLinearSolver(memory, space.linear_solver, space.matrix);
    IDASetJacFn(memory, residual_jacobian);
    IDASetMaxNumSteps(memory, step_limit);
    double t = 0.0;
    const Work work{
        .ok = IDASolve(memory, model.end_time, &t, space.state, derivative, IDA_NORMAL) >= 0,
        .steps = count(IDAGetNumSteps, memory),
        .rejected = count(IDAGetNumErrTestFails, memory),
        .evaluations = count(IDAGetNumResEvals, memory),
        .jacobians = count(IDAGetNumJacEvals, memory),
        .factorisations = count(IDAGetNumLinSolvSetups, memory),
        .linear_solves = count(IDAGetNumNonlinSolvIters, memory)};
    IDAFree(&memory);
    N_VDestroy(derivative);
    return work;
  };
  return {"sundials", run};
}

}  // namespace bench
