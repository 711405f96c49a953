#include <cmath>

#include "decay.hpp"

int main() { return std::abs(solve_decay(3).final_state()[1] - std::log(4.0)) < 1e-4 ? 0 : 1; }
