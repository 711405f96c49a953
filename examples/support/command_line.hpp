#pragma once

#include <array>
#include <filesystem>
#include <functional>
#include <string>
#include <variant>
#include <vector>

namespace example {

/// What the flags that all examples share have chosen.
struct Settings {
  std::string method;
  double end_time = 1.0;
  double rtol = 1e-6;
  double atol = 1e-9;
  double step = 0.0;  ///< zero for adaptive steps
  std::filesystem::path out = "out";
  bool plot = true;
  bool is_stepping_given = false;  ///< by --step, --rtol or --atol
};

/// A model's parameter, for `--set name=value`. What it points to is also its default.
struct Parameter {
  std::string name;
  std::variant<double*, int*, std::string*, std::array<double, 3>*>
      value;  ///< three numbers are x,y,z
  std::string unit;
  std::string meaning;
};

/// A flag of one example alone, such as `--study`.
struct Switch {
  std::string flag;
  bool* value;
  std::string meaning;
};

/// A flag of one example that takes several words, and may be given again and again.
struct Repeatable {
  std::string flag;
  std::vector<std::vector<std::string>>* uses;
  std::string syntax;
  std::string meaning;
};

struct CommandLine {
  std::string name;
  std::string description;
  Settings defaults;
  std::vector<std::string> methods;
  std::vector<Parameter> parameters;
  std::vector<Switch> switches{};
  std::vector<Repeatable> repeatables{};
};

/// Carries out a `name=value` that was given to a flag.
void assign(const std::vector<Parameter>& parameters, const std::string& assignment,
            const std::string& flag);

/// Reads the flags, sets the parameters and calls `body`. Returns the exit status: 0, or 2 for bad
/// input, or 1 if anything else was thrown. The cause goes to standard error.
int run(int argc, const char* const* argv, const CommandLine& command_line,
        const std::function<void(const Settings&)>& body);

/// The path of a file in the output folder, which is made if need be.
std::filesystem::path output_file(const Settings& settings, const std::string& name);

}  // namespace example
