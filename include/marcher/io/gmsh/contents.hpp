#pragma once

// What is kept of a file, whichever its version.

#include <Eigen/Core>
#include <algorithm>
#include <array>
#include <cstdint>
#include <deque>
#include <map>
#include <optional>
#include <span>
#include <string>
#include <vector>

namespace marcher::detail::gmsh {

/// An element lists its corners first, and then the nodes of higher order.
struct ElementType {
  int dimension;
  int corners;
  int nodes;
};

/// Gmsh's elements up to the fifth order, complete or not, by their numbers in its files.
inline std::optional<ElementType> element_type(std::int64_t number) {
  struct Shape {
    int dimension;
    int corners;
    std::map<std::int64_t, int> nodes;
  };
  // clang-format off
  static const std::array<Shape, 8> shapes{{
      {0, 1, {{15, 1}}},
      {1, 2, {{1, 2}, {8, 3}, {26, 4}, {27, 5}, {28, 6}}},
      {2, 3, {{2, 3}, {9, 6}, {20, 9}, {21, 10}, {22, 12}, {23, 15}, {24, 15}, {25, 21}}},
      {2, 4, {{3, 4}, {16, 8}, {10, 9}, {39, 12}, {36, 16}, {40, 16}, {37, 25}, {41, 20}, {38, 36}}},
      {3, 4, {{4, 4}, {11, 10}, {137, 16}, {29, 20}, {32, 22}, {30, 35}, {33, 28}, {31, 56}}},
      {3, 5, {{7, 5}, {19, 13}, {14, 14}, {125, 21}, {118, 30}, {126, 29}, {119, 55}, {127, 37}, {120, 91}}},
      {3, 6, {{6, 6}, {18, 15}, {13, 18}, {111, 24}, {90, 40}, {112, 33}, {91, 75}, {113, 42}, {106, 126}}},
      {3, 8, {{5, 8}, {17, 20}, {12, 27}, {99, 32}, {92, 64}, {100, 44}, {93, 125}, {101, 56}, {94, 216}}}}};
  // clang-format on
  for (const auto& [dimension, corners, nodes] : shapes) {
    if (const auto found = nodes.find(number); found != nodes.end()) {
      return ElementType{dimension, corners, found->second};
    }
  }
  return std::nullopt;
}

struct Node {
  std::int64_t tag;
  std::int64_t line;
  Eigen::Vector3d place;
};

/// One for each physical group that the element is in.
struct Element {
  std::array<int, 8> storage;  ///< places in the list of nodes
  int size;
  int group;  ///< zero for none
  std::int64_t line;

  [[nodiscard]] std::span<const int> corners() const {
    return {storage.begin(), storage.begin() + size};
  }
};

/// The elements of one dimension, and the names of their groups.
struct Layer {
  std::deque<Element> elements;
  std::map<std::string, int> names;
};

struct Contents {
  std::vector<Node> nodes;  ///< in the order of their tags
  Layer cells;
  Layer sides;  ///< one dimension lower; only those in a group
};

}  // namespace marcher::detail::gmsh
