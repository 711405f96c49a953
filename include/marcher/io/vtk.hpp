#pragma once

#include <algorithm>
#include <array>
#include <cerrno>
#include <charconv>
#include <filesystem>
#include <fstream>
#include <memory>
#include <string>
#include <string_view>
#include <system_error>
#include <vector>

#include <marcher/core/rows.hpp>
#include <marcher/core/text.hpp>

namespace marcher {

/// Values at the points or in the cells of a mesh: a vector with one number for each, or a matrix
/// with one column for each. Columns of two numbers are written as vectors in the plane z = 0.
struct VtkField {
  std::string name;
  Eigen::MatrixXd values;
};

/// Points, joined by lines, triangles and tetrahedra, whose cells are numbered in that order. A
/// mesh with none has one cell for each point.
struct VtkMesh {
  Eigen::MatrixXd points{};  ///< one column of 1, 2 or 3 coordinates for each point
  std::vector<std::array<int, 2>> lines{};
  std::vector<std::array<int, 3>> triangles{};
  std::vector<VtkField> point_data{};
  std::vector<VtkField> cell_data{};
  std::vector<std::array<int, 4>> tetrahedra{};

  /// Adds the lines that join each point to the next.
  void join_points() {
    for (int point = 1; point < points.cols(); ++point) lines.push_back({point - 1, point});
  }
};

namespace detail::vtk {

/// The shortest digits that read back exactly, whatever the locale.
template <class Number>
std::string digits(Number number) {
  std::array<char, 32> buffer{};
  return {buffer.data(), std::to_chars(buffer.data(), buffer.data() + buffer.size(), number).ptr};
}

/// The words as the value of an XML attribute, quotes included.
inline std::string attribute(std::string_view words) {
  std::string result = "\"";
  for (const char letter : words) {
    if (std::string_view("&<>\"'\t\n\r").find(letter) != std::string_view::npos) {
      result += "&#" + digits(int{letter}) + ';';
    } else if (static_cast<unsigned char>(letter) < ' ') {
      refuse({"a name in a VTK file cannot hold the control character ", int{letter}});
    } else {
      result += letter;
    }
  }
  return result + '"';
}

inline std::string data_array(std::string_view type, std::string_view name, Index components,
                              const std::string& body) {
  return "<DataArray type=" + attribute(type) + " Name=" + attribute(name) +
         " NumberOfComponents=" + attribute(digits(components)) + " format=\"ascii\">\n" + body +
         "</DataArray>\n";
}

/// `count` items of `given` numbers each, padded with zeros to `written` numbers.
inline std::string real_array(std::string_view name, const ColumnMatrix<double>& values,
                              Index count, Index given, Index written) {
  std::string body;
  for (Index item = 0; item < count; ++item) {
    for (Index part = 0; part < written; ++part) {
      body += digits(part < given ? values.data()[item * given + part] : 0.0);
      body += part + 1 < written ? ' ' : '\n';
    }
  }
  return data_array("Float64", name, written, body);
}

inline std::string field_arrays(const std::vector<VtkField>& fields, Index count,
                                std::string_view items) {
  std::string arrays;
  for (const auto& [name, values] : fields) {
    if (name.empty()) refuse({"a VTK field needs a name"});
    const bool by_columns = values.cols() == count && values.rows() > 0;
    if (!by_columns && (values.cols() != 1 || values.rows() != count)) {
      refuse({"the VTK field '", name, "' is ", values.rows(), " by ", values.cols(),
              ", but needs one number or one column for each of the ", count, " ", items});
    }
    const Index given = by_columns ? values.rows() : 1;
    arrays += real_array(name, values, count, given, given == 2 ? 3 : given);
  }
  return arrays;
}

/// The three lists by which an unstructured grid describes its cells.
class Cells {
 public:
  explicit Cells(const VtkMesh& mesh) : points_(mesh.points.cols()) {
    for (const auto& line : mesh.lines) add(line, "3\n");
    for (const auto& triangle : mesh.triangles) add(triangle, "5\n");
    for (const auto& tetrahedron : mesh.tetrahedra) add(tetrahedron, "10\n");
    if (count_ > 0) return;
    for (int point = 0; point < points_; ++point) add(std::array{point}, "1\n");
  }

  [[nodiscard]] Index count() const { return count_; }
  [[nodiscard]] std::string arrays() const {
    return data_array("Int64", "connectivity", 1, corners_) +
           data_array("Int64", "offsets", 1, offsets_) + data_array("UInt8", "types", 1, types_);
  }

 private:
  void add(const auto& corners, std::string_view type) {
    for (const int corner : corners) {
      if (corner < 0 || corner >= points_) {
        refuse({"VTK cell ", count_, " names point ", corner, ", but there are ", points_});
      }
      corners_ += digits(corner) + ' ';
    }
    corners_.back() = '\n';
    offset_ += std::ssize(corners);
    offsets_ += digits(offset_) + '\n';
    types_ += type;
    ++count_;
  }

