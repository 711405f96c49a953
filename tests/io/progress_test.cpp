#include <doctest/doctest.h>

#include <algorithm>
#include <limits>
#include <sstream>
#include <stdexcept>
#include <string>

#include <marcher/io/progress.hpp>

namespace {

using marcher::ProgressBar;

constexpr int any_state = 0;

auto count(const std::ostringstream& out, char character) {
  const std::string text = out.str();
  return std::count(text.begin(), text.end(), character);
}

}  // namespace

TEST_CASE("A progress bar redraws once for each percent, and ends its line once") {
  std::ostringstream out;
  {
    const ProgressBar bar{2.0, 3.0, out};
    for (int i = 0; i <= 10000; ++i) bar(2.0 + i / 10000.0, any_state);
  }
  CHECK(count(out, '\r') == 101);
  CHECK(count(out, '\n') == 1);
  CHECK(out.str().ends_with("#] 100%\n"));
}

TEST_CASE("A progress bar follows a backward run, and ends the line of one that stops short") {
  std::ostringstream out;
  ProgressBar{4.0, 0.0, out}(3.0, any_state);
  CHECK(out.str() == "\r[" + std::string(10, '#') + std::string(30, '.') + "] 25%\n");
}

TEST_CASE("A progress bar is complete for an empty span and at an end time rounded to float") {
  std::ostringstream out;
  SUBCASE("empty") { ProgressBar{1.0, 1.0, out}(1.0, any_state); }
  SUBCASE("float") { ProgressBar{0.0, 0.7, out}(0.7F, any_state); }
  CHECK(out.str().ends_with("100%\n"));
}

TEST_CASE("A progress bar refuses a span that is not finite") {
  CHECK_THROWS_AS((ProgressBar{0.0, std::numeric_limits<double>::infinity()}),
                  std::invalid_argument);
}
