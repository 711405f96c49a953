#include <doctest/doctest.h>

#include <filesystem>
#include <fstream>
#include <iterator>
#include <locale>
#include <random>
#include <string>

#include <marcher/io/vtk.hpp>

namespace {

namespace fs = std::filesystem;

struct Folder {
  Folder() { fs::create_directory(path); }
  Folder(const Folder&) = delete;
  ~Folder() { fs::remove_all(path); }

  [[nodiscard]] bool holds(const char* name, const char* words) const {
    std::ifstream file(path / name);
    return std::string(std::istreambuf_iterator<char>(file), {}).find(words) != std::string::npos;
  }

  fs::path path =
      fs::temp_directory_path() / ("marcher_vtk_" + std::to_string(std::random_device{}()));
};

struct Commas : std::numpunct<char> {
  [[nodiscard]] char do_decimal_point() const override { return ','; }
};

marcher::VtkMesh triangle() {
  return {.points = Eigen::MatrixXd{{0, 1, 0.1}, {0, 0, 2}},
          .lines = {{2, 0}},
          .triangles = {{0, 1, 2}}};
}

TEST_CASE("a VTK file holds its cells and data, with names as text and numbers in no locale") {
  const Folder folder;
  marcher::VtkMesh mesh = triangle();
  mesh.point_data.push_back({"a<\"&", Eigen::Vector3d{0.5, 1e-300, 3}});
  mesh.cell_data.push_back({"flow", Eigen::Matrix2d{{1, 2}, {3, 4}}});
  const std::locale before = std::locale::global(std::locale(std::locale(), new Commas));
  marcher::write_vtk(folder.path / "mesh.vtu", mesh);
  std::locale::global(before);
  for (const char* words :
       {R"(NumberOfPoints="3" NumberOfCells="2")", "0 0 0\n1 0 0\n0.1 2 0\n", ">\n2 0\n0 1 2\n<",
        ">\n2\n5\n<", ">\n3\n5\n<", "a&#60;&#34;&#38;", "0.5\n1e-300\n3\n", "1 3 0\n2 4 0\n"}) {
    CHECK_MESSAGE(folder.holds("mesh.vtu", words), words);
  }
}

TEST_CASE("tetrahedra follow the other cells") {
  const Folder folder;
  const marcher::VtkMesh mesh{.points = Eigen::MatrixXd::Identity(3, 4),
                              .triangles = {{0, 1, 2}},
                              .cell_data = {{"heat", Eigen::Vector2d{1, 2}}},
                              .tetrahedra = {{3, 0, 1, 2}}};
  marcher::write_vtk(folder.path / "solid.vtu", mesh);
  for (const char* const words : {"\n0 1 2\n3 0 1 2\n", "\n3\n7\n", "\n5\n10\n"}) {
    CHECK_MESSAGE(folder.holds("solid.vtu", words), words);
  }
}

TEST_CASE("the index of a VTK series is complete after each frame") {
  const Folder folder;
  marcher::VtkSeries series(folder.path / "a&b");
  series.add(0, triangle());
  CHECK(folder.holds("a&b.pvd", "file=\"a&#38;b_0000.vtu\"/>\n</Collection>\n</VTKFile>\n"));
  series.add(0.25, triangle());
  CHECK(folder.holds("a&b.pvd", "0000.vtu\"/>\n<DataSet timestep=\"0.25\""));
  CHECK(folder.holds("a&b_0001.vtu", "</VTKFile>"));
}

TEST_CASE("a wrong mesh, a bad path and a full disk are errors") {
  const Folder folder;
  marcher::VtkMesh mesh = triangle();
  CHECK_THROWS_AS(marcher::VtkSeries(folder.path / "missing" / "a"), std::system_error);
  if (fs::exists("/dev/full"))
    CHECK_THROWS_AS(marcher::write_vtk("/dev/full", mesh), std::system_error);
  mesh.cell_data.push_back({"heat", Eigen::Vector3d{1, 2, 3}});
  CHECK_THROWS_WITH(marcher::write_vtk(folder.path / "a.vtu", mesh),
                    doctest::Contains("'heat' is 3 by 1"));
  mesh.lines.push_back({0, 3});
  CHECK_THROWS_WITH(marcher::write_vtk(folder.path / "a.vtu", mesh),
                    doctest::Contains("names point 3"));
  CHECK(!fs::exists(folder.path / "a.vtu"));
}

}  // namespace
