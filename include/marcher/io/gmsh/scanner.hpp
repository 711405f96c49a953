#pragma once

#include <algorithm>
#include <charconv>
#include <cstdint>
#include <filesystem>
#include <limits>
#include <string>
#include <string_view>

#include <marcher/core/checks.hpp>
#include <marcher/io/gmsh/text_file.hpp>

namespace marcher::detail::gmsh {

/// A file's words for a message: in quotes, short, and without control characters.
inline std::string excerpt(std::string_view words) {
  constexpr std::size_t longest = 60;
  std::string shown{words.substr(0, longest)};
  std::ranges::replace_if(
      shown, [](unsigned char code) { return code < ' ' || code == 127; }, '?');
  return '\'' + shown + (words.size() > longest ? "...'" : "'");
}

/// Takes a file apart line by line and word by word, keeps account of the memory that its counts
/// ask for, and refuses it with the number of the line. `what` always says what is expected.
class Scanner {
 public:
  Scanner(const std::filesystem::path& path, double memory_limit)
      : file_(path), name_(path.string()), memory_limit_(memory_limit) {}
  Scanner(const Scanner&) = delete;
  Scanner& operator=(const Scanner&) = delete;

  [[nodiscard]] std::int64_t line_number() const { return std::max<std::int64_t>(lines_, 1); }

  [[noreturn]] void fail_at(std::int64_t line, std::initializer_list<Phrase> phrases) const {
    refuse({name_, ", line ", line, ": ", text(phrases)});
  }
  [[noreturn]] void fail(std::initializer_list<Phrase> phrases) const {
    fail_at(line_number(), phrases);
  }

  /// Moves to the next line that is not blank; false if there is none.
  bool advance() {
    // A string may reserve twice what it holds. Short lines are not worth the count.
    const auto longest =
        static_cast<std::size_t>(std::clamp((memory_limit_ - spent_) / 2, 1e3, 1e9));
    while (file_.read_line(line_, longest)) {
      ++lines_;
      if (line_.size() > longest) fail({"the line is too long for the memory_limit"});
      rest_ = line_;
      while (!rest_.empty() && is_space(rest_.back())) rest_.remove_suffix(1);
      drop(0);
      if (!rest_.empty()) return true;
    }
    return false;
  }

  void next_line(std::string_view what) {
    if (!advance()) fail({"the file ends before ", what, "; is it cut short?"});
  }

  /// What is left of the line, without outer spaces.
  [[nodiscard]] std::string_view rest() const { return rest_; }

  void end_line() const {
    if (!rest_.empty()) fail({"expected the end of the line, but found ", excerpt(rest_)});
  }

  std::string_view word(std::string_view what) {
    if (rest_.empty()) {
      const bool is_last = file_.unread_bytes() == 0;
      fail({is_last ? "the file" : "the line", " ends before ", what,
            is_last ? "; is it cut short?" : ""});
    }
    const std::string_view found{rest_.begin(), std::ranges::find_if(rest_, is_space)};
    drop(found.size());
    return found;
  }

  std::int64_t integer(std::string_view what, std::int64_t least = 0,
                       std::int64_t most = std::numeric_limits<std::int64_t>::max()) {
    const std::string_view found = word(what);
    std::int64_t number = 0;
    if (!parse(found, number) || number < least || number > most) reject(what, found);
    return number;
  }

  /// The number of an entity or a group. Its sign gives an orientation, and is dropped.
  int tag(std::string_view what) {
    constexpr int most = std::numeric_limits<int>::max();
    const auto number = static_cast<int>(integer(what, -most, most));
    return std::max(number, -number);
  }

  void expect_decimal_commas() { has_commas_ = true; }

  double real(std::string_view what) {
    const std::string_view found = word(what);
    if (has_commas_) {
      char* const first = line_.data() + (found.data() - line_.data());
      std::replace(first, first + found.size(), ',', '.');
    }
    double number = 0;
    if (!parse(found, number) || !is_finite_number(number)) reject(what, found);
    return number;
  }

  /// How many items follow, each of at least `words` words and needing `bytes` of memory.
  int count(std::string_view items, int words, std::size_t bytes = 0) {
    const std::int64_t number = integer("the number of " + std::string{items});
    if (static_cast<std::uintmax_t>(number) > file_.unread_bytes() / (2 * words)) {
      fail({number, " ", items, " cannot fit into the ", file_.unread_bytes(),
            " bytes that follow; is the file cut short?"});
    }
    spend(number, items, bytes);
    if (number > std::numeric_limits<int>::max()) fail({number, " ", items, " are too many"});
    return static_cast<int>(number);
  }

  /// To be called before the items are allocated.
  void spend(std::int64_t number, std::string_view items, std::size_t bytes) {
    spent_ += static_cast<double>(number) * static_cast<double>(bytes);
    if (spent_ <= memory_limit_) return;
    fail({"with ", number, " ", items, " the mesh needs ", spent_,
          " bytes, which is beyond the memory_limit of ", memory_limit_});
  }

 private:
  static bool is_space(char character) { return character == ' ' || character == '\t'; }

  void drop(std::size_t characters) {
    rest_.remove_prefix(characters);
    while (!rest_.empty() && is_space(rest_.front())) rest_.remove_prefix(1);
  }

  static bool parse(std::string_view digits, auto& number) {
    if (digits.starts_with('+') && !digits.starts_with("+-")) digits.remove_prefix(1);
    const char* const end = digits.data() + digits.size();
    const auto [stop, error] = std::from_chars(digits.data(), end, number);
    return error == std::errc{} && stop == end;
  }

  [[noreturn]] void reject(std::string_view what, std::string_view found) const {
    const char* advice = "";
    if (found.starts_with('$')) advice = ": the section is shorter than its count says";
    if (found.find(',') != std::string_view::npos) advice = ": write numbers without commas";
    fail({"expected ", what, ", but found ", excerpt(found), advice});
  }

  TextFile file_;
  std::string name_;
  double memory_limit_;
  double spent_ = 0;
  std::int64_t lines_ = 0;
  std::string line_;
  std::string_view rest_;
  bool has_commas_ = false;
};

}  // namespace marcher::detail::gmsh
