// The current-carrying beam: where the time goes, how time and memory grow with the mesh, and a
// race with RADAU5. `beam_benchmark [split] [growth] [race]`; all three if none is named.

#include <malloc.h>

#include <algorithm>
#include <cmath>
#include <cstdio>
#include <ctime>
#include <functional>
#include <numeric>
#include <optional>
#include <string>
#include <vector>

#include "beam/for_radau5.hpp"
#include "beam/timed_beam.hpp"
#include "peers/peers.hpp"

namespace {

using marcher::models::Beam;
using Times = std::array<double, bench::accounts>;
constexpr double end_time = 2.5;
constexpr int repeats = 5;

constexpr marcher::HalfExplicit<marcher::tableaus::rk4> half_explicit;
constexpr marcher::Staggered<marcher::tableaus::lsdirk3> staggered;
constexpr marcher::Monolithic<marcher::tableaus::lsdirk3> monolithic;

double cpu_seconds(const std::function<void()>& work) {
  const std::clock_t start = std::clock();
  work();
  return static_cast<double>(std::clock() - start) / CLOCKS_PER_SEC;
}

/// What one booking adds to its own account, and to the time between bookings.
std::pair<double, double> stopwatch_cost() {
  constexpr int count = 1000;
  std::pair<double, double> least{1, 1};
  for (int repeat = 0; repeat < 100; ++repeat) {
    bench::Ledger ledger;
    const double start = bench::seconds();
    for (int call = 0; call < count; ++call) ledger.book(bench::algebra, [] {});
    const double inside = ledger.time[bench::algebra];
    least = {std::min(least.first, inside / count),
             std::min(least.second, (bench::seconds() - start - inside) / count)};
  }
  return least;
}

/// The set-up and each step count with their least times over the repeats, so that other work on
/// the machine drops out.
void split(const char* name, const auto& method, int steps) {
  const auto [inside, outside] = stopwatch_cost();
  const Beam beam;
  std::vector<Times> least(steps + 1, {1, 1, 1, 1, 1});
  for (int repeat = 0; repeat < repeats; ++repeat) {
    bench::Ledger ledger;
    double start = bench::seconds();
    marcher::Integrator run(bench::TimedBeam(beam, &ledger), beam.start(), {0.0, end_time}, method,
                            {.fixed_step = end_time / steps, .output = marcher::final_only});
    for (Times& times : least) {
      ledger.time[bench::stepper] = bench::seconds() - start;
      for (int account = 0; account < bench::accounts; ++account) {
        times[account] =
            std::min(times[account], ledger.time[account] - inside * ledger.calls[account]);
        ledger.time[bench::stepper] -= ledger.time[account] + outside * ledger.calls[account];
      }
      ledger = {};
      start = bench::seconds();
      run.step();
    }
    if (!run.ok()) throw std::runtime_error(run.message());
  }
  Times sums{};
  for (const Times& times : least) std::ranges::transform(sums, times, sums.begin(), std::plus{});
  const double total = std::accumulate(sums.begin(), sums.end(), 0.0);
  std::printf("%-20s %6d %8.3f", name, steps, total);
  for (const double time : sums) std::printf(" %10.1f%%", 100 * time / total);
  std::puts("");
}

double heap_megabytes() {
  const auto heap = mallinfo2();
  return static_cast<double>(heap.uordblks + heap.hblkhd) / 1e6;
}

/// An explicit step shrinks with the square of the element size, to stay stable.
void growth(const char* name, const auto& method, int stages, bool is_explicit) {
  constexpr int steps = 21;
  double last_time = 0;
  double last_memory = 0;
  for (const int elements : {40, 400, 4000}) {
    const Beam beam({.elements = elements});
    const double step = is_explicit ? 0.8 / elements / elements : 5e-4;
    const double before = heap_megabytes();
    bench::Ledger unused;
    marcher::Integrator run(bench::TimedBeam(beam, &unused), beam.start(), {0.0, end_time}, method,
                            {.fixed_step = step, .output = marcher::final_only});
    double time = HUGE_VAL;
    for (int repeat = 0; repeat < repeats; ++repeat) {
      time = std::min(time, cpu_seconds([&] { run.advance_to(run.time() + steps * step); }));
    }
    if (!run.ok()) throw std::runtime_error(run.message());
    time *= 1e6 / (steps * stages);
    const double memory = heap_megabytes() - before;
    std::printf("%-20s %8d %12.1f %8.2f", name, elements, time, memory);
    if (last_time > 0) std::printf(" %8.1f %8.1f", time / last_time, memory / last_memory);
    std::puts("");
    last_time = time;
    last_memory = memory;
  }
}

/// run(level) gives the final state, if the run succeeds. A higher level is more accurate.
struct Runner {
  std::string name;
  std::function<std::optional<Eigen::VectorXd>(int)> run;
  int level = 0;
  double error = HUGE_VAL;
  double time = HUGE_VAL;
};

double tolerance_at(int level) { return std::pow(10.0, -3 - level / 4.0); }

/// With `least_steps`, steps are fixed and grow in number by a fifth from level to level.
Runner runner(std::string name, const auto& method, int least_steps = 0) {
  return {std::move(name), [method, least_steps](int level) -> std::optional<Eigen::VectorXd> {
            const Beam beam;
            marcher::Options<> options{.output = marcher::final_only};
            if (least_steps > 0) {
              options.fixed_step = end_time / std::round(least_steps * std::pow(1.2, level));
            } else {
              options.rtol = options.atol = tolerance_at(level);
            }
            // The stopwatches cost little, and a single type of problem compiles much faster.
            bench::Ledger unused;
            const auto run = marcher::solve(bench::TimedBeam(beam, &unused), beam.start(),
                                            {0.0, end_time}, method, options);
            return run.ok() ? std::optional(run.final_state()) : std::nullopt;
          }};
}

/// Finds the first level that reaches the goal, and whose successor does too.
void qualify(Runner& runner) {
  constexpr int most_levels = 24;
  const Eigen::Vector4d converged{-0.328212153343, -0.025691705822, 0.104168547615, 0.584381999496};
  double previous = HUGE_VAL;
  for (int level = 0; level < most_levels; ++level) {
    const auto state = runner.run(level);
    const double error = state ? (Beam().probes(*state) - converged).cwiseAbs().maxCoeff() : 1;
    if (std::max(previous, error) <= 1e-6) {
      runner.level = level - 1;
      runner.error = previous;
      return;
    }
    previous = error;
  }
  throw std::runtime_error(runner.name + " never reached the goal");
}

void race() {
  std::vector<Runner> runners{
      runner("Radau", marcher::Radau{}), runner("half-explicit rk4", half_explicit, 4340),
      runner("staggered lsdirk3", staggered, 250), runner("monolithic lsdirk3", monolithic, 250)};
#ifdef MARCHER_HAS_RADAU5
  const bench::Solver peer = bench::radau5(bench::BandedBeam::instance().model(end_time));
  runners.push_back({"RADAU5, banded", [&](int level) -> std::optional<Eigen::VectorXd> {
                       Eigen::VectorXd y;
                       if (!peer.run(tolerance_at(level), y).ok) return std::nullopt;
                       return bench::BandedBeam::instance().gathered(y.data());
                     }});
#else
  std::puts("RADAU5 is skipped: R's deSolve package (r-cran-desolve) was not found.");
#endif
  for (Runner& each : runners) qualify(each);
  for (int repeat = 0; repeat < repeats; ++repeat) {
    for (Runner& each : runners) {
      each.time = std::min(each.time, cpu_seconds([&] { each.run(each.level); }));
    }
  }
  std::printf("\nCPU time to 1e-6 in the probes, and how much sooner than the last row\n");
  for (const Runner& each : runners) {
    std::printf("%-20s level %2d  error %.1e  %7.3f s  %5.2f\n", each.name.c_str(), each.level,
                each.error, each.time, runners.back().time / each.time);
  }
}

}  // namespace

