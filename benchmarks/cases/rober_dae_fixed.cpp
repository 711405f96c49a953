#include "problems/rober_dae.hpp"

#include "compare/make_case.hpp"

namespace {

// Round-off in the constraint forbids ROBER's tiny atol, and without it 4 digits mean nothing.
const bench::Registration registration{[] {
  bench::Case made = bench::stiff_case<problems::RoberDae>();
  made.group = &bench::further;
  made.targets = {7.0};
  return made;
}()};

}  // namespace
