// Time at equal accuracy on the superconductor models.
//
//     conductors_benchmark ida [EDGES]         marcher beside IDA with KLU, on the wire
//     conductors_benchmark reduction [EDGES]   direct discretisation beside index reduction
//     conductors_benchmark scaling [EDGES]     the time of a step, and the memory

#include <cstdio>
#include <cstdlib>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include <marcher/marcher.hpp>
#include <marcher/models/integral_conductors.hpp>

#include "conductors/common.hpp"
#ifdef MARCHER_HAS_SUNDIALS
#include "conductors/ida.hpp"
#endif

namespace {

using conductors::quarter_cycle;
using conductors::seconds;
using Eigen::VectorXd;

/// Edges and cells carry up to an ampere or so.
constexpr double atol_per_rtol = 0.01;

struct Result {
  std::optional<VectorXd> state{};
  marcher::Stats stats{};
};

struct Contender {
  std::string name;
  std::function<Result(double rtol)> run;
  std::vector<Eigen::Vector2d> points{};  // digits, and log10 of the time
};

Contender contender(std::string name, auto problem, const VectorXd& start, double end,
                    auto method) {
  return {std::move(name), [=](double rtol) {
            const auto run = marcher::solve(
                problem, start, {0.0, end}, method,
                {.rtol = rtol, .atol = atol_per_rtol * rtol, .output = marcher::final_only});
            return Result{run.ok() ? std::optional(run.final_state()) : std::nullopt, run.stats()};
          }};
}

/// The time for so many digits, from a straight line through all runs.
double time_for(const Contender& contender, double digits) {
  if (contender.points.size() < 2) return HUGE_VAL;
  Eigen::Vector2d mean = Eigen::Vector2d::Zero();
  for (const auto& point : contender.points) mean += point / contender.points.size();
  Eigen::Vector2d spread = Eigen::Vector2d::Zero();
  for (const auto& point : contender.points) spread += (point[0] - mean[0]) * (point - mean);
  return std::pow(10, mean[1] + spread[1] / spread[0] * (digits - mean[0]));
}

/// Sweeps the tolerance. Digits are those of the unknowns of index 1 at the end, in the 2-norm,
/// against the first contender at a far tighter tolerance.
void race(std::vector<Contender> contenders, const Eigen::VectorXi& indices, int repeats) {
  const Eigen::Index count = indices.size() - (indices.array() == 2).count();
  const VectorXd reference = contenders[0].run(1e-8).state.value().head(count);
  std::printf("%d unknowns\n%-16s %8s %7s %9s %7s %8s %7s %10s\n", static_cast<int>(indices.size()),
              "", "rtol", "digits", "seconds", "steps", "factors", "solves", "u or -u");
  for (double exponent = 3; exponent <= 6; exponent += repeats > 1 ? 0.5 : 1) {
    const double rtol = std::pow(10, -exponent);
    for (Contender& entry : contenders) {
      Result result;
      const double time = seconds([&] { result = entry.run(rtol); }, repeats);
      if (!result.state) {
        std::printf("%-16s %8.1e failed\n", entry.name.c_str(), rtol);
        continue;
      }
      const double digits =
          -std::log10((result.state->head(count) - reference).norm() / reference.norm());
      entry.points.emplace_back(digits, std::log10(time));
      std::printf("%-16s %8.1e %7.2f %9.3f %7d %8d %7d %10.3e\n", entry.name.c_str(), rtol, digits,
                  time, static_cast<int>(result.stats.steps),
                  static_cast<int>(result.stats.factorisations),
                  static_cast<int>(result.stats.linear_solves), (*result.state)[count]);
      std::fflush(stdout);
    }
  }
  double middle = 0;
  for (const auto& point : contenders[0].points) middle += point[0] / contenders[0].points.size();
  for (const Contender& entry : contenders) {
    std::printf("%-16s", entry.name.c_str());
    for (const double digits : {std::floor(middle), std::floor(middle) + 1}) {
      std::printf("  %.0f digits: %.3f s (%.2f)", digits, time_for(entry, digits),
                  time_for(entry, digits) / time_for(contenders[0], digits));
    }
    std::printf("\n");
  }
}

void against_ida([[maybe_unused]] double edges) {
#ifdef MARCHER_HAS_SUNDIALS
  const auto model = conductors::wire(edges);
  const auto start = marcher::consistent_start(model, model.start(), {0.0, quarter_cycle});
  const auto ida = [&](double pivot_tolerance, double rtol) {
    Result result;
    result.state = conductors::Ida(model, pivot_tolerance)
                       .solve(start.state, start.slope, quarter_cycle, rtol, atol_per_rtol * rtol,
                              result.stats);
    return result;
  };
  std::vector<Contender> contenders{
      contender("Bdf", model, model.start(), quarter_cycle, marcher::Bdf{}),
      {"IDA, KLU tuned", std::bind_front(ida, 1e-16)}};
  const bool is_small = edges < 5000;  // beyond that, KLU's default pivoting takes minutes a run
  if (is_small) contenders.push_back({"IDA, KLU", std::bind_front(ida, 1e-3)});
  race(contenders, model.indices(), is_small ? 2 : 1);
  std::printf("Some builds of SUNDIALS, Debian's 6.4.1 among them, are not optimised.\n");
#else
  std::printf("This program was built without SUNDIALS.\n");
#endif
}

void against_reduction(const auto& model, double end) {
  const VectorXd start = model.start();
  const auto reduced = marcher::reduce_index(model);
  race({contender("Bdf", model, start, end, marcher::Bdf{}),
        contender("Bdf, reduced", reduced, start, end, marcher::Bdf{}),
        contender("Radau", model, start, end, marcher::Radau{}),
        contender("Radau, reduced", reduced, start, end, marcher::Radau{})},
       model.indices(), 2);
}

/// One size a process, since peak memory never falls.
void scaling(double edges) {
  const double before = conductors::peak_megabytes();
  const auto model = conductors::wire(edges);
  const Contender bdf = contender("Bdf", model, model.start(), quarter_cycle, marcher::Bdf{});
  Result result;
  const double time = seconds([&] { result = bdf.run(1e-4); });
  std::printf("%d unknowns: %s, %d steps, %.3f ms a step, %.1f MB above the %.1f MB at the start\n",
              static_cast<int>(model.unknowns()), result.state ? "finished" : "failed",
              static_cast<int>(result.stats.steps),
              1e3 * time / static_cast<double>(result.stats.steps),
              conductors::peak_megabytes() - before, before);
}

}  // namespace

int main(int argc, char** argv) {
  using namespace marcher::models;
  const std::string part = argc > 1 ? argv[1] : "ida";
  const double edges = argc > 2 ? std::atof(argv[2]) : 2000;
  if (argc > 3 || !(edges >= 20 && edges <= 1e7) ||
      (part != "ida" && part != "reduction" && part != "scaling")) {
    std::fprintf(stderr, "usage: %s [ida | reduction | scaling] [EDGES, from 20 to 1e7]\n",
                 argv[0]);
    return 2;
  }
  if (part == "ida") against_ida(edges);
  if (part == "scaling") scaling(edges);
  if (part == "reduction") {
    against_reduction(conductors::wire(edges), quarter_cycle);
    against_reduction(IntegralConductors({.conductors = {{.section = strip_section(4e-3, 1e-6),
                                                          .material = PowerLaw{25, 2.5e10},
                                                          .current = Waveform::sine(60, 50)}}}),
                      5 * quarter_cycle);
  }
  return 0;
}
