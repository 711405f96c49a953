#pragma once

#include <filesystem>
#include <vector>

#include "compare/case.hpp"
#include "compare/sweep.hpp"

namespace bench {

struct Measured {
  Case problem;
  std::vector<Sweep> sweeps;
};

/// Every run of a case: rtol, digits, time and counters.
void print_sweeps(const Measured& measured);

/// A work-precision plot for each case, as one PNG file.
void draw(const std::vector<Measured>& all, const std::filesystem::path& path);

/// Time at equal accuracy: a table for each group and target, with geometric means.
void print_tables(const std::vector<Measured>& all);

}  // namespace bench
