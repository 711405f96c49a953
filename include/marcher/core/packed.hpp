#pragma once

namespace marcher::detail {

/// A vector type of g++ and clang.
template <class Element, int Width>
struct Packed {
  using Type [[gnu::vector_size(Width * sizeof(Element))]] = Element;
};

}  // namespace marcher::detail
