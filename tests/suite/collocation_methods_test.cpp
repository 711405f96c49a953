// The fully implicit methods join the shared suite.

#include "support/any_method.hpp"

namespace {

using namespace marcher;
using support::Dae, support::Hooked, support::Implicit, support::join, support::Ode;

[[maybe_unused]] const bool joined[] = {
    join<Ode, Hooked, Dae, Implicit>("Radau", Radau{},
                                     {.order = 5, .dense_order = 4, .index = 3, .damps = true}),
    join<Ode, Hooked, Dae>("Radau9", Radau9{},
                           {.order = 9, .dense_order = 6, .index = 3, .damps = true}),
    join<Ode, Hooked, Dae>("Radau13", Radau13{},
                           {.order = 13, .dense_order = 8, .index = 3, .damps = true}),
    join<Ode, Hooked, Dae>("Gauss4", Gauss4{}, {.order = 4, .dense_order = 3, .index = 1}),
    join<Ode, Hooked>("Gauss6", Gauss6{}, {.order = 6, .dense_order = 4, .index = 1}),
    join<Ode, Hooked>("Gauss8", Gauss8{}, {.order = 8, .dense_order = 5, .index = 1}),
    join<Ode, Hooked>("LobattoIIIC2", LobattoIIIC2{}, {.order = 2, .index = 2, .damps = true}),
    join<Ode, Hooked, Dae>("LobattoIIIC4", LobattoIIIC4{},
                           {.order = 4, .dense_order = 3, .index = 2, .damps = true}),
    join<Ode, Hooked>("LobattoIIIC6", LobattoIIIC6{},
                      {.order = 6, .dense_order = 4, .index = 2, .damps = true}),
};

}  // namespace
