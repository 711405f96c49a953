#include "problems/test_set.hpp"
#include "test_set/check.hpp"

namespace {

using namespace problems;
using test_set::check, test_set::check_stiff;

TEST_CASE("the stiff ODEs of the test set") {
  check_stiff<Rober>(2387, 1672, 1693, 1887);
  check_stiff<Hires>(615, 407, 366, 480);
  check_stiff<Vdpol>(6037, 5021, 1720, 3706);
  check_stiff<Orego>(6487, 6106, 2833, 6511);
  check_stiff<Pollu>(191, 153, 123, 202);
}

TEST_CASE("the Pleiades, by the explicit pairs") {
  check<Plei>(marcher::Automatic{}, "Automatic", 1255);
  check<Plei>(marcher::BogackiShampine3{}, "BogackiShampine3", 3259);
  check<Plei>(marcher::DormandPrince5{}, "DormandPrince5", 992);
  check<Plei>(marcher::Tsitouras5{}, "Tsitouras5", 1070);
  check<Plei>(marcher::DormandPrince8{}, "DormandPrince8", 1202);
}

}  // namespace
