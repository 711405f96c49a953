#pragma once

// Runs over the ranks of an MPI communicator, with PETSc. This is not part of marcher.hpp.
// Every rank makes the same call, between PetscInitialize and PetscFinalize. If anything throws on
// one rank, all ranks throw.

#include <algorithm>
#include <cstddef>
#include <span>
#include <utility>
#include <vector>

#include <marcher/interop/petsc/slice.hpp>
#include <marcher/marcher.hpp>

namespace marcher::petsc {

/// `marcher::solve` for y' = f(t, y), with a slice of the state on each rank, in the order of the
/// ranks. The problem's `ghosts()` lists the rows of the whole state that this slice's equations
/// read besides their own; its `rhs` finds their values behind the slice in y. Linear systems go to
/// a KSP, which reads PETSc's options. The solution, the observer and vectors of tolerances are of
/// the slice; the status, the message and the steps are the same on all ranks.
template <FirstOrderProblem<Eigen::VectorXd> Problem, Method Type>
Solution<> solve(MPI_Comm communicator, Problem problem, const Eigen::VectorXd& slice,
                 const Span<>& span, const Type& method, Options<> options = {}) {
  detail::Communicator ranks(communicator);
  ranks.holding_exceptions([&] {
    detail::validated(slice, span, options);
    if (options.events.empty() && detail::bounds_of(options, slice.size()).empty()) return;
    detail::refuse(
        {"a run over ranks takes no events and no bounds, nor non_negative; an observer can stop "
         "it"});
  });
  if (ranks.sum(options.observer ? 1 : 0) > 0) {
    options.observer = [&ranks, observer = std::move(options.observer)](double t,
                                                                        const Eigen::VectorXd& y) {
      Flow flow = Flow::proceed;
      if (observer) ranks.holding_exceptions([&] { flow = observer(t, y); });
      return ranks.sum(flow == Flow::stop ? 1 : 0) > 0 ? Flow::stop : Flow::proceed;
    };
  }
  if (options.trace) {
    options.trace = [&ranks, trace = std::move(options.trace)](const TrialStep& step) {
      ranks.holding_exceptions([&] { trace(step); });
    };
  }
  Solution<> run = marcher::solve(detail::Slice<Problem>(std::move(problem), ranks, slice.size()),
                                  slice, span, method, std::move(options));
  ranks.meet();
  return run;
}

/// One rank's part of an ensemble: the solutions of the members from `first` on.
template <StateVector Vector>
struct Share {
  std::size_t first = 0;
  std::vector<Solution<Vector>> runs;
  std::size_t failures = 0;  ///< on all ranks together
};

/// `marcher::solve_ensemble` with the members dealt out in blocks. Each rank names all of them.
template <std::copy_constructible Problem, std::ranges::contiguous_range Range, Method Type,
          class Vector = typename detail::MembersOf<Problem, Range>::Vector>
Share<Vector> solve_ensemble(MPI_Comm communicator, const Problem& problem, const Range& members,
                             const std::type_identity_t<Span<detail::TimeFor<Vector>>>& span,
                             const Type& method, std::type_identity_t<Options<Vector>> options = {},
                             const EnsembleOptions& sharing = {}) {
  detail::Communicator ranks(communicator);
  const auto first_of = [&](int rank) {
    return std::ranges::size(members) * static_cast<std::size_t>(rank) /
           static_cast<std::size_t>(ranks.size());
  };
  Share<Vector> share{first_of(ranks.rank()), {}};
  ranks.holding_exceptions([&] {
    const auto own =
        std::span(members).subspan(share.first, first_of(ranks.rank() + 1) - share.first);
    share.runs = marcher::solve_ensemble(problem, own, span, method, std::move(options), sharing);
  });
  const auto failures = std::ranges::count(share.runs, false, &Solution<Vector>::ok);
  share.failures = static_cast<std::size_t>(ranks.sum(static_cast<double>(failures)));
  return share;
}

}  // namespace marcher::petsc
