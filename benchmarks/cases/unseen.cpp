#include "models/unseen.hpp"

#include "compare/run_time_case.hpp"
#include "models/network.hpp"

namespace {

using namespace bench;
using namespace problems;

struct Medium : Network<45, 7, 2> {
  static constexpr std::string_view name = "NETWORK-45";
};
struct Large : Network<200, 11, 6> {
  static constexpr std::string_view name = "NETWORK-200";
};

const Registration registrations[] = {
    add<Enzyme>(unseen, Stiffness::stiff),
    add<Reactor>(unseen, Stiffness::stiff),
    add<Nerve>(unseen, Stiffness::stiff),
    add<Medium>(unseen, Stiffness::stiff, with_own_jacobian<Medium>()),
    add<Large>(unseen, Stiffness::stiff, with_own_jacobian<Large>()),
    add<Neuron>(unseen, Stiffness::in_places),
    add<Kepler>(unseen, Stiffness::none),
    add<Lattice>(unseen, Stiffness::none),
};

}  // namespace
