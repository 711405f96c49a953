#include <doctest/doctest.h>

#include <numeric>
#include <random>
#include <sstream>

#include "gmsh/files.hpp"
#include "support/checks.hpp"

namespace {

using namespace gmsh_files;
using support::mentions;

/// Changes a byte, a word or a line.
void mutate(std::string& text, std::mt19937& random) {
  // clang-format off
  static const std::vector<std::string> words{
      "0", "1", "2", "3", "4", "-1", "11", "15", "94", "2147483647", "-2147483648", "4294967297",
      "9223372036854775807", "99999999999999999999", "1e308", "nan", "-inf", "1,5", "\"", "", "+",
      "$Nodes", "$EndNodes", "$Elements", "$Entities", "$ParametricNodes", "$", "4.1", "2.2"};
  // clang-format on
  if (text.empty()) return;
  const std::size_t at = random() % text.size();
  const auto around = [&](const char* borders) {
    const std::size_t first = text.find_last_of(borders, at) + 1;
    return std::pair{first, std::min(text.find_first_of(borders, first), text.size()) - first};
  };
  const auto [word, word_size] = around(" \n");
  const auto [line, line_size] = around("\n");
  const auto kind = random() % 8;
  if (kind == 0) text[at] = static_cast<char>(random());
  if (kind == 1) text.erase(line, line_size);
  if (kind == 2) text.insert(line, text.substr(line, line_size) + '\n');
  if (kind == 3) text.insert(random() % text.size(), text.substr(line, line_size));
  if (kind > 3) text.replace(word, word_size, words[random() % words.size()]);
}

bool is_sound(const auto& nodes, const auto& simplices, const std::vector<int>& groups) {
  const auto exists = [&](int node) {
    return node >= 0 && node < std::ssize(nodes) && nodes[node].allFinite();
  };
  return simplices.size() == groups.size() && std::ranges::all_of(simplices, [&](auto each) {
           return std::ranges::all_of(each, exists);
         });
}

TEST_CASE("a damaged file gives a sound mesh, or is refused with a line") {
  const Scratch scratch;
  std::mt19937 random{2015};
  int accepted = 0;
  constexpr int trials = 6000;
  for (int trial = 0; trial < trials; ++trial) {
    const bool is_plane = trial % 3 == 2;
    std::string text = is_plane ? arrow_22 : trial % 3 == 0 ? house_22 : house_41;
    for (auto changes = 1 + random() % 3; changes > 0; --changes) mutate(text, random);
    if (trial % 10 == 0) mutate(text = as_utf16(text, trial % 20 == 0), random);
    const auto path = scratch.save(text);
    CAPTURE(trial);
    const std::string message = support::refusal_of([&] {
      if (is_plane) {
        const TriangleMesh mesh = marcher::read_gmsh_triangles(path);
        REQUIRE(is_sound(mesh.nodes, mesh.triangles, mesh.regions));
        REQUIRE(is_sound(mesh.nodes, mesh.edges, mesh.curves));
      } else {
        const VolumeMesh mesh = marcher::read_gmsh_volume(path);
        REQUIRE(is_sound(mesh.nodes, mesh.tetrahedra, mesh.regions));
        REQUIRE(is_sound(mesh.nodes, mesh.faces, mesh.surfaces));
      }
      ++accepted;
    });
    REQUIRE((message.empty() || mentions(message, "mesh.msh, line ")));
  }
  CHECK(accepted > trials / 50);  // so the changes reach beyond the parser
}

TEST_CASE("a file that is cut at any byte is refused with a line that it has") {
  const Scratch scratch;
  for (const std::string& text : {house_22, house_41}) {
    for (std::size_t size = 0; size + 1 < text.size(); ++size) {
      const std::string cut = text.substr(0, size);
      const std::string message =
          support::refusal_of([&] { marcher::read_gmsh_volume(scratch.save(cut)); });
      REQUIRE(mentions(message, ", line "));
      const int line = std::stoi(message.substr(message.find(", line ") + 7));
      REQUIRE((line >= 1 && line <= std::ranges::count(cut, '\n') + 1));
    }
  }
}

TEST_CASE("a block of hexahedra is cut into matching tetrahedra, however its nodes are numbered") {
  const Scratch scratch;
  std::mt19937 random{1999};
  std::array<int, 27> tags{};
  std::iota(tags.begin(), tags.end(), 1);
  for (int trial = 0; trial < 20; ++trial) {
    std::ranges::shuffle(tags, random);
    std::ostringstream text;
    text << "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n27\n";
    for (int k = 0; k < 27; ++k) {
      text << 3 * tags[k] << ' ' << k % 3 << ' ' << k / 3 % 3 << ' ' << k / 9 << '\n';
    }
    text << "$EndNodes\n$Elements\n8\n";
    for (const int first : {0, 1, 3, 4, 9, 10, 12, 13}) {
      text << first + 1 << " 5 0";
      const int base = random() % 2 == 0 ? 0 : 9;  // in either orientation
      for (const int layer : {base, 9 - base}) {
        for (const int corner : {0, 1, 4, 3}) text << ' ' << 3 * tags[first + layer + corner];
      }
      text << '\n';
    }
    const VolumeMesh mesh = marcher::read_gmsh_volume(scratch.save(text.str() + "$EndElements"));
    CHECK(measure(mesh.nodes, mesh.tetrahedra, mesh.regions, 0) == support::near(8, 1e-14));
    CHECK(skin_area(mesh) == support::near(24, 1e-14));
  }
}

}  // namespace
