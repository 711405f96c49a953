#include "problems/caraxis.hpp"

#include "compare/make_case.hpp"

namespace {

const bench::Registration registration{[] {
  using problems::Caraxis;
  bench::Case made = bench::empty_case<Caraxis>(bench::further);
  made.solvers = {bench::ours<Caraxis>("radau", marcher::Radau{})};
  bench::add_stiff_peers(made.solvers, bench::describe<Caraxis>());
  return made;
}()};

}  // namespace
