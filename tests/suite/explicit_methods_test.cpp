// The explicit methods join the shared suite.

#include "support/any_method.hpp"

namespace {

using namespace marcher;
using support::Dae, support::Hooked, support::Implicit, support::join, support::Ode;

// A user's tableau: Ralston's (1962) method of order 3.
constexpr Tableau<3> ralston{.a = {{}, {0.5}, {0, 0.75}}, .b = {2.0 / 9, "1/3", "4/9"}, .order = 3};

[[maybe_unused]] const bool joined[] = {
    join<Ode, Hooked>("Euler", Euler{}, {.order = 1}),
    join<Ode, Hooked>("Midpoint", Midpoint{}, {.order = 2}),
    join<Ode, Hooked>("Rk3", Rk3{}, {.order = 3}),
    join<Ode, Hooked>("Ralston", RungeKutta<ralston>{}, {.order = 3}),
    join<Ode, Hooked, Dae>("Rk4", Rk4{}, {.order = 4}),
    join<Ode, Hooked>("BogackiShampine3", BogackiShampine3{}, {.order = 3}),
    join<Ode, Hooked, Dae>("DormandPrince5", DormandPrince5{}, {.order = 5}),
    join<Ode, Hooked>("Tsitouras5", Tsitouras5{}, {.order = 5}),
    join<Ode, Hooked>("DormandPrince8", DormandPrince8{}, {.order = 8}),
};

}  // namespace
