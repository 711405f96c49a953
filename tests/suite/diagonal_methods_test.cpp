// The diagonally implicit methods join the shared suite.

#include "support/any_method.hpp"

namespace {

using namespace marcher;
using support::Dae, support::Hooked, support::Implicit, support::join, support::Ode;

[[maybe_unused]] const bool joined[] = {
    join<Ode, Hooked, Dae, Implicit>("BackwardEuler", BackwardEuler{},
                                     {.order = 1, .index = 2, .damps = true}),
    join<Ode, Hooked, Dae, Implicit>("ImplicitMidpoint", ImplicitMidpoint{},
                                     {.order = 2, .index = 1}),
    join<Ode, Hooked, Dae>("Trapezoid", Theta{}, {.order = 2, .index = 1}),
    join<Ode, Hooked, Dae>("Theta", Theta{.theta = 0.8}, {.order = 1, .index = 2}),
    join<Ode, Hooked>("Dirk2", Dirk2{}, {.order = 3, .index = 1}),
    join<Ode, Hooked, Dae>("Dirk3", Dirk3{}, {.order = 4, .index = 1}),
    join<Ode, Hooked>("Lsdirk2", Lsdirk2{}, {.order = 2, .index = 2, .damps = true}),
    join<Ode, Hooked, Dae>("Lsdirk3", Lsdirk3{}, {.order = 3, .index = 2, .damps = true}),
    join<Ode, Hooked>("TrBdf2", TrBdf2{}, {.order = 2, .index = 2, .damps = true}),
    join<Ode, Hooked, Dae, Implicit>("Esdirk", Esdirk{}, {.order = 4, .index = 2, .damps = true}),
};

}  // namespace
