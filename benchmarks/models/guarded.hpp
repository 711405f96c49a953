#pragma once

// Two problems of the test set, made fit for a fair race.

#include <cmath>

#include "problems/chemakzo.hpp"
#include "problems/rober.hpp"

namespace problems {

/// At the usual ratio of atol to rtol, a run that has blown up can pass for 4 digits.
struct StrictRober : Rober {
  static constexpr double rho = 1e-14;
  static double digits(const Vector& y) { return mescd(y, reference(), rho); }
};

/// The peers must be spared the root of a negative trial value.
struct GuardedChemakzo : Chemakzo {
  void rhs(auto /*t*/, const auto& y, auto& f) const {
    using std::sqrt;
    auto oxygen = y[1];
    if (oxygen < 1e-12) oxygen = 1e-12;
    balance(y, sqrt(oxygen), f);
  }
};

}  // namespace problems
