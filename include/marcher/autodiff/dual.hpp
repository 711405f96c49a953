#pragma once

// Dual numbers and their functions.

#include <marcher/autodiff/dual_functions.hpp>
#include <marcher/autodiff/dual_number.hpp>
