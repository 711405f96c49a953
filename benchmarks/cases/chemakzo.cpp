#include "problems/chemakzo.hpp"

#include <cmath>

#include "compare/make_case.hpp"

namespace {

/// The peers are spared the root of a negative trial value; marcher is not.
struct GuardedChemakzo : problems::Chemakzo {
  void rhs(auto /*t*/, const auto& y, auto& f) const {
    using std::sqrt;
    auto oxygen = y[1];
    if (oxygen < 1e-12) oxygen = 1e-12;
    balance(y, sqrt(oxygen), f);
  }
};

const bench::Registration registration{
    bench::stiff_case<problems::Chemakzo>(bench::describe<GuardedChemakzo>())};

}  // namespace
