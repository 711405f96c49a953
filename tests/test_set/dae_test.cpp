#include "problems/test_set.hpp"
#include "test_set/check.hpp"

namespace {

using namespace problems;
using test_set::check_stiff;

TEST_CASE("the index-1 DAEs of the test set") {
  check_stiff<RoberDae>(2398, 1673, 1858, 1888);
  check_stiff<Chemakzo>(367, 279, 269, 282);
  check_stiff<Transamp>(17830, 24866, 6400, 13504);
}

TEST_CASE("the Brusselator, whose band is found with no hint") {
  check_stiff<Bruss>(616, 534, 201, 346);
}

}  // namespace
