#pragma once

#include <array>
#include <cerrno>
#include <charconv>
#include <concepts>
#include <cstddef>
#include <filesystem>
#include <fstream>
#include <limits>
#include <locale>
#include <memory>
#include <sstream>
#include <string>
#include <string_view>
#include <system_error>
#include <type_traits>
#include <vector>

#include <marcher/core/scalar.hpp>
#include <marcher/core/text.hpp>

namespace marcher {
namespace detail {

template <class Number>
concept PrintableReal = RealNumber<Number> && ScalarTraits<Number>::parts == 1;

template <class Values>
concept PrintableReals = requires(const Values& values) {
  values.size();
  requires PrintableReal<std::remove_cvref_t<decltype(*values.begin())>>;
};

/// Text that reads back as the same number, whatever the locale; the shortest, for built-in types.
template <PrintableReal Real>
std::string exact_text(const Real& number) {
  if constexpr (std::floating_point<Real>) {
    std::array<char, 64> text{};
    return {text.data(), std::to_chars(text.data(), text.data() + text.size(), number).ptr};
  } else {
    std::ostringstream text;
    text.imbue(std::locale::classic());
    text.precision(std::numeric_limits<Real>::max_digits10);
    text << number;
    return text.str();
  }
}

/// A field as RFC 4180 has it. Outer spaces are quoted too, since some readers trim them.
inline std::string csv_field(std::string_view text) {
  const bool plain = !text.empty() && text.find_first_of(",\"\r\n") == std::string_view::npos &&
                     !text.starts_with(' ') && !text.ends_with(' ');
  if (plain) return std::string{text};
  std::string field = "\"";
  for (const char character : text) field.append(character == '"' ? 2 : 1, character);
  return field + '"';
}

}  // namespace detail

/// Writes a header, then a row for each call. It can be a run's observer:
///
///     solve(problem, y0, {0.0, 1.0}, Radau{}, {.observer = CsvWriter{"y.csv", {"t", "x", "v"}}});
///
/// Each row is flushed, so a run that dies keeps its rows, and a bad path or a full disk throws
/// `std::system_error` at once. Copies write to the same file.
class CsvWriter {
 public:
  /// `names` has one entry for each column, time first.
  CsvWriter(const std::filesystem::path& path, const std::vector<std::string>& names)
      : path_(path), columns_(names.size()) {
    if (names.empty()) detail::refuse({"a CSV file needs column names"});
    errno = 0;
    file_->open(path, std::ios::binary);
    if (!*file_) fail();
    std::string header = detail::csv_field(names.front());
    for (std::size_t i = 1; i < columns_; ++i) header += ',' + detail::csv_field(names[i]);
    write_line(header);
  }

  /// `values` is an Eigen vector or a standard container.
  void operator()(const detail::PrintableReal auto& time,
                  const detail::PrintableReals auto& values) const {
    const auto count = static_cast<std::size_t>(values.size()) + 1;
    if (count != columns_) {
      detail::refuse({path_.string(), " has ", columns_, " column names, but a row has ", count,
                      " numbers, counting the time"});
    }
    std::string row = detail::exact_text(time);
    for (const auto& value : values) row += ',' + detail::exact_text(value);
    write_line(row);
  }

 private:
  void write_line(const std::string& line) const {
    errno = 0;
    *file_ << line << '\n' << std::flush;
    if (!*file_) fail();
  }

  [[noreturn]] void fail() const {
    const int cause = errno != 0 ? errno : EIO;
    throw std::system_error(cause, std::generic_category(),
                            "marcher: cannot write " + path_.string());
  }

  std::filesystem::path path_;
  std::size_t columns_;
  std::shared_ptr<std::ofstream> file_ = std::make_shared<std::ofstream>();
};

}  // namespace marcher
