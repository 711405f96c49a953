// Each size range has a linear solver of its own, so one problem of each runs at its fixed size.

#include "problems/test_set.hpp"
#include "test_set/check.hpp"

namespace {

using namespace problems;
using test_set::check;

template <class Problem>
using Own = decltype(Problem{}.start());

TEST_CASE("the test set at fixed sizes") {
  check<Rober, Own<Rober>>(marcher::Bdf{}, "Bdf", 1376);
  check<Transamp, Own<Transamp>>(marcher::Radau{}, "Radau", 15540);
  check<Pollu, Own<Pollu>>(marcher::Rosenbrock{}, "Rosenbrock", 153);
  check<Plei, Own<Plei>>(marcher::DormandPrince8{}, "DormandPrince8", 1202);
}

}  // namespace
