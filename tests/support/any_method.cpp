#include "support/any_method.hpp"

#include <doctest/doctest.h>

#include <stdexcept>

namespace support {

const AnyMethod& method_named(const std::string& name) {
  for (const AnyMethod& method : all_methods()) {
    if (method.name == name && method.shape.empty()) return method;
  }
  throw std::logic_error("no method has joined as " + name);
}

void for_methods(const std::function<bool(const AnyMethod&)>& is_chosen,
                 const std::function<void(const AnyMethod&)>& check) {
  int count = 0;
  for (const AnyMethod& method : all_methods()) {
    if (!is_chosen(method)) continue;
    ++count;
    INFO("method: ", method.name, method.shape);
    CHECK_NOTHROW(check(method));
  }
  CHECK(count > 0);
}

void for_adaptive(const std::function<void(const AnyMethod&)>& check) {
  for_methods([](const AnyMethod& method) { return method.adaptive && method.takes<Ode>(); },
              check);
}

void for_dae_methods(const Dae& problem, int index, int least_order,
                     const std::function<void(const AnyMethod&, const DaeSolver&)>& check) {
  const auto in_form = [&]<class Problem>(const Problem& form, const std::string& name) {
    INFO("form: ", name);
    const auto is_chosen = [&](const AnyMethod& method) {
      return method.adaptive && method.takes<Problem>() && method.index >= index &&
             method.order >= least_order;
    };
    for_methods(is_chosen, [&](const AnyMethod& method) {
      check(method, [&](const Vector& y, const marcher::Span<>& span, const Options& options) {
        return method.solve(form, y, span, options);
      });
    });
  };
  in_form(problem, "mass matrix");
  in_form(as_implicit(problem), "implicit");
}

}  // namespace support
