// One method of each family joins the shared suite at a fixed size.

#include "support/any_method.hpp"

namespace {

using namespace marcher;
using support::AtFixedSize, support::Dae, support::Implicit, support::join_as, support::Ode;

[[maybe_unused]] const bool joined[] = {
    join_as<AtFixedSize, Ode, Dae, Implicit>(
        "Radau", Radau{}, {.order = 5, .dense_order = 4, .index = 3, .damps = true}),
    join_as<AtFixedSize, Ode, Dae>("Automatic", Automatic{},
                                   {.order = 5, .dense_order = 4, .index = 3, .damps = true}),
    join_as<AtFixedSize, Ode, Dae>("Rosenbrock", Rosenbrock{},
                                   {.order = 5, .index = 1, .damps = true}),
    join_as<AtFixedSize, Ode, Dae>("Bdf", Bdf{}, {.order = 2, .index = 2, .damps = true}),
    join_as<AtFixedSize, Ode>("Esdirk", Esdirk{}, {.order = 4, .index = 2, .damps = true}),
    join_as<AtFixedSize, Ode>("Tsitouras5", Tsitouras5{}, {.order = 5}),
    join_as<AtFixedSize, Ode>("Rk4", Rk4{}, {.order = 4}),
};

}  // namespace
