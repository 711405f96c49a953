// The fully implicit methods join the shared suite.

#include "support/any_method.hpp"

namespace {

using namespace marcher;
using support::Dae, support::Implicit, support::join, support::Ode;

[[maybe_unused]] const bool joined[] = {
    join<Ode, Dae, Implicit>("Radau", Radau{},
                             {.order = 5, .dense_order = 4, .index = 3, .damps = true}),
    join<Ode, Dae>("Radau9", Radau9{}, {.order = 9, .dense_order = 6, .index = 3, .damps = true}),
    join<Ode, Dae>("Radau13", Radau13{},
                   {.order = 13, .dense_order = 8, .index = 3, .damps = true}),
    join<Ode, Dae>("Gauss4", Gauss4{}, {.order = 4, .dense_order = 3, .index = 1}),
    join<Ode>("Gauss6", Gauss6{}, {.order = 6, .dense_order = 4, .index = 1}),
    join<Ode>("Gauss8", Gauss8{}, {.order = 8, .dense_order = 5, .index = 1}),
    join<Ode>("LobattoIIIC2", LobattoIIIC2{}, {.order = 2, .index = 2, .damps = true}),
    join<Ode, Dae>("LobattoIIIC4", LobattoIIIC4{},
                   {.order = 4, .dense_order = 3, .index = 2, .damps = true}),
    join<Ode>("LobattoIIIC6", LobattoIIIC6{},
              {.order = 6, .dense_order = 4, .index = 2, .damps = true}),
};

}  // namespace
