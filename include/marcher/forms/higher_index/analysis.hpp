#pragma once

#include <algorithm>
#include <ostream>
#include <string>
#include <tuple>
#include <vector>

#include <marcher/core/names.hpp>

namespace marcher {

/// What `analyse` finds. Equations and unknowns go by their numbers.
struct Analysis {
  struct Part {
    std::vector<int> equations{};
    std::vector<int> unknowns{};
  };

  /// Of each unknown, as an upper bound. Empty unless `ok()`.
  std::vector<int> indices{};
  /// How many initial values are free.
  int degrees_of_freedom = 0;
  /// By the pattern alone: how often each equation is differentiated, and the highest derivative of
  /// each unknown that then appears. Empty if the equations do not match the unknowns.
  std::vector<int> equation_offsets{};
  std::vector<int> unknown_offsets{};
  Part overdetermined{};   ///< with more equations than unknowns
  Part underdetermined{};  ///< with fewer
  /// Equations of which one follows from the others, or contradicts them.
  std::vector<int> redundant{};
  /// Why the model cannot be solved, in words. Empty if it can.
  std::string fault{};
  Names names{};

  [[nodiscard]] bool ok() const { return fault.empty(); }
  /// That of the model: the highest of the `indices`.
  [[nodiscard]] int index() const {
    return indices.empty() ? 0 : *std::max_element(indices.begin(), indices.end());
  }

  /// All of it in words, with a line for each index and each number of differentiations.
  [[nodiscard]] std::string message() const {
    using detail::text;
    if (!ok()) return text({"marcher: ", fault, "."});
    std::string lines =
        text({indices.size(), " equations of index ", index(), ", with ", degrees_of_freedom,
              degrees_of_freedom == 1 ? " degree" : " degrees", " of freedom"});
    const auto add_groups = [&](const std::vector<int>& values, const char* heading,
                                const char* noun, const std::vector<std::string>& labels) {
      for (int value = 1;
           !values.empty() && value <= *std::max_element(values.begin(), values.end()); ++value) {
        std::vector<int> members;
        for (int member = 0; member < std::ssize(values); ++member) {
          if (values[member] == value) members.push_back(member);
        }
        if (!members.empty())
          lines += text({"\n  ", heading, value, ": ", detail::listed(noun, labels, members)});
      }
    };
    add_groups(indices, "index ", "unknown", names.unknowns);
    if (index() > 1) add_groups(equation_offsets, "offset ", "equation", names.equations);
    return lines;
  }

  friend std::ostream& operator<<(std::ostream& stream, const Analysis& analysis) {
    return stream << analysis.message() << '\n';
  }
};

namespace detail {

[[gnu::cold]] inline std::string ask_for_length(const char* bound, int needed, int compiled) {
  return text({"the index is so high that the model needs ", bound, needed,
               " Taylor coefficients, and it is compiled for ", compiled, "; call any_index<",
               needed, "> or analyse<", needed, ">"});
}

/// Words for the parts that are not square.
[[gnu::cold]] inline std::string describe_mismatch(const Analysis& analysis) {
  const auto equations = [&](const std::vector<int>& list) {
    return listed("equation", analysis.names.equations, list);
  };
  const auto unknowns = [&](const std::vector<int>& list) {
    return listed("unknown", analysis.names.unknowns, list);
  };
  const auto& [over, under] = std::tie(analysis.overdetermined, analysis.underdetermined);
  const std::string surplus =
      !analysis.redundant.empty()
          ? text({equations(analysis.redundant),
                  " are redundant: one follows from the others, or contradicts them"})
      : over.unknowns.empty()
          ? text({equations(over.equations), over.equations.size() == 1 ? " holds" : " hold",
                  " no unknown"})
          : text({equations(over.equations), " over-determine ", unknowns(over.unknowns)});
  const bool is_one = under.unknowns.size() == 1;
  return text({surplus, ", and ", unknowns(under.unknowns), is_one ? " is" : " are",
               " under-determined",
               under.equations.empty() ? "" : ", with only " + equations(under.equations)});
}

}  // namespace detail
}  // namespace marcher
