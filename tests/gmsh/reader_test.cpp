#include <doctest/doctest.h>

#include <locale>
#include <system_error>

#include "gmsh/files.hpp"
#include "support/checks.hpp"

namespace {

using namespace gmsh_files;
using marcher::read_gmsh_triangles;
using marcher::read_gmsh_volume;
using support::mentions;
using support::near;
using support::refusal_of;
using Names = std::map<std::string, int>;

TEST_CASE("both versions give the regions, names and faces of a mesh with mixed cells") {
  const Scratch scratch;
  const VolumeMesh mesh = read_gmsh_volume(scratch.save(house_22), {.scale = 2});
  CHECK(same(mesh, read_gmsh_volume(scratch.save(house_41), {.scale = 2})));
  CHECK(mesh.nodes.size() == 9);
  CHECK(mesh.region_names == Names{{"roof", 12}, {"soft iron", 7}});
  CHECK(mesh.surface_names == Names{{"floor", 7}});
  CHECK(measure(mesh.nodes, mesh.tetrahedra, mesh.regions, 7) == near(8, 1e-14));
  CHECK(measure(mesh.nodes, mesh.tetrahedra, mesh.regions, 12) == near(8.0 / 3, 1e-14));
  CHECK(measure(mesh.nodes, mesh.faces, mesh.surfaces, 7) == near(4, 1e-14));
  CHECK(skin_area(mesh) == near(4 * (5 + std::sqrt(5.0)), 1e-14));
}

TEST_CASE("a plane mesh keeps its curves, and a quadrilateral is cut from its reflex corner") {
  const Scratch scratch;
  for (const char* corners : {"1 2 3 4", "2 3 4 1", "3 2 1 4"}) {
    const TriangleMesh mesh =
        read_gmsh_triangles(scratch.save(replaced(arrow_22, "1 2 3 4", corners)));
    CHECK(mesh.region_names == Names{{"head", 3}});
    CHECK(mesh.curve_names == Names{{"rim", 1}});
    CHECK(measure(mesh.nodes, mesh.triangles, mesh.regions, 3) == near(1, 1e-14));
    CHECK(measure(mesh.nodes, mesh.triangles, mesh.regions, 0) == near(1.5, 1e-14));
    CHECK(measure(mesh.nodes, mesh.edges, mesh.curves, 1) == near(std::sqrt(5.0), 1e-14));
  }
}

struct Commas : std::numpunct<char> {
  [[nodiscard]] char do_decimal_point() const override { return ','; }
  [[nodiscard]] char do_thousands_sep() const override { return '.'; }
  [[nodiscard]] std::string do_grouping() const override { return "\3"; }
};

TEST_CASE("a file gives one mesh, however it was saved and whatever the locale") {
  const Scratch scratch;
  const VolumeMesh expected = read_gmsh_volume(scratch.save(house_22));
  const std::locale before = std::locale::global(std::locale(std::locale(), new Commas));
  for (const std::string& text : {house_22, house_41}) {
    auto files = saved_again(text);
    files["other numbers"] = replaced(text, "0.5 0.5 2", "+.5 5E-001 2.");
    for (const auto& file : files) {
      CAPTURE(file.first);
      CHECK(same(read_gmsh_volume(scratch.save(file.second)), expected));
    }
  }
  std::locale::global(before);
}

TEST_CASE("names stay as they are written, and those in UTF-16 become UTF-8") {
  const Scratch scratch;
  const auto has = [&](const std::string& text, const std::string& name) {
    return read_gmsh_volume(scratch.save(text)).region_names.contains(name);
  };
  for (const char* name : {"L\xC3\xA4ufer", " a  \"b\" ", "$EndPhysicalNames", "1,5"}) {
    CHECK(has(replaced(house_41, "roof", name), name));
  }
  const std::string wide = replaced(as_utf16(house_41, true), as_utf16("roof", true).substr(2),
                                    {"\x00\xE4\x20\xAC\xD8\x3E\xDD\xF2", 8});
  CHECK(has(wide, "\xC3\xA4\xE2\x82\xAC\xF0\x9F\xA7\xB2"));
}

TEST_CASE("a face may be in two groups, and an element that is repeated in one counts once") {
  const Scratch scratch;
  const VolumeMesh blocks =
      read_gmsh_volume(scratch.save(replaced(house_41, "1 -7 1 -1", "3 -7 8 7 1 -1")));
  CHECK(blocks.surfaces == std::vector{7, 7, 8, 8});
  const std::string more = "$Elements\n7\n1 3 2 8 1 10 20 30 40\n2 7 1 12 80 70 60 50 5000000000";
  const VolumeMesh list = read_gmsh_volume(scratch.save(replaced(house_22, "$Elements\n5", more)));
  CHECK(list.surfaces == std::vector{8, 8, 7, 7});
  CHECK(list.tetrahedra.size() == 8);
}

TEST_CASE("a malformed file is refused with its line and the cause") {
  struct Fault {
    const std::string& text;
    const char* from;
    const char* to;
    const char* message;
  };
  const Scratch scratch;
  for (const Fault& fault : std::vector<Fault>{
           {house_22, "$MeshFormat\n", "Point(1)\n", "line 1: expected a Gmsh mesh"},
           {house_22, "2.2 0", "2.2 1", "line 2: the file is binary"},
           {house_22, "2.2 0", "4 0", "line 2: version 4 of the format is not read"},
           {house_22, "\"roof\"", "\"roof", "line 9: expected a name in double quotes"},
           {house_22, "\"roof\"", "\"soft iron\"", "line 9: the groups 7 and 12 are both named"},
           {house_22, "$Nodes\n10", "$Nodes\n-1", "line 12: expected the number of nodes"},
           {house_22, "$Nodes\n10", "$Nodes\n9", "line 22: expected $EndNodes"},
           {house_22, "$Nodes\n10", "$Nodes\n11", "line 23: expected a node's tag"},
           {house_22, "$Nodes\n10", "$Nodes\n99999999999", "line 12: 99999999999 nodes cannot fit"},
           {house_22, "0.5 0.5", "0,5 0,5", "line 13: expected a coordinate, but found '0,5'"},
           {house_22, "0.5 0.5", "nan 0.5", "line 13: expected a coordinate"},
           {house_22, "0.5 0.5", "1e999 0.5", "line 13: expected a coordinate"},
           {house_22, "0.5 0.5", "0.5", "line 13: the line ends before a coordinate"},
           {house_22, "45 9", "20 9", "line 18: node 20 is already in line 15"},
           {house_22, "70 80\n", "70 81\n", "line 27: the element names node 81"},
           {house_22, "70 80\n", "70 70\n", "line 27: the cell is flat"},
           {house_22, "70 80\n", "70 80 45\n", "line 27: expected the end of the line"},
           {house_22, "9 5 2", "9 34 2", "line 27: element type 34 is not read"},
           {house_22, "3 15 2 0 1 45", "3 7 1 7 50 60 70 80 5000000000",
            "line 30: the cell is in both 'soft iron' and 'roof'"},
           {house_22, "$EndElements\n", "$EndElements\n$Nodes\n", "line 32: a second $Nodes"},
           {house_22, "$EndElements\n", "$EndElements\n$A\n", "line 32: the file ends before"},
           {house_41, "1 12 0", "2 12 7 0", "line 56: the cell is in both 'soft iron' and 'roof'"},
           {house_41, "3 10 10", "3 11 10", "line 20: 11 nodes are counted, but 10 follow"},
           {house_41, "3 10 10", "3 9 10", "line 35: more nodes than the 9 that line 20 counts"},
           {house_41, "3 2 7 1", "3 3 7 1", "line 55: entity 3 of dimension 3 is not in $Entities"},
           {house_41, "3 2 7 1", "2 1 7 1", "line 55: element type 7 does not have the dimension"},
           {arrow_22, "rim", "edge", "line 22: the file has no volume cells"}}) {
    for (const char* line_end : {"\n", "\r\n"}) {
      const auto path =
          scratch.save(replaced(replaced(fault.text, fault.from, fault.to), "\n", line_end));
      const std::string message = refusal_of([&] { read_gmsh_volume(path); });
      CHECK_MESSAGE(mentions(message, path.string() + ", " + fault.message), message);
    }
  }
}

TEST_CASE("a plane mesh must be plane, the options valid, and the file there") {
  const Scratch scratch;
  const auto refusal = [&](const std::string& text, marcher::GmshOptions options = {}) {
    return refusal_of([&] { read_gmsh_triangles(scratch.save(text), options); });
  };
  CHECK(mentions(refusal(house_22), "line 27: this is a cell of a volume"));
  CHECK(mentions(refusal(replaced(arrow_22, "1 3 4\n", "1 3 5\n")), "line 15: the mesh must be"));
  CHECK(mentions(refusal(arrow_22, {.scale = 0}), "scale must be positive"));
  CHECK(mentions(refusal(arrow_22, {.scale = 1e308}), "line 11: node 1 is too far out"));
  CHECK(mentions(refusal(arrow_22, {.memory_limit = -1}), "memory_limit must be positive"));
  CHECK_THROWS_AS(read_gmsh_volume(scratch.folder / "none.msh"), std::system_error);
  CHECK_THROWS_AS(read_gmsh_volume(scratch.folder), std::system_error);
}

TEST_CASE("a mesh beyond the memory limit is refused at the count that shows it") {
  const Scratch scratch;
  const auto refusal = [&](const std::string& text, double limit) {
    return refusal_of([&] { read_gmsh_volume(scratch.save(text), {.memory_limit = limit}); });
  };
  CHECK(mentions(refusal(house_22, 1000), "line 12: with 10 nodes the mesh needs"));
  CHECK(mentions(refusal(house_22, 1500), "line 25: with 5 elements the mesh needs"));
  CHECK(mentions(refusal(house_41, 2000), "line 20: with 10 nodes the mesh needs"));
  CHECK(mentions(refusal(std::string(20000, 'x'), 10000), "line 1: the line is too long"));
  CHECK(refusal(house_22, 2500).empty());
}

}  // namespace
