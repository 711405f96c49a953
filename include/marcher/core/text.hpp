#pragma once

#include <array>
#include <charconv>
#include <concepts>
#include <exception>
#include <initializer_list>
#include <optional>
#include <stdexcept>
#include <string>
#include <string_view>

#include <marcher/core/scalar.hpp>

namespace marcher::detail {

/// A piece of a message: words, or a number written without regard to the locale.
class Phrase {
 public:
  Phrase(const char* words) : words_(words) {}
  Phrase(std::string_view words) : words_(words) {}
  Phrase(const std::string& words) : words_(words) {}
  template <class Number>
  requires std::integral<Number> || RealNumber<Number> Phrase(const Number& number)
      : number_(static_cast<double>(primal(number))), is_number_(true) {}

  void append_to(std::string& message) const {
    if (!is_number_) {
      message += words_;
      return;
    }
    std::array<char, 32> buffer{};
    char* const first = buffer.data();
    constexpr int digits = 12;
    message.append(first, std::to_chars(first, first + buffer.size(), number_,
                                        std::chars_format::general, digits)
                              .ptr);
  }

 private:
  std::string_view words_;
  double number_ = 0;
  bool is_number_ = false;
};

[[gnu::cold]] inline std::string text(std::initializer_list<Phrase> phrases) {
  std::string message;
  for (const Phrase& phrase : phrases) phrase.append_to(message);
  return message;
}

[[gnu::cold]] inline std::string words_of(const std::exception_ptr& exception) {
  try {
    std::rethrow_exception(exception);
  } catch (const std::exception& known) {
    return known.what();
  } catch (...) {
    return "an exception of unknown type";
  }
}

/// What went wrong, in words; nothing if all is well.
using Diagnosis = std::optional<std::string>;

/// Rejects a wrong argument.
[[noreturn, gnu::cold]] inline void refuse(std::initializer_list<Phrase> phrases) {
  throw std::invalid_argument("marcher: " + text(phrases));
}

}  // namespace marcher::detail
