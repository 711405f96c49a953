#pragma once

#include <marcher/system/krylov.hpp>