int main(int argc, char** argv) try {
  std::setvbuf(stdout, nullptr, _IOLBF, 0);
  const std::vector<std::string> parts(argv + 1, argv + argc);
  for (const std::string& part : parts) {
    if (part == "split" || part == "growth" || part == "race") continue;
    throw std::invalid_argument("there is no part '" + part + "'; choose from: split growth race");
  }
  const auto wants = [&](const char* part) {
    return parts.empty() || std::ranges::count(parts, part) > 0;
  };
  if (wants("split")) {
    std::printf("%-20s %6s %8s %11s %11s %11s %11s %11s\n", "Shares of the time", "steps",
                "seconds", "voltage", "mechanics", "temperature", "LU", "stepper");
    split("half-explicit rk4", half_explicit, 4400);
    split("staggered lsdirk3", staggered, 1000);
    split("monolithic lsdirk3", monolithic, 1000);
  }
  if (wants("growth")) {
    std::printf("\n%-20s %8s %12s %8s %17s\n", "Growth", "elements", "us a stage", "MB", "ratios");
    growth("half-explicit rk4", half_explicit, 4, true);
    growth("staggered lsdirk3", staggered, 3, false);
    growth("monolithic lsdirk3", monolithic, 3, false);
  }
  if (wants("race")) race();
  return 0;
} catch (const std::exception& error) {
  std::fprintf(stderr, "beam_benchmark: %s\n", error.what());
  return 1;
}
