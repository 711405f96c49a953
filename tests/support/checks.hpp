#pragma once

#include <doctest/doctest.h>

#include <functional>
#include <stdexcept>
#include <string>

namespace support {

/// A relative comparison with no absolute floor.
inline doctest::Approx near(double value, double relative = 1e-5) {
  return doctest::Approx(value).epsilon(relative).scale(0);
}

inline bool mentions(const std::string& message, const std::string& words) {
  return message.find(words) != std::string::npos;
}

/// The message of the std::invalid_argument that an action throws; empty if it throws none.
inline std::string refusal_of(const std::function<void()>& action) {
  try {
    action();
  } catch (const std::invalid_argument& error) {
    return error.what();
  }
  return {};
}

}  // namespace support
