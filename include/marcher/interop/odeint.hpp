#pragma once

// Boost.Odeint, both ways. This is not part of marcher.hpp.

#include <marcher/interop/odeint/from_odeint.hpp>
#include <marcher/interop/odeint/steppers.hpp>
#include <marcher/interop/odeint/to_odeint.hpp>
#include <marcher/marcher.hpp>
