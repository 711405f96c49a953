#include "problems/rober.hpp"

#include "compare/make_case.hpp"

namespace {

/// At the usual ratio of atol to rtol, a run that has blown up can pass for 4 digits.
struct StrictRober : problems::Rober {
  static constexpr double rho = 1e-14;
  static double digits(const Vector& y) { return problems::mescd(y, reference(), rho); }
};

const bench::Registration registration{bench::stiff_case<StrictRober>()};

}  // namespace
