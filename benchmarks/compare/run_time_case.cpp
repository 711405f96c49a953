#include "compare/run_time_case.hpp"

#include <memory>

#include <marcher/marcher.hpp>

#include "compare/work_of.hpp"
#include "peers/peers.hpp"
#include "problems/digits.hpp"

namespace bench {
namespace {

using Vector = Eigen::VectorXd;
using Shared = std::shared_ptr<const RunTimeModel>;

struct Ode {
  void rhs(double t, const Vector& y, Vector& f) const {
    own->model.evaluate(t, y.data(), f.data());
  }
  void rhs(double t, const Wide& y, Wide& f) const { own->wide(t, y, f); }
  void rhs(marcher::Dual<double> t, const Narrow& y, Narrow& f) const { own->narrow(t, y, f); }

  const RunTimeModel* own;
};

struct Dae : Ode {
  [[nodiscard]] const Eigen::MatrixXd& mass() const { return own->model.mass; }
};

/// With no method, this is the default call, which keeps every step.
template <marcher::Method... Type>
Solver ours(const char* name, const Shared& own) {
  const auto run = [own](double rtol, Vector& y) {
    const Model& model = own->model;
    const auto solve = [&](const auto& problem) {
      marcher::Options<> options{.rtol = rtol, .atol = model.rho * rtol, .max_steps = step_limit};
      if (sizeof...(Type) > 0) options.output = marcher::final_only;
      return work_of(marcher::solve(problem, model.start, {0.0, model.end_time}, Type{}...,
                                    std::move(options)),
                     y);
    };
    return model.has_mass() ? solve(Dae{{own.get()}}) : solve(Ode{own.get()});
  };
  return {name, run, true};
}

}  // namespace

Case run_time_case(const Group& group, Stiffness stiffness, const RunTimeModel& model) {
  using namespace marcher;
  const auto own = std::make_shared<const RunTimeModel>(model);
  const auto digits = [own, reference = std::make_shared<Vector>()](const Vector& y) {
    if (own->digits != nullptr) return own->digits(y);
    if (reference->size() == 0) ours<Radau9>("", own).run(1e-13, *reference);
    return problems::mescd(y, *reference, own->model.rho);
  };
  Case made{model.name,
            &group,
            model.model.size(),
            digits,
            {ours<>("default", own), ours<Automatic>("automatic", own)}};
  auto& solvers = made.solvers;
  if (stiffness != Stiffness::none) {
    solvers.insert(solvers.end(), {ours<Radau>("radau", own), ours<Radau9>("radau9", own),
                                   ours<Radau13>("radau13", own),
                                   ours<Rosenbrock>("rosenbrock", own), ours<Bdf>("bdf", own)});
  }
  if (stiffness != Stiffness::stiff) {
    solvers.insert(solvers.end(), {ours<Tsitouras5>("tsitouras5", own),
                                   ours<DormandPrince8>("dormand-prince8", own)});
  } else {
    made.targets.push_back(10);
  }
  add_fortran_peers(solvers, model.model);
  return made;
}

}  // namespace bench
