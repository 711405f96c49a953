#pragma once

#include <marcher/forms/higher_index/index_reduction.hpp>
