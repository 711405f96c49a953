#pragma once

#include <algorithm>
#include <string>
#include <vector>

#include <marcher/core/text.hpp>
#include <marcher/core/vector.hpp>

namespace marcher {

/// What a model's optional `names()` returns. Messages then give these beside the numbers. Either
/// list may be empty.
struct Names {
  std::vector<std::string> unknowns{};
  std::vector<std::string> equations{};
};

namespace detail {

/// "3", or "3 (speed)".
[[gnu::cold]] inline std::string labelled(const std::vector<std::string>& names, Index index) {
  const bool is_named = index >= 0 && index < std::ssize(names) && !names.data()[index].empty();
  return is_named ? text({index, " (", names.data()[index], ")"}) : text({index});
}

inline std::string unknown_label(const Names& names, Index index) {
  return labelled(names.unknowns, index);
}
inline std::string equation_label(const Names& names, Index index) {
  return labelled(names.equations, index);
}

/// A row of the model's result, which goes by its unknown if the equations have no names.
inline std::string row_label(const Names& names, Index index) {
  return labelled(names.equations.empty() ? names.unknowns : names.equations, index);
}

/// "equation 2", or "equations 1, 2". Long lists are cut short.
[[gnu::cold]] inline std::string listed(const char* noun, const std::vector<std::string>& names,
                                        const std::vector<int>& indices) {
  constexpr std::size_t most_named = 10;
  std::string list = text({noun, indices.size() == 1 ? " " : "s "});
  for (std::size_t place = 0; place < std::min(indices.size(), most_named); ++place) {
    list += text({place > 0 ? ", " : "", labelled(names, indices[place])});
  }
  return indices.size() > most_named ? text({list, " and ", indices.size() - most_named, " more"})
                                     : list;
}

template <class Model>
Names names_of(const Model& model) {
  if constexpr (requires {
                  requires std::same_as<std::remove_cvref_t<decltype(model.names())>, Names>;
                }) {
    return model.names();
  }
  return {};
}

/// Refuses names that are not `size` many. If `is_partial`, they may cover only the first unknowns.
inline Names checked_names(Names names, Index size, bool is_partial = false) {
  for (const auto* list : {&names.unknowns, &names.equations}) {
    const Index count = std::ssize(*list);
    if (count == 0 || count == size || (is_partial && count < size)) continue;
    refuse({"names() gives ", count, list == &names.unknowns ? " unknowns" : " equations",
            ", but the state has size ", size});
  }
  return names;
}

}  // namespace detail
}  // namespace marcher
