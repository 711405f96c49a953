#pragma once

#include <functional>
#include <iostream>
#include <map>
#include <stdexcept>
#include <string>
#include <variant>
#include <vector>

#include <marcher/io/progress.hpp>
#include <marcher/marcher.hpp>

#include "support/command_line.hpp"

namespace example {

/// The methods that an example offers, by their names for `--method`.
template <class... Method>
using Methods = std::map<std::string, std::variant<Method...>>;

template <class... Method>
std::vector<std::string> names(const Methods<Method...>& methods) {
  std::vector<std::string> all;
  for (const auto& entry : methods) all.push_back(entry.first);
  return all;
}

/// `marcher::solve` from time zero, as the command line asked, with a progress bar.
template <class Problem, class Start, class... Method>
auto solve(const Problem& problem, const Start& start, const Methods<Method...>& methods,
           const Settings& settings, marcher::OptionsFor<Problem, Start> options = {}) {
  options.rtol = settings.rtol;
  options.atol = settings.atol;
  options.fixed_step = settings.step;
  options.observer = marcher::ProgressBar{0.0, settings.end_time};
  const auto march = [&](const auto& method) {
    return marcher::solve(problem, start, {0.0, settings.end_time}, method, options);
  };
  return std::visit(march, methods.at(settings.method));
}

/// Prints the work counters and calls `save`, for a failed run too, so that what it computed is
/// kept. Then throws if the run failed.
template <class Vector>
void conclude(const marcher::Solution<Vector>& run, const std::function<void()>& save) {
  std::cout << run.stats() << '\n';
  try {
    save();
  } catch (const std::exception& error) {
    if (run.ok()) throw;
    std::cerr << error.what() << '\n';
  }
  if (!run.ok()) throw std::runtime_error(std::string{run.message()});
}

}  // namespace example
