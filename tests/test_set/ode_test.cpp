#include "problems/test_set.hpp"
#include "test_set/check.hpp"

namespace {

using namespace problems;
using test_set::check, test_set::check_stiff;

TEST_CASE("the stiff ODEs of the test set") {
  check_stiff<Rober>(1, 1, 1);
  check_stiff<Hires>(1, 1, 1);
  check_stiff<Vdpol>(1, 1, 1);
  check_stiff<Orego>(1, 1, 1);
  check_stiff<Pollu>(1, 1, 1);
}

TEST_CASE("the Pleiades, by the explicit pairs") {
  check<Plei>(marcher::BogackiShampine3{}, "BogackiShampine3", 1);
  check<Plei>(marcher::DormandPrince5{}, "DormandPrince5", 1);
  check<Plei>(marcher::Tsitouras5{}, "Tsitouras5", 1);
  check<Plei>(marcher::DormandPrince8{}, "DormandPrince8", 1);
}

}  // namespace
