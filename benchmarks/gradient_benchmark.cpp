// What derivatives cost in plain solves, on diffusion with growth; and the same for CVODES.

#include <cstdio>

#include <marcher/marcher.hpp>

#include "gradients/cvodes.hpp"
#include "problems/growth.hpp"
#include "timing.hpp"

namespace {

using Eigen::Index, Eigen::VectorXd;
using problems::GrowthCase;

constexpr double rtol = 1e-6;
constexpr double atol = 1e-9;
constexpr Index chosen = 16;

/// The model by `chosen` of its parameters, evenly spread.
struct FewParameters {
  const VectorXd& all;

  [[nodiscard]] Index place(Index index) const {
    return (2 * index + 1) * all.size() / (2 * chosen);
  }
  template <marcher::StateVector Parameters>
  auto operator()(const Parameters& few) const {
    Parameters p = all.cast<typename Parameters::Scalar>();
    for (Index index = 0; index < chosen; ++index) p[place(index)] = few[index];
    return problems::make_growth(p);
  }
};

void measure(Index cells) {
  const GrowthCase growth(cells);
  const marcher::Span<> span{0, GrowthCase::end_time};
  marcher::Stats stats;
  const double plain = bench::least_seconds([&] {
    stats = marcher::solve(problems::make_growth(growth.parameters), growth.start, span,
                           marcher::Radau{},
                           {.rtol = rtol, .atol = atol, .output = marcher::final_only})
                .stats();
  });
  std::printf("%d unknowns\n", static_cast<int>(cells));
  const auto report = [&](const char* name, double seconds) {
    std::printf("  %-28s %8.2f ms, %5.1f solves, %4d steps, %4d factorisations, %6.1f MB\n", name,
                1e3 * seconds, seconds / plain, static_cast<int>(stats.steps),
                static_cast<int>(stats.factorisations),
                static_cast<double>(stats.peak_memory) / 1e6);
  };
  report("plain Radau", plain);
  VectorXd gradient;
  const auto adjoint = [&](const char* name, int times, double memory) {
    report(name, bench::least_seconds([&] {
             const auto result = marcher::loss_gradient(
                 problems::make_growth, marcher::Member{growth.start, growth.parameters}, span,
                 problems::GrowthMisfit{times}, {.rtol = rtol, .atol = atol, .memory = memory});
             stats = result.stats();
             gradient = result.by_parameters();
           }));
  };
  adjoint("adjoint, 1 time", 1, 256e6);
  adjoint("adjoint, 100 times, 2 MB/1000", 100, 2e3 * static_cast<double>(cells));
  adjoint("adjoint, 100 times", 100, 256e6);

  const FewParameters make{growth.parameters};
  VectorXd few(chosen);
  std::vector<Index> places;
  for (Index index = 0; index < chosen; ++index)
    few[index] = growth.parameters[places.emplace_back(make.place(index))];
  Eigen::MatrixXd by_few;
  report("16 sensitivities", bench::least_seconds([&] {
           const auto result =
               marcher::sensitivities(make, marcher::Member{growth.start, few}, span,
                                      {.rtol = rtol, .atol = atol, .output = marcher::final_only});
           stats = result.stats();
           by_few = result.by_parameters(span.end);
         }));
#ifdef MARCHER_HAS_CVODES
  if (cells > 1000) return;
  bench::Cvodes peer(growth, rtol, atol);
  const double own = bench::least_seconds([&] { peer.solve(); });
  const auto report_peer = [&](const char* name, double seconds) {
    std::printf("  CVODES %-21s %8.2f ms, %5.1f of its own solves\n", name, 1e3 * seconds,
                seconds / own);
  };
  report_peer("plain", own);
  VectorXd theirs;
  report_peer("adjoint, 1 time", bench::least_seconds([&] { theirs = peer.gradient({1}); }));
  report_peer("adjoint, 100 times", bench::least_seconds([&] { theirs = peer.gradient({100}); }));
  Eigen::MatrixXd their_few;
  report_peer("16 sensitivities",
              bench::least_seconds([&] { their_few = peer.sensitivities(places); }));
  std::printf("  The gradients differ by %.0e, and the sensitivities by %.0e.\n",
              (theirs - gradient).norm() / gradient.norm(),
              (their_few - by_few).norm() / by_few.norm());
  std::puts(
      "  CVODES has hand-written derivatives. Debian compiles it without optimisation, which makes "
      "it\n  3 to 4 times slower than it could be: compare the numbers of solves, and not the "
      "times.");
#else
  std::puts("  CVODES is skipped: SUNDIALS (libsundials-dev) was not found.");
#endif
}

}  // namespace

int main() {
  measure(1000);
  measure(10000);
  return 0;
}
