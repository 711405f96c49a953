#include "problems/test_set.hpp"
#include "support/shared_factors.hpp"
#include "test_set/check.hpp"

namespace {

using namespace problems;
using test_set::check_stiff;

TEST_CASE("the index-1 DAEs of the test set") {
  check_stiff<RoberDae>(1, 1, 1);
  check_stiff<Chemakzo>(1, 1, 1);
  check_stiff<Transamp>(1, 1, 1);
}

TEST_CASE("the Brusselator, whose band is found with no hint") { check_stiff<Bruss>(1, 1, 1); }

}  // namespace
