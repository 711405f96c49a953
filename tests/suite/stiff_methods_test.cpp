// The Rosenbrock methods, BDF and Automatic join the shared suite.

#include "support/any_method.hpp"

namespace {

using namespace marcher;
using support::Dae, support::Hooked, support::Implicit, support::join, support::Ode;

bool join_fixed_bdf(int order) {
  return join<Ode, Hooked, Dae, Implicit>(
      "Bdf" + std::to_string(order), Bdf{.order = order},
      {.order = order, .index = 2, .damps = true, .adaptive = false});
}

[[maybe_unused]] const bool joined[] = {
    join<Ode, Hooked, Dae>("Rosenbrock", Rosenbrock{}, {.order = 5, .index = 1, .damps = true}),
    join<Ode, Hooked, Dae>("Rodas4", Rodas4{}, {.order = 4, .index = 1, .damps = true}),
    join<Ode, Hooked, Dae, Implicit>("Bdf", Bdf{}, {.order = 2, .index = 2, .damps = true}),
    join<Ode, Hooked, Dae, Implicit>("Automatic", Automatic{},
                                     {.order = 5, .dense_order = 4, .index = 3, .damps = true}),
    join_fixed_bdf(1),
    join_fixed_bdf(2),
    join_fixed_bdf(3),
    join_fixed_bdf(4),
    join_fixed_bdf(5),
    join_fixed_bdf(6),
};

}  // namespace
