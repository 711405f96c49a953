#pragma once

#include <concepts>
#include <cstdint>
#include <stdexcept>
#include <string_view>
#include <type_traits>

namespace marcher {

/// One entry of a tableau: a plain number, or text such as "1/3" or "-0.4358665215084589994160".
/// Text is read in the precision of the run, so long double and multiprecision runs lose nothing.
class Coefficient {
 public:
  constexpr Coefficient() = default;
  template <class Number>
  requires std::is_arithmetic_v<Number>
  constexpr Coefficient(Number number) : number_(static_cast<long double>(number)) {}
  constexpr Coefficient(const char* text) : text_(text) {}

  /// A constant expression for the built-in floating-point types.
  template <std::constructible_from<long double> Real>
  [[nodiscard]] constexpr Real as() const {
    using Wide = std::conditional_t<std::floating_point<Real>, long double, Real>;
    if (text_.data() == nullptr) return static_cast<Real>(number_);
    for (std::size_t slash = 0; slash < text_.size(); ++slash) {
      if (text_[slash] != '/') continue;
      return static_cast<Real>(read<Wide>(text_.substr(0, slash)) /
                               read<Wide>(text_.substr(slash + 1)));
    }
    return static_cast<Real>(read<Wide>(text_));
  }

 private:
  [[noreturn]] static void reject() {
    throw std::invalid_argument("marcher: write a coefficient as \"-0.25\" or \"-1/4\"");
  }

  /// Takes 18 digits at a time, which a 64-bit integer holds exactly.
  template <std::constructible_from<long double> Real>
  static constexpr Real read(std::string_view text) {
    const bool negative = text.starts_with('-');
    if (negative) text.remove_prefix(1);
    if (text.empty() || text == ".") reject();
    Real value = 0;
    Real divisor = 1;
    bool after_point = false;
    for (std::size_t position = 0; position < text.size();) {
      std::int64_t digits = 0;
      std::int64_t shift = 1;
      std::int64_t fraction_shift = 1;
      for (; position < text.size() && shift < 1'000'000'000'000'000'000; ++position) {
        const char symbol = text[position];
        if (symbol == '.' && !after_point) {
          after_point = true;
          continue;
        }
        if (symbol < '0' || symbol > '9') reject();
        digits = 10 * digits + (symbol - '0');
        shift *= 10;
        if (after_point) fraction_shift *= 10;
      }
      value = value * static_cast<Real>(shift) + static_cast<Real>(digits);
      divisor *= static_cast<Real>(fraction_shift);
    }
    value /= divisor;
    return negative ? Real(-value) : value;
  }

  long double number_ = 0;
  std::string_view text_;
};

}  // namespace marcher
