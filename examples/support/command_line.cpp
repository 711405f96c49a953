#include "support/command_line.hpp"

#include <CLI/CLI.hpp>
#include <algorithm>
#include <charconv>
#include <cmath>
#include <iomanip>
#include <iostream>
#include <optional>
#include <sstream>
#include <stdexcept>
#include <string_view>

namespace example {
namespace {

double read_number(const std::string& name, std::string_view text) {
  const std::string_view digits = text.starts_with('+') ? text.substr(1) : text;
  const char* const end = digits.data() + digits.size();
  double number = 0.0;
  const auto [stop, error] = std::from_chars(digits.data(), end, number);
  if (error != std::errc{} || stop != end || !std::isfinite(number)) {
    throw std::invalid_argument(name + " needs a finite number, not '" + std::string{text} + "'");
  }
  return number;
}

std::array<double, 3> read_vector(const std::string& name, std::string_view text) {
  if (std::ranges::count(text, ',') != 2) {
    throw std::invalid_argument(name + " needs three numbers x,y,z, not '" + std::string{text} +
                                "'");
  }
  const auto first = text.find(',');
  const auto last = text.rfind(',');
  return {read_number(name, text.substr(0, first)),
          read_number(name, text.substr(first + 1, last - first - 1)),
          read_number(name, text.substr(last + 1))};
}

std::string shown(const auto& value) {
  std::ostringstream text;
  text << value;
  return text.str();
}

std::string shown(const std::array<double, 3>& vector) {
  return shown(vector[0]) + ',' + shown(vector[1]) + ',' + shown(vector[2]);
}

std::string describe(const std::vector<Parameter>& parameters) {
  std::ostringstream text;
  text << "Parameters for --set, with defaults and units:" << std::left;
  for (const Parameter& parameter : parameters) {
    text << "\n  " << std::setw(15) << parameter.name << ' ' << std::setw(10);
    std::visit([&](const auto* value) { text << shown(*value); }, parameter.value);
    text << ' ' << std::setw(9) << parameter.unit << ' ' << parameter.meaning;
  }
  return text.str();
}

enum class Zero { refused, allowed };

CLI::Option* add_number(CLI::App& app, const std::string& flag, double& value, Zero zero,
                        const std::string& meaning) {
  const auto store = [flag, &value, zero](const std::string& text) {
    value = read_number(flag, text);
    if (value < 0.0 || (value == 0.0 && zero == Zero::refused)) {
      throw std::invalid_argument(flag + " must be positive, not '" + text + "'");
    }
  };
  std::ostringstream initial;
  if (value != 0.0) initial << value;
  return app.add_option_function<std::string>(flag, store, meaning)
      ->type_name("NUMBER")
      ->default_str(initial.str());
}

/// Returns nothing if the flags asked only for help.
std::optional<Settings> parse(int argc, const char* const* argv, const CommandLine& command_line) {
  Settings settings = command_line.defaults;
  std::vector<std::string> assignments;
  CLI::App app{command_line.description, command_line.name};
  app.footer(describe(command_line.parameters));
  app.add_option("--method", settings.method, "Method of integration")
      ->check(CLI::IsMember(command_line.methods))
      ->capture_default_str();
  auto* rtol = add_number(app, "--rtol", settings.rtol, Zero::allowed, "Relative tolerance");
  auto* atol = add_number(app, "--atol", settings.atol, Zero::allowed, "Absolute tolerance");
  add_number(app, "--step", settings.step, Zero::refused, "Fixed step, in place of tolerances")
      ->excludes(rtol, atol);
  add_number(app, "--t-end", settings.end_time, Zero::refused, "End time");
  app.add_option("--set", assignments, "Set a parameter; may be repeated")
      ->type_name("NAME=VALUE")
      ->allow_extra_args(false);
  std::string out = settings.out.string();
  app.add_option("--out", out, "Folder for the results")->type_name("DIR")->capture_default_str();
  app.add_flag_callback(
      "--no-plot", [&] { settings.plot = false; }, "Do not draw the results");
  for (const auto& [flag, value, meaning] : command_line.switches) {
    app.add_flag(flag, *value, meaning);
  }
  for (const auto& [flag, uses, syntax, meaning] : command_line.repeatables) {
    app.add_option(flag, *uses, meaning)->option_text(syntax);
  }

  try {
    app.parse(argc, argv);
  } catch (const CLI::CallForHelp&) {
    std::cout << app.help();
    return std::nullopt;
  } catch (const CLI::ParseError& error) {
    throw std::invalid_argument(std::string{error.what()} + " (see --help)");
  }
  if (out.empty()) throw std::invalid_argument("--out needs the name of a folder");
  settings.out = out;
  if (*rtol || *atol) settings.step = 0.0;
  settings.is_stepping_given = *rtol || *atol || app.count("--step") > 0;
  for (const std::string& assignment : assignments)
    assign(command_line.parameters, assignment, "--set");
  return settings;
}

}  // namespace

void assign(const std::vector<Parameter>& parameters, const std::string& assignment,
            const std::string& flag) {
  const auto equals = assignment.find('=');
  if (equals == std::string::npos) {
    throw std::invalid_argument(flag + " needs name=value, not '" + assignment + "'");
  }
  const std::string name = assignment.substr(0, equals);
  const std::string text = assignment.substr(equals + 1);
  const auto parameter = std::find_if(parameters.begin(), parameters.end(),
                                      [&](const Parameter& each) { return each.name == name; });
  if (parameter == parameters.end()) {
    std::string message = "there is no parameter '" + name + "'; choose from:";
    for (const Parameter& each : parameters) message += ' ' + each.name;
    throw std::invalid_argument(message);
  }
  if (std::string* const* words = std::get_if<std::string*>(&parameter->value)) {
    **words = text;
    return;
  }
  if (const auto* const vector = std::get_if<std::array<double, 3>*>(&parameter->value)) {
    **vector = read_vector(name, text);
    return;
  }
  const double number = read_number(name, text);
  if (double* const* real = std::get_if<double*>(&parameter->value)) {
    **real = number;
  } else if (number == std::trunc(number) && std::abs(number) <= 1e9) {
    *std::get<int*>(parameter->value) = static_cast<int>(number);
  } else {
    throw std::invalid_argument(name + " needs a whole number up to 1e9, not '" + text + "'");
  }
}

int run(int argc, const char* const* argv, const CommandLine& command_line,
        const std::function<void(const Settings&)>& body) {
  const auto fail = [&](const std::exception& error, int status) {
    std::cerr << command_line.name << ": " << error.what() << '\n';
    return status;
  };
  try {
    if (const auto settings = parse(argc, argv, command_line)) body(*settings);
    return 0;
  } catch (const std::invalid_argument& error) {
    return fail(error, 2);
  } catch (const std::exception& error) {
    return fail(error, 1);
  }
}

std::filesystem::path output_file(const Settings& settings, const std::string& name) {
  std::error_code error;
  std::filesystem::create_directories(settings.out, error);
  if (error) throw std::system_error(error, "cannot make the folder " + settings.out.string());
  return settings.out / name;
}

}  // namespace example
