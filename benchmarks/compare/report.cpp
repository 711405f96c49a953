#include "compare/report.hpp"

#include <algorithm>
#include <cmath>
#include <iomanip>
#include <iostream>
#include <map>
#include <sstream>
#include <string>

#include "support/plot.hpp"

namespace bench {
namespace {

constexpr int name_width = 16;
constexpr int cell_width = 17;
constexpr const char* best = "our best";

/// At least three significant digits, and no exponent.
std::string rounded(double value) {
  std::ostringstream text;
  text << std::fixed << std::setprecision(value < 10.0 ? 2 : value < 100.0 ? 1 : 0) << value;
  return text.str();
}

const Sweep* find_sweep(const Measured& measured, const std::string& solver) {
  const auto found = std::find_if(measured.sweeps.begin(), measured.sweeps.end(),
                                  [&](const Sweep& sweep) { return sweep.solver.name == solver; });
  return found == measured.sweeps.end() ? nullptr : &*found;
}

const Sweep* fastest_of(bool ours, const Measured& measured, double target) {
  const Sweep* fastest = nullptr;
  double least = HUGE_VAL;
  for (const Sweep& sweep : measured.sweeps) {
    const auto estimate = time_at(sweep.points, target);
    if (sweep.solver.is_ours != ours || !estimate || estimate->seconds >= least) continue;
    least = estimate->seconds;
    fastest = &sweep;
  }
  return fastest;
}

/// `solver` may also stand for the fastest on either side.
const Sweep* sweep_for(const Measured& row, const std::string& solver, double target) {
  if (solver == best || solver == best_peer) return fastest_of(solver == best, row, target);
  return find_sweep(row, solver);
}

std::vector<std::string> solver_names(const std::vector<const Measured*>& rows) {
  std::vector<std::string> names{best};
  for (const Measured* row : rows) {
    for (const Sweep& sweep : row->sweeps) {
      if (std::count(names.begin(), names.end(), sweep.solver.name) == 0) {
        names.push_back(sweep.solver.name);
      }
    }
  }
  return names;
}

/// The geometric mean of a solver's speed-ups. One problem that it cannot solve spoils the mean.
struct Mean {
  double log_sum = 0.0;
  int count = 0;
  bool spoilt = false;

  std::string text() const {
    if (spoilt) return "fails";
    if (count == 0) return "-";
    return rounded(std::exp(log_sum / count)) + "x over " + std::to_string(count);
  }
};

std::string cell(const Measured& row, const std::string& solver, double target, Mean& mean) {
  const Sweep* sweep = sweep_for(row, solver, target);
  if (sweep == nullptr) return "-";
  const auto estimate = time_at(sweep->points, target);
  if (!estimate) {
    mean.spoilt = true;
    return "fails";
  }
  std::ostringstream text;
  if (estimate->failures > 0) text << '!' << estimate->failures << ' ';
  text << (estimate->overshoots ? "<" : "") << rounded(1e6 * estimate->seconds);
  const Sweep* baseline = sweep_for(row, row.problem.group->baseline, target);
  if (const auto reference = baseline ? time_at(baseline->points, target) : std::nullopt) {
    const double speed_up = reference->seconds / estimate->seconds;
    mean.log_sum += std::log(speed_up);
    ++mean.count;
    text << " (" << rounded(speed_up) << "x)";
  }
  return text.str();
}

void print_table(const Group& group, double target, const std::vector<const Measured*>& rows) {
  const std::vector<std::string> solvers = solver_names(rows);
  const auto print_row = [&](const std::string& name, const auto& text) {
    std::cout << std::left << std::setw(name_width) << name << std::right;
    for (const std::string& solver : solvers) std::cout << std::setw(cell_width) << text(solver);
    std::cout << '\n';
  };
  std::cout << '\n'
            << group.title << " at " << target << " digits: microseconds (speed-up over "
            << group.baseline << ")\n";
  print_row("", [](const std::string& solver) { return solver; });
  std::map<std::string, Mean> means;
  for (const Measured* row : rows) {
    print_row(row->problem.name,
              [&](const std::string& solver) { return cell(*row, solver, target, means[solver]); });
  }
  if (rows.size() > 1) {
    print_row("geometric mean", [&](const std::string& solver) { return means[solver].text(); });
  }
}

}  // namespace

void print_sweeps(const Measured& measured) {
  const auto print_row = [](const auto&... cells) {
    ((std::cout << std::setw(12) << cells), ...) << "  ";
  };
  for (const Sweep& sweep : measured.sweeps) {
    std::cout << '\n' << measured.problem.name << ", " << sweep.solver.name << '\n';
    print_row("rtol", "digits", "time (us)", "steps", "rejected", "evaluations", "jacobians",
              "factorings", "solves", "outcome");
    std::cout << '\n';
    for (const Point& point : sweep.points) {
      const Work& work = point.work;
      std::ostringstream rtol;
      rtol << std::scientific << std::setprecision(1) << point.rtol;
      const char* const outcome = !work.ok ? "failed" : point.failed() ? "wrong" : "ok";
      print_row(rtol.str(), work.ok ? rounded(point.digits) : "-", rounded(1e6 * point.seconds),
                work.steps, work.rejected, work.evaluations, work.jacobians, work.factorisations,
                work.linear_solves, outcome);
      std::cout << work.steps_by << '\n';
    }
  }
}

void draw(const std::vector<Measured>& all, const std::filesystem::path& path) {
  std::vector<example::Panel> panels;
  for (const Measured& measured : all) {
    const std::vector<double>& targets = measured.problem.targets;
    panels.push_back(
        {measured.problem.name + ", " + std::to_string(measured.problem.size) + " unknowns",
         "correct digits",
         "microseconds",
         {},
         true});
    const bool has_default = find_sweep(measured, "default") != nullptr;
    for (const Sweep& sweep : measured.sweeps) {
      if (has_default && sweep.solver.is_ours && sweep.solver.name != "default") continue;
      example::Curve curve{sweep.solver.name == "default" ? "marcher" : sweep.solver.name, {}, {}};
      for (double digits = targets.front(); digits <= targets.back(); ++digits) {
        const auto estimate = time_at(sweep.points, digits);
        if (!estimate) continue;
        curve.x.push_back(digits);
        curve.y.push_back(1e6 * estimate->seconds);
      }
      panels.back().curves.push_back(curve);
    }
  }
  if (path.has_parent_path()) std::filesystem::create_directories(path.parent_path());
  example::plot(path, panels);
}

void print_tables(const std::vector<Measured>& all) {
  for (const Group* group : groups) {
    std::map<double, std::vector<const Measured*>> rows_by_target;
    for (const Measured& measured : all) {
      if (measured.problem.group != group) continue;
      for (const double target : measured.problem.targets) {
        rows_by_target[target].push_back(&measured);
      }
    }
    for (const auto& [target, rows] : rows_by_target) print_table(*group, target, rows);
  }
  std::cout
      << "\nSpeed-ups from 0.8 to 1.25 are ties.\n"
         "!k     k runs failed, or had no right digit, at tolerances tighter than one fitted\n"
         "<      even the least accurate run beat the target, and this is its time\n"
         "fails  no run reached the target\n";
}

}  // namespace bench
