#pragma once

#include <cerrno>
#include <cstdint>
#include <filesystem>
#include <fstream>
#include <locale>
#include <string>
#include <string_view>
#include <system_error>

namespace marcher::detail::gmsh {

/// The lines of a file, ended by LF, CRLF or CR. UTF-16 with a byte-order mark becomes UTF-8; other
/// bytes pass as they are.
class TextFile {
 public:
  explicit TextFile(const std::filesystem::path& path) {
    std::error_code error;
    unread_ = std::filesystem::file_size(path, error);
    errno = 0;
    file_.pubimbue(std::locale::classic());
    if (!error && file_.open(path, std::ios::in | std::ios::binary) == nullptr) {
      error.assign(errno != 0 ? errno : EIO, std::generic_category());
    }
    if (error) throw std::system_error(error, "marcher: cannot read the file " + path.string());
    read_mark();
  }

  /// No fewer than the characters still to come.
  [[nodiscard]] std::uintmax_t unread_bytes() const { return unread_; }

  /// False at the end of the file. A line is left unfinished once it is longer than `longest`.
  bool read_line(std::string& line, std::size_t longest) {
    line.clear();
    int unit = next_unit();
    if (unit == '\n' && after_return_) unit = next_unit();
    if (unit < 0) return false;
    for (; unit >= 0 && unit != '\n' && unit != '\r' && line.size() <= longest;
         unit = next_unit()) {
      if (encoding_ == Encoding::bytes || unit < 0x80) {
        line += static_cast<char>(unit);
      } else {
        append_as_utf8(line, unit);
      }
    }
    after_return_ = unit == '\r';
    return true;
  }

 private:
  enum class Encoding { bytes, little_endian, big_endian };

  void read_mark() {
    std::string start(3, '\0');
    start.resize(static_cast<std::size_t>(file_.sgetn(start.data(), 3)));
    if (start.starts_with("\xFF\xFE")) encoding_ = Encoding::little_endian;
    if (start.starts_with("\xFE\xFF")) encoding_ = Encoding::big_endian;
    file_.pubseekpos(0);
    const int length = encoding_ != Encoding::bytes ? 2 : start == "\xEF\xBB\xBF" ? 3 : 0;
    for (int index = 0; index < length; ++index) next_byte();
  }

  /// Negative at the end. A file that grows meanwhile ends where it did when it was opened.
  int next_byte() {
    if (unread_ == 0) return -1;
    --unread_;
    return file_.sbumpc();
  }

  int next_unit() {
    const int first = next_byte();
    if (encoding_ == Encoding::bytes) return first;
    const int second = next_byte();
    if (first < 0 || second < 0) return -1;
    return encoding_ == Encoding::little_endian ? first + 256 * second : second + 256 * first;
  }

  void append_as_utf8(std::string& line, int code) {
    const bool starts_pair = code >> 10 == 0xD800 >> 10;
    if (starts_pair) code = 0x10000 + ((code & 0x3FF) << 10) + (next_unit() & 0x3FF);
    const int further = code < 0x800 ? 1 : code < 0x10000 ? 2 : 3;
    line += static_cast<char>((0xFF80 >> further) | (code >> (6 * further)));
    for (int place = further - 1; place >= 0; --place) {
      line += static_cast<char>(0x80 | ((code >> (6 * place)) & 0x3F));
    }
  }

  std::filebuf file_;
  std::uintmax_t unread_ = 0;
  Encoding encoding_ = Encoding::bytes;
  bool after_return_ = false;
};

}  // namespace marcher::detail::gmsh
