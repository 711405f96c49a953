#include "problems/plei.hpp"

#include "compare/make_case.hpp"
#include "peers/odeint.hpp"

namespace {

const bench::Registration registration{[] {
  using problems::Plei;
  bench::Case made = bench::empty_case<Plei>(bench::non_stiff);
  made.solvers = {bench::ours<Plei>("dormand-prince5", marcher::DormandPrince5{}),
                  bench::ours<Plei>("tsitouras5", marcher::Tsitouras5{}),
                  bench::ours<Plei>("dormand-prince8", marcher::DormandPrince8{})};
#ifdef MARCHER_HAS_ODEINT
  namespace odeint = boost::numeric::odeint;
  using State = bench::OdeintState<Plei>;
  made.solvers.push_back(
      bench::odeint_explicit<Plei, odeint::runge_kutta_dopri5<State>>("odeint-dopri5"));
  made.solvers.push_back(
      bench::odeint_explicit<Plei, odeint::runge_kutta_fehlberg78<State>>("odeint-rkf78"));
#endif
  return made;
}()};

}  // namespace
