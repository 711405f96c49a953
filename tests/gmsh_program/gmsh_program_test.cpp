// Files that Gmsh itself writes. CMake leaves this folder out if it does not find the program.

#include <doctest/doctest.h>

#include <cstdlib>
#include <iterator>

#include "gmsh/files.hpp"
#include "support/checks.hpp"

namespace {

using namespace gmsh_files;
using support::mentions;
using support::near;

void run_gmsh(const Scratch& scratch, const std::string& script, const std::string& flags = "-") {
  const auto before = std::filesystem::current_path();
  std::filesystem::current_path(scratch.save(script, "shape.geo").parent_path());
  const int status = std::system(("gmsh -v 1 shape.geo " + flags).c_str());
  std::filesystem::current_path(before);
  REQUIRE(status == 0);
}

/// Two unit squares side by side: of quadrilaterals, and of triangles.
const std::string squares = R"(
Point(1) = {0, 0, 0}; Point(2) = {1, 0, 0}; Point(3) = {2, 0, 0};
Point(4) = {2, 1, 0}; Point(5) = {1, 1, 0}; Point(6) = {0, 1, 0};
For k In {1:6}
  Line(k) = {k, k % 6 + 1};
EndFor
Line(7) = {2, 5};
Curve Loop(1) = {1, 7, 5, 6}; Plane Surface(1) = {1};
Curve Loop(2) = {7, -4, -3, -2}; Plane Surface(2) = {2};
Transfinite Curve{1:7} = 3; Transfinite Surface{1}; Recombine Surface{1};
Physical Point("a corner") = {1}; Physical Curve("left end") = {6};
)";

/// Hexahedra and prisms over them, and a cube of pyramids and tetrahedra over the hexahedra.
const std::string blocks = squares + R"(
a[] = Extrude{0, 0, 1}{Surface{1}; Layers{2}; Recombine;};
b[] = Extrude{0, 0, 1}{Surface{2}; Layers{2}; Recombine;};
c[] = Extrude{0, 0, 1}{Surface{a[0]};};
Physical Volume("soft iron", 40) = {a[1], b[1]}; Physical Volume("copper", 3) = {c[1]};
Physical Surface("floor") = {1, -2}; Physical Surface("half of it") = {1};
Mesh.MeshSizeMin = 0.5; Mesh.MeshSizeMax = 0.5;
)";

/// Commands that save the mesh in both versions, as NAME.2.2.msh and NAME.4.1.msh.
std::string save(const std::string& name, const std::string& settings = {}) {
  std::string commands = settings;
  for (const std::string version : {"2.2", "4.1"}) {
    commands +=
        "Mesh.MshFileVersion = " + version + "; Save \"" + name + "." + version + ".msh\";\n";
  }
  return commands;
}

void check_blocks(const VolumeMesh& mesh) {
  const auto volume = [&](const char* name) {
    return measure(mesh.nodes, mesh.tetrahedra, mesh.regions, mesh.region_names.at(name));
  };
  const auto area = [&](const char* name) {
    return measure(mesh.nodes, mesh.faces, mesh.surfaces, mesh.surface_names.at(name));
  };
  CHECK(volume("soft iron") == near(2, 1e-10));
  CHECK(volume("copper") == near(1, 1e-10));
  CHECK(area("floor") == near(2, 1e-10));
  CHECK(area("half of it") == near(1, 1e-10));
  CHECK(skin_area(mesh) == near(14, 1e-10));
  const auto skin = skin_of(mesh);
  CHECK(std::ranges::all_of(mesh.faces, [&](auto face) {
    std::ranges::sort(face);
    return std::ranges::binary_search(skin, face);
  }));
}

TEST_CASE("Gmsh's volumes are read at every order, and when saved again by editors") {
  const Scratch scratch;
  run_gmsh(scratch,
           blocks + "Mesh 3;" + save("plain") + save("parametric", "Mesh.SaveParametric = 1;"));
  std::vector<std::string> names{"plain", "parametric"};
  for (const std::string order : {"2", "3", "4", "5"}) {
    for (const std::string incomplete : {"0", "1"}) {
      names.push_back(order + incomplete);
      run_gmsh(scratch, blocks + "Mesh 3; Mesh.SecondOrderIncomplete = " + incomplete +
                            "; SetOrder " + order + ";" + save(names.back()));
    }
  }
  for (const std::string version : {".2.2.msh", ".4.1.msh"}) {
    const VolumeMesh plain = marcher::read_gmsh_volume(scratch.folder / ("plain" + version));
    for (const std::string& name : names) {
      CAPTURE(name + version);
      const VolumeMesh mesh = marcher::read_gmsh_volume(scratch.folder / (name + version));
      CHECK(mesh.nodes.size() == plain.nodes.size());
      check_blocks(mesh);
    }
    std::ifstream file{scratch.folder / ("plain" + version)};
    for (const auto& again : saved_again({std::istreambuf_iterator<char>{file}, {}})) {
      CAPTURE(again.first);
      CHECK(same(marcher::read_gmsh_volume(scratch.save(again.second)), plain));
    }
  }
}

TEST_CASE("Gmsh's plane meshes are read") {
  const Scratch scratch;
  run_gmsh(scratch, squares +
                        R"(Physical Surface("a") = {1}; Physical Surface("b") = {2}; Mesh 2;)" +
                        save("first") + save("second", "SetOrder 2;"));
  for (const char* name : {"first.2.2.msh", "first.4.1.msh", "second.2.2.msh", "second.4.1.msh"}) {
    const TriangleMesh mesh = marcher::read_gmsh_triangles(scratch.folder / name, {.scale = 3});
    for (const char* region : {"a", "b"}) {
      CHECK(measure(mesh.nodes, mesh.triangles, mesh.regions, mesh.region_names.at(region)) ==
            near(9, 1e-10));
    }
    CHECK(measure(mesh.nodes, mesh.edges, mesh.curves, mesh.curve_names.at("left end")) == near(3));
  }
}

TEST_CASE("Gmsh's other kinds of file are read, or refused with the option to change") {
  const Scratch scratch;
  run_gmsh(scratch, blocks + "Mesh 3;" + save("binary", "Mesh.Binary = 1;") +
                        save("all", "Mesh.Binary = 0; Mesh.SaveAll = 1;") +
                        save("parts", "Mesh.SaveAll = 0; PartitionMesh 2;"));
  run_gmsh(scratch, blocks, "-3 -part 2 -part_split -format msh22 -o split.msh");
  for (const char* name : {"all.4.1.msh", "parts.2.2.msh"}) {
    check_blocks(marcher::read_gmsh_volume(scratch.folder / name));
  }
  const auto refusal = [&](const char* name) {
    return support::refusal_of([&] { marcher::read_gmsh_volume(scratch.folder / name); });
  };
  CHECK(mentions(refusal("binary.2.2.msh"), "Mesh.Binary = 0"));
  CHECK(mentions(refusal("binary.4.1.msh"), "Mesh.Binary = 0"));
  CHECK(mentions(refusal("all.2.2.msh"), "Mesh.SaveAll = 0"));
  CHECK(mentions(refusal("parts.4.1.msh"), "Mesh.NbPartitions = 0"));
  CHECK(mentions(refusal("split_1.msh"), "Mesh.PartitionSplitMeshFiles = 0"));
}

}  // namespace
