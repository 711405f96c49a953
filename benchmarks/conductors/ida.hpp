#pragma once

#include <ida/ida.h>
#include <nvector/nvector_serial.h>
#include <sunlinsol/sunlinsol_klu.h>
#include <sunmatrix/sunmatrix_sparse.h>

#include <algorithm>
#include <optional>
#include <vector>

#include <marcher/core/stats.hpp>
#include <marcher/models/edge_elements.hpp>

namespace conductors {

/// IDA with KLU, on the model's own right-hand side and Jacobian. It gets the settings that suit
/// it: multipliers left out of the error test, and AMD in place of its default ordering.
/// With a tiny `pivot_tolerance` KLU stays on the diagonal.
class Ida {
 public:
  Ida(const marcher::models::EdgeElements& model, double pivot_tolerance)
      : model_(model), pivot_tolerance_(pivot_tolerance), y_(model.start()), f_(y_) {
    model.jacobian(0, y_, jacobian_);
    mass_ = model.mass() + 0.0 * jacobian_;
  }

  /// The state at `end`, from rest with the given consistent state and slope; nothing on failure.
  std::optional<Eigen::VectorXd> solve(Eigen::VectorXd state, Eigen::VectorXd slope, double end,
                                       double rtol, double atol, marcher::Stats& stats) {
    SUNContext context = nullptr;
    SUNContext_Create(nullptr, &context);
    const auto size = static_cast<sunindextype>(state.size());
    Eigen::VectorXd differential = (2 - model_.indices().array()).cast<double>();
    N_Vector y = N_VMake_Serial(size, state.data(), context);
    N_Vector yp = N_VMake_Serial(size, slope.data(), context);
    N_Vector id = N_VMake_Serial(size, differential.data(), context);
    SUNMatrix matrix = SUNSparseMatrix(size, size, mass_.nonZeros(), CSC_MAT, context);
    SUNLinearSolver solver = SUNLinSol_KLU(y, matrix, context);
    SUNLinSol_KLUSetOrdering(solver, 0);
    SUNLinSol_KLUGetCommon(solver)->tol = pivot_tolerance_;
    void* memory = IDACreate(context);
    IDAInit(memory, residual, 0, y, yp);
    IDASetUserData(memory, this);
    IDASStolerances(memory, rtol, atol);
    IDASetLinearSolver(memory, solver, matrix);
    IDASetJacFn(memory, jacobian);
    IDASetId(memory, id);
    IDASetSuppressAlg(memory, 1);
    IDASetMaxNumSteps(memory, 100000);
    IDASetStopTime(memory, end);
    double reached = 0;
    const bool ok = IDASolve(memory, end, &reached, y, yp, IDA_NORMAL) >= 0;
    const auto count = [&](auto* getter) {
      long value = 0;
      getter(memory, &value);
      return value;
    };
    stats = {.steps = count(IDAGetNumSteps),
             .factorisations = count(IDAGetNumLinSolvSetups),
             .linear_solves = count(IDAGetNumNonlinSolvIters)};
    IDAFree(&memory);
    SUNLinSolFree(solver);
    SUNMatDestroy(matrix);
    for (N_Vector vector : {y, yp, id}) N_VDestroy(vector);
    SUNContext_Free(&context);
    return ok ? std::optional(state) : std::nullopt;
  }

 private:
  [[nodiscard]] Eigen::Map<Eigen::VectorXd> view(N_Vector vector) const {
    return {N_VGetArrayPointer(vector), y_.size()};
  }

  static int residual(double t, N_Vector y, N_Vector yp, N_Vector result, void* data) {
    Ida& self = *static_cast<Ida*>(data);
    self.y_ = self.view(y);
    self.model_.rhs(t, self.y_, self.f_);
    self.view(result) = -self.f_;
    self.view(result).noalias() += self.model_.mass() * self.view(yp);
    return std::isfinite(self.f_.sum()) ? 0 : 1;
  }

  static int jacobian(double t, double alpha, N_Vector y, N_Vector, N_Vector, SUNMatrix matrix,
                      void* data, N_Vector, N_Vector, N_Vector) {
    Ida& self = *static_cast<Ida*>(data);
    const auto& mass = self.mass_;
    self.y_ = self.view(y);
    self.model_.jacobian(t, self.y_, self.jacobian_);
    std::copy_n(mass.outerIndexPtr(), mass.cols() + 1, SUNSparseMatrix_IndexPointers(matrix));
    std::copy_n(mass.innerIndexPtr(), mass.nonZeros(), SUNSparseMatrix_IndexValues(matrix));
    Eigen::Map<Eigen::ArrayXd>(SUNSparseMatrix_Data(matrix), mass.nonZeros()) =
        alpha * mass.coeffs() - self.jacobian_.coeffs();
    return 0;
  }

  const marcher::models::EdgeElements& model_;
  double pivot_tolerance_;
  Eigen::VectorXd y_;
  Eigen::VectorXd f_;
  Eigen::SparseMatrix<double> jacobian_;
  Eigen::SparseMatrix<double> mass_;  // in the Jacobian's pattern
};

}  // namespace conductors