  Index points_;
  Index count_ = 0;
  Index offset_ = 0;
  std::string corners_;
  std::string offsets_;
  std::string types_;
};

inline std::string opening(std::string_view type) {
  return "<?xml version=\"1.0\"?>\n<VTKFile type=" + attribute(type) + " version=\"0.1\">\n<" +
         std::string(type) + ">\n";
}

inline std::string closing(std::string_view type) {
  return "</" + std::string(type) + ">\n</VTKFile>\n";
}

inline std::string document(const VtkMesh& mesh) {
  const Index count = mesh.points.cols();
  if (mesh.points.rows() < 1 || mesh.points.rows() > 3) {
    refuse({"VTK points are columns of 1, 2 or 3 coordinates, not of ", mesh.points.rows()});
  }
  if (!all_finite(mesh.points)) refuse({"a VTK point is not finite"});
  const Cells cells(mesh);
  return opening("UnstructuredGrid") + "<Piece NumberOfPoints=" + attribute(digits(count)) +
         " NumberOfCells=" + attribute(digits(cells.count())) + ">\n<Points>\n" +
         real_array("points", mesh.points, count, mesh.points.rows(), 3) + "</Points>\n<Cells>\n" +
         cells.arrays() + "</Cells>\n<PointData>\n" +
         field_arrays(mesh.point_data, count, "points") + "</PointData>\n<CellData>\n" +
         field_arrays(mesh.cell_data, cells.count(), "cells") + "</CellData>\n</Piece>\n" +
         closing("UnstructuredGrid");
}

/// Writes a new file, or from `position` onwards in one that exists.
inline void write(const std::filesystem::path& path, const std::string& content,
                  std::streamoff position = 0) {
  errno = 0;
  std::ofstream file(path, std::ios::binary | (position > 0 ? std::ios::in : std::ios::trunc));
  if (position > 0) file.seekp(position);
  file.write(content.data(), std::ssize(content));
  file.close();
  if (file) return;
  throw std::system_error(errno != 0 ? errno : EIO, std::generic_category(),
                          "marcher: cannot write " + path.string());
}

}  // namespace detail::vtk

/// Writes a mesh as a .vtu file. Throws std::invalid_argument if the mesh is inconsistent, and
/// std::system_error if the file cannot be written in full.
inline void write_vtk(const std::filesystem::path& path, const VtkMesh& mesh) {
  detail::vtk::write(path, detail::vtk::document(mesh));
}

/// Meshes in time. `VtkSeries("out/rod.pvd")` writes out/rod_0000.vtu and so on, in a folder that
/// must exist. The index is complete after every frame, so a run that is cut short can be viewed.
class VtkSeries {
 public:
  explicit VtkSeries(std::filesystem::path index) : index_(std::move(index)) {
    if (!index_.has_filename()) {
      detail::refuse({"a VTK series needs the name of a file, not '", index_.string(), "'"});
    }
    if (index_.extension() != ".pvd") index_ += ".pvd";
    extend(detail::vtk::opening("Collection"));
  }

  void add(double time, const VtkMesh& mesh) {
    using namespace detail::vtk;
    if (!detail::is_finite(time)) detail::refuse({"the time of a VTK frame is not finite"});
    std::string number = digits(frames_);
    number.insert(0, 4 - std::min<std::size_t>(4, number.size()), '0');
    const std::string name = index_.stem().string() + '_' + number + ".vtu";
    const std::string entry =
        "<DataSet timestep=" + attribute(digits(time)) + " file=" + attribute(name) + "/>\n";
    write_vtk(index_.parent_path() / name, mesh);
    extend(entry);
    ++frames_;
  }

  [[nodiscard]] const std::filesystem::path& index() const { return index_; }
  [[nodiscard]] int frames() const { return frames_; }

  /// An observer that adds make_mesh(y) after each step. Its copies write to one series.
  template <std::copy_constructible MakeMesh>
  [[nodiscard]] auto observer(MakeMesh make_mesh) && {
    return [series = std::make_shared<VtkSeries>(std::move(*this)), make_mesh](
               const auto& t, const auto& y) { series->add(static_cast<double>(t), make_mesh(y)); };
  }

 private:
  /// Writes over the closing tags, and puts them back.
  void extend(const std::string& lines) {
    detail::vtk::write(index_, lines + detail::vtk::closing("Collection"), length_);
    length_ += std::ssize(lines);
  }

  std::filesystem::path index_;
  std::streamoff length_ = 0;
  int frames_ = 0;
};

}  // namespace marcher
