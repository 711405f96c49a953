#pragma once

#include <cstddef>
#include <string_view>

#include <marcher/core/checks.hpp>

namespace marcher::models::detail {

inline void check_positive(std::string_view name, double value) {
  check_parameter(name, value, value > 0, "positive");
}

inline void check_count(std::string_view name, int count) {
  check_parameter(name, count, count >= 1, "at least 1");
}

inline void check_state_size(std::ptrdiff_t unknowns, std::ptrdiff_t size) {
  if (size == unknowns) return;
  refuse_input({"the model has ", unknowns, " unknowns, but the state has size ", size});
}

}  // namespace marcher::models::detail
