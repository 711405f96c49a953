#pragma once

#include <algorithm>
#include <cstddef>
#include <exception>
#include <functional>
#include <memory>
#include <optional>
#include <ranges>
#include <string_view>
#include <vector>

#include <marcher/core/shared_loop.hpp>
#include <marcher/driver/ensemble/lane_runner.hpp>
#include <marcher/driver/integrator.hpp>

namespace marcher {

/// How the members of an ensemble are shared out. Neither field changes a result.
struct EnsembleOptions {
  /// 0 leaves the choice to OpenMP. Without OpenMP there is one thread.
  int threads = 0;
  /// Called with the number of members done so far, by one thread at a time.
  std::function<void(std::size_t)> progress{};
};

namespace detail {

template <class Problem, std::ranges::contiguous_range Range>
using MembersOf = Members<Problem, std::ranges::range_value_t<Range>>;

/// What the compiler knows that keeps members out of lanes, or nothing.
template <MemberList Members, Method Type>
constexpr std::string_view obstacle_to_lanes() {
  using Vector = typename Members::Vector;
  if constexpr (!std::same_as<typename Members::Start, Vector> ||
                !FirstOrderProblem<typename Members::Problem, Vector>) {
    return "the problem is not of the first-order form";
  } else if constexpr (!Type::traits.runs_in_lanes) {
    return "the method is neither an explicit pair nor a Rosenbrock method";
  } else {
    using Traits = ProblemTraits<typename Members::Problem, Vector>;
    using Model = typename Traits::Model;
    if (!std::same_as<typename Vector::Scalar, double> || Traits::size == Eigen::Dynamic) {
      return "the state is not a fixed-size vector of doubles";
    }
    if (std::is_void_v<typename Members::template InLanes<Lanes<native_lanes>>>) {
      return "the parameters are not a double, or a fixed-size array or vector of doubles";
    }
    if (Type::traits.needs.jacobian &&
        (!Traits::is_small || is_differenced<typename Members::Problem>)) {
      return "the problem has more than 32 unknowns, its own linear solver, or differences";
    }
    if ((Traits::has_mass && !Type::traits.needs.jacobian) || HasIndices<Model> ||
        HasStepHook<Model, Vector> || AnyView<Model>) {
      return "the problem has indices, a step hook, or a mass matrix under an explicit method";
    }
    return {};
  }
}

/// The same for the options.
template <StateVector Vector>
std::string_view obstacle_to_lanes(const Options<Vector>& options) {
  if (options.output.kind == OutputKind::every_step) return "the output is every_step";
  if (options.fixed_step > 0) return "the step is fixed";
  const bool is_plain = options.stops.empty() && options.events.empty() && !options.observer &&
                        bounds_of(options, Vector::RowsAtCompileTime).empty() && !options.trace &&
                        !options.until_steady;
  return is_plain ? "" : "there are stops, events, bounds, an observer, a trace or until_steady";
}

/// `solve` for one member, with any exception kept in the result beside what was computed.
template <MemberList Members, Method Type, StateVector Vector, RealNumber Time>
Solution<Vector> solve_member(const Members& members, std::size_t member, const Span<Time>& span,
                              const Type& method, const Options<Vector>& options) {
  std::optional<Integrator<typename Members::Problem, typename Members::Start, Type>> integrator;
  try {
    integrator.emplace(members.problem(member), members.start(member), span, method, options);
    integrator->advance_to(span.end);
    return std::move(*integrator).solution();
  } catch (...) {
    Solution<Vector> solution = integrator ? std::move(*integrator).solution() : Solution<Vector>{};
    Recorder<Vector>::note_exception(solution);
    return solution;
  }
}

}  // namespace detail

/// Solves many members in one call, and returns a solution for each. `members` holds either starts,
/// which share the problem, or `Member`s, for each of which problem(parameters) makes one.
/// `output` is `final_only` unless it is set. A member that fails or throws says so in its own
/// solution; only arguments that are wrong for all throw std::invalid_argument.
template <std::copy_constructible Problem, std::ranges::contiguous_range Range, Method Type,
          class Members = detail::MembersOf<Problem, Range>,
          class Vector = typename Members::Vector>
std::vector<Solution<Vector>> solve_ensemble(
    const Problem& problem, const Range& members,
    const std::type_identity_t<Span<detail::TimeFor<Vector>>>& span, const Type& method,
    std::type_identity_t<Options<Vector>> options = {}, const EnsembleOptions& sharing = {}) {
  if (sharing.threads < 0) detail::refuse({"threads is ", sharing.threads, ", which is negative"});
  if (!options.output.is_set) options.output = final_only;
  detail::validate_without_state(span, options);
  detail::require_an_end(span, options);
  const Members list{problem, members};
  const std::size_t count = std::ranges::size(members);
  std::vector<Solution<Vector>> results(count);

  constexpr std::string_view built_in = [] {
    if constexpr (Members::wants_lanes) return detail::obstacle_to_lanes<Members, Type>();
    return std::string_view{};
  }();
  constexpr bool has_lanes = Members::wants_lanes && built_in.empty();
  const std::string_view obstacle = has_lanes ? detail::obstacle_to_lanes(options) : built_in;
  const bool in_lanes = has_lanes && obstacle.empty() && span.start != span.end;

  // Batches depend on the number of members alone, so results do not depend on the threads.
  const std::size_t batch = std::clamp<std::size_t>(count / 64, in_lanes ? 64 : 1, 256);
  std::size_t done = 0;
  detail::run_on_threads((count + batch - 1) / batch, sharing.threads, [&](std::size_t index) {
    const std::size_t first = index * batch;
    const std::size_t end = std::min(count, first + batch);
    if constexpr (has_lanes) {
      using Runner = detail::LaneRunner<Members, Type>;
      if (in_lanes) std::make_unique<Runner>(list, span, method, options, results)->run(first, end);
    }
    for (std::size_t member = first; member < end; ++member) {
      if (results[member].ok()) continue;
      results[member] = detail::solve_member(list, member, span, method, options);
      if (obstacle.empty()) continue;
      detail::Recorder<Vector>::add_notice(results[member],
                                           detail::text({"lanes were not used: ", obstacle}));
    }
    if (sharing.progress) detail::one_at_a_time([&] { sharing.progress(done += end - first); });
  });
  return results;
}

}  // namespace marcher
