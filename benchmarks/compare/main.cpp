// Time at equal achieved accuracy, for marcher and its peers in one process.

#include <malloc.h>

#include <CLI/CLI.hpp>
#include <algorithm>
#include <iostream>
#include <set>
#include <string>
#include <vector>

#include "compare/case.hpp"
#include "compare/report.hpp"
#include "compare/sweep.hpp"
#include "peers/peers.hpp"

namespace {

/// An option that takes some of `known`, in either case and with `_` for `-`.
void add_filter(CLI::App& app, const std::string& flag, std::vector<std::string>& chosen,
                const std::set<std::string>& known) {
  const auto plain = [](std::string name) {
    std::replace(name.begin(), name.end(), '_', '-');
    return CLI::ignore_case(name);
  };
  app.add_option(flag, chosen, "Only these, between commas; may be repeated")
      ->delimiter(',')
      ->allow_extra_args(false)
      ->transform(CLI::IsMember(known, plain));
}

bool passes(const std::vector<std::string>& chosen, const std::string& name) {
  return chosen.empty() || std::find(chosen.begin(), chosen.end(), name) != chosen.end();
}

}  // namespace

int main(int argc, char** argv) try {
  // The heap is kept between runs, or page faults would be timed.
  mallopt(M_TRIM_THRESHOLD, 1 << 30);
  mallopt(M_MMAP_THRESHOLD, 1 << 25);
  std::set<std::string> known_problems;
  std::set<std::string> known_solvers;
  for (const bench::Case& problem : bench::cases()) {
    known_problems.insert(problem.name);
    for (const bench::Solver& solver : problem.solvers) known_solvers.insert(solver.name);
  }

  CLI::App app{"Time to reach 4, 7 and 10 correct digits, for marcher and its peers.",
               "./dev bench"};
  std::vector<std::string> problems;
  std::vector<std::string> solvers;
  bool show_sweeps = false;
  int repeats = 5;
  std::string picture = "out/work-precision.png";
  add_filter(app, "--problem", problems, known_problems);
  add_filter(app, "--solver", solvers, known_solvers);
  app.add_option("--plot", picture, "Where to draw the work-precision plots")
      ->capture_default_str();
  app.add_flag("--sweep", show_sweeps, "Print rtol, digits, time and work of each run");
  app.add_option("--repeats", repeats, "Timings of each run, of which the least counts")
      ->check(CLI::Range(1, 1000))
      ->capture_default_str();
  CLI11_PARSE(app, argc, argv);

  std::vector<bench::Measured> all;
  for (bench::Case problem : bench::cases()) {
    std::erase_if(problem.solvers, [&](const auto& each) { return !passes(solvers, each.name); });
    if (!passes(problems, problem.name) || problem.solvers.empty()) continue;
    std::cerr << "timing " << problem.name << '\n';
    all.push_back({problem, bench::sweep(problem, repeats, show_sweeps)});
    if (show_sweeps) bench::print_sweeps(all.back());
  }
  if (all.empty()) {
    std::cerr << "None of those solvers runs any of those problems.\n";
    return 2;
  }
  bench::print_tables(all);
  for (const std::string& notice : bench::peer_notices()) std::cout << notice << '\n';
  bench::draw(all, picture);
  return 0;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
