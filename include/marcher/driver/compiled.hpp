#pragma once

// The parts of the engine that the target marcher::compiled holds, for vectors of doubles of
// run-time size. Each list is declared here, and compiled by one file of src/. Whatever is not
// listed is compiled where it is used, as with headers alone.

#include <marcher/driver/run.hpp>
#include <marcher/linear/condensed_factors.hpp>
#include <marcher/methods/automatic/automatic.hpp>
#include <marcher/methods/theta.hpp>

namespace marcher::detail {

using Doubles = Eigen::VectorXd;
using DoubleSystem = VirtualSystem<Doubles>;

/// Eigen's layout depends on compiler flags. With other flags than the engine's, a program finds no
/// such function and fails to link, where it would otherwise crash.
template <int Alignment = EIGEN_DEFAULT_ALIGN_BYTES, int Largest = EIGEN_MAX_ALIGN_BYTES,
          class Order = Eigen::MatrixXd, class Size = Index, int Text = sizeof(std::string),
          int List = sizeof(std::vector<int>)>
void give_marcher_compiled_the_same_compiler_flags_as_this_program();

// NOLINTBEGIN(bugprone-macro-parentheses): the arguments are keywords and types
#define MARCHER_SOLVER(how, Number, Choice, ...)                                              \
  how auto make_indirect<ShiftedSolver<Doubles, Number>, __VA_ARGS__>(DoubleSystem&,          \
                                                                      const Chooser<Choice>&) \
      ->std::unique_ptr<ShiftedSolver<Doubles, Number>>;

#define MARCHER_LINEAR_PARTS(how, Number)                                           \
  how class DenseFactors<Number>;                                                   \
  how class BandedFactors<Number>;                                                  \
  how class SparseFactors<Number>;                                                  \
  how class AutomaticFactors<Number>;                                               \
  MARCHER_SOLVER(how, Number, AutomaticLu, AnySizeIterationMatrix<Doubles, Number>) \
  MARCHER_SOLVER(how, Number, Condensed<AutomaticLu>,                               \
                 SparseIterationMatrix<Doubles, Number, Condensed<AutomaticLu>>)

#define MARCHER_JACOBIAN(how, implicit, duals)                                                 \
  how Outcome IndirectLinearisation<Doubles, implicit, duals>::evaluate(                       \
      IndirectModel<Doubles, implicit, duals>&, const double&, const Doubles&, const Doubles&, \
      const Norm<Doubles>&, const double&);

#define MARCHER_SYSTEM_PARTS(how)                                                                 \
  MARCHER_JACOBIAN(how, false, false)                                                             \
  MARCHER_JACOBIAN(how, false, true)                                                              \
  MARCHER_JACOBIAN(how, true, false)                                                              \
  MARCHER_JACOBIAN(how, true, true)                                                               \
  how class Equations<DoubleSystem, Doubles, false>;                                              \
  how class SlopeSolver<DoubleSystem, Doubles, false>;                                            \
  how void set_entries(Eigen::SparseMatrix<double>&, const std::vector<Eigen::Triplet<double>>&); \
  how Diagnosis start_ode(DoubleSystem&, const double&, Doubles&, Doubles&);                      \
  how Diagnosis start_dae(DoubleSystem&, SlopeSolverFor<DoubleSystem>&, const Step<double>&,      \
                          Initialisation, Transition, Doubles&, Doubles&);

#define MARCHER_DRIVER_PARTS(how)                       \
  how class Run<DoubleSystem, VirtualStepper<Doubles>>; \
  how Doubles validated(Doubles, const Span<>&, const Options<>&, const Names&);

#define MARCHER_METHOD(how, Type)                                                       \
  how auto make_indirect<VirtualStepper<Doubles>, IndirectStepper<Type, DoubleSystem>>( \
      const Type&, DoubleSystem&, const Stepping&)                                      \
      ->std::unique_ptr<VirtualStepper<Doubles>>;

#define MARCHER_METHODS(how, First, Second, Third) \
  MARCHER_METHOD(how, First) MARCHER_METHOD(how, Second) MARCHER_METHOD(how, Third)

#define MARCHER_AUTOMATIC_PARTS(how)               \
  MARCHER_METHODS(how, Radau, Radau9, Radau13)     \
  MARCHER_METHODS(how, Bdf, Rosenbrock, Automatic) \
  MARCHER_METHOD(how, Tsitouras5) MARCHER_METHOD(how, DormandPrince8)

#define MARCHER_COLLOCATION_PARTS(how)         \
  MARCHER_METHODS(how, Gauss4, Gauss6, Gauss8) \
  MARCHER_METHODS(how, LobattoIIIC2, LobattoIIIC4, LobattoIIIC6)

#define MARCHER_TABLEAU_PARTS(how)                             \
  MARCHER_METHODS(how, Euler, Midpoint, Rk3)                   \
  MARCHER_METHODS(how, Rk4, BogackiShampine3, DormandPrince5)  \
  MARCHER_METHODS(how, BackwardEuler, ImplicitMidpoint, Theta) \
  MARCHER_METHODS(how, Dirk2, Dirk3, Rodas4)                   \
  MARCHER_METHODS(how, Lsdirk2, Lsdirk3, TrBdf2)               \
  MARCHER_METHOD(how, Esdirk)
// NOLINTEND(bugprone-macro-parentheses)

MARCHER_LINEAR_PARTS(extern template, double)
MARCHER_LINEAR_PARTS(extern template, std::complex<double>)
MARCHER_SYSTEM_PARTS(extern template)
MARCHER_DRIVER_PARTS(extern template)
MARCHER_AUTOMATIC_PARTS(extern template)
MARCHER_COLLOCATION_PARTS(extern template)
MARCHER_TABLEAU_PARTS(extern template)

}  // namespace marcher::detail
