#include <doctest/doctest.h>

#include <Eigen/Core>
#include <boost/multiprecision/cpp_bin_float.hpp>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <limits>
#include <locale>
#include <random>
#include <sstream>
#include <string>
#include <system_error>
#include <vector>

#include <marcher/io/csv.hpp>
#include <marcher/marcher.hpp>

namespace {

using marcher::CsvWriter;

struct ScratchFile {
  std::filesystem::path path = std::filesystem::temp_directory_path() /
                               ("marcher-" + std::to_string(std::random_device{}()) + ".csv");

  ~ScratchFile() { std::filesystem::remove(path); }

  std::string text() const {
    std::ostringstream all;
    all << std::ifstream{path}.rdbuf();
    return all.str();
  }

  /// What follows the last comma, without the end of its line.
  std::string last_field() const {
    const std::string all = text();
    const auto begin = all.rfind(',') + 1;
    return all.substr(begin, all.size() - 1 - begin);
  }
};

struct DecimalComma : std::numpunct<char> {
  char do_decimal_point() const override { return ','; }
  char do_thousands_sep() const override { return '.'; }
  std::string do_grouping() const override { return "\3"; }
};

}  // namespace

TEST_CASE_FIXTURE(ScratchFile, "CSV rows are in the file as soon as they are written") {
  const CsvWriter write{path, {"t", "x", "v"}};
  write(0.0, Eigen::Vector2d{0.1, -2.0});
  write(0.5, std::vector{1e-300, std::numeric_limits<double>::infinity()});
  CHECK(text() == "t,x,v\n0,0.1,-2\n0.5,1e-300,inf\n");
}

TEST_CASE_FIXTURE(ScratchFile, "CSV names are quoted where they need it") {
  const CsvWriter write{path, {"B (T)", "a,b", "the \"x\"", "two\nlines", " padded", ""}};
  CHECK(text() == "B (T),\"a,b\",\"the \"\"x\"\"\",\"two\nlines\",\" padded\",\"\"\n");
}

TEST_CASE_FIXTURE(ScratchFile, "CSV numbers read back exactly, in every precision") {
  const CsvWriter write{path, {"t", "x"}};
  using Limits = std::numeric_limits<double>;
  for (const double x : {1.0 / 3.0, 0.1 + 0.2, Limits::max(), -Limits::denorm_min(), 1e23}) {
    write(0.0, std::vector{x});
    CHECK(std::strtod(last_field().c_str(), nullptr) == x);
  }
  write(0.0F, std::vector{1.0F / 3.0F});
  CHECK(std::stof(last_field()) == 1.0F / 3.0F);
  write(0.0L, std::vector{1.0L / 3.0L});
  CHECK(std::stold(last_field()) == 1.0L / 3.0L);
  using Wide = boost::multiprecision::cpp_bin_float_50;
  const Wide third = Wide{1} / 3;
  write(Wide{0}, std::vector{third});
  CHECK(Wide{last_field()} == third);
}

TEST_CASE_FIXTURE(ScratchFile, "CSV numbers ignore the global locale") {
  const std::locale before = std::locale::global({std::locale::classic(), new DecimalComma});
  const CsvWriter write{path, {"t", "x"}};
  write(1234.5, std::vector{boost::multiprecision::cpp_bin_float_50{1234.5}});
  std::locale::global(before);
  CHECK(text() == "t,x\n1234.5,1234.5\n");
}

TEST_CASE_FIXTURE(ScratchFile, "A CSV row of the wrong length is refused and not written") {
  const CsvWriter write{path, {"t", "x"}};
  CHECK_THROWS_AS(write(0.0, Eigen::Vector2d{1.0, 2.0}), std::invalid_argument);
  CHECK(text() == "t,x\n");
  CHECK_THROWS_AS((CsvWriter{path, {}}), std::invalid_argument);
}

TEST_CASE_FIXTURE(ScratchFile, "A bad path or a full disk is an error that names the file") {
  CHECK_THROWS_WITH_AS((CsvWriter{path / "below.csv", {"t"}}), doctest::Contains("below.csv"),
                       std::system_error);
  if (std::filesystem::exists("/dev/full")) {
    CHECK_THROWS_WITH_AS((CsvWriter{"/dev/full", {"t"}}), doctest::Contains("No space"),
                         std::system_error);
  }
}

TEST_CASE_FIXTURE(ScratchFile, "A CSV writer observes a run") {
  const auto drift = [](auto /*t*/, const auto& /*y*/, auto& f) { f[0] = 2.0; };
  const auto run =
      marcher::solve(drift, Eigen::Vector<double, 1>{1.0}, {0.0, 1.0}, marcher::Euler{},
                     {.fixed_step = 0.5, .observer = CsvWriter{path, {"t", "x"}}});
  CHECK(run.ok());
  CHECK(text() == "t,x\n0,1\n0.5,2\n1,3\n");
}
