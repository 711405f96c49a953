#pragma once

#include <marcher/methods/second_order/newmark_stepper.hpp>

namespace marcher {
namespace detail {

template <AnySystem System>
auto make_newmark(System& system, Stepping stepping, const NewmarkScheme& scheme) {
  static_assert(MechanicalSystem<System>,
                "marcher: this method needs a second-order problem, started from Motion{q0, v0}");
  return NewmarkStepper<System>(system, stepping, scheme);
}

inline void require_within(double value, double least, double most, const char* name) {
  if (value >= least && value <= most) return;
  refuse({name, " is ", value, ", and must lie in [", least, ", ", most, "]"});
}

/// The member of order 2 that damps high frequencies most (Chung and Hulbert 1993).
inline NewmarkScheme alpha_scheme(std::string_view name, long double alpha_m, long double alpha_f) {
  const long double gamma = 0.5L - alpha_m + alpha_f;
  return {.name = name,
          .beta = (gamma + 0.5L) * (gamma + 0.5L) / 4,
          .gamma = gamma,
          .alpha_m = alpha_m,
          .alpha_f = alpha_f};
}

}  // namespace detail

/// Newmark (1959). Of order 2 if gamma = 1/2, and stable for any step if 2 beta >= gamma >= 1/2.
/// The default is the average acceleration, or trapezoidal, rule.
struct Newmark {
  double beta = 0.25;
  double gamma = 0.5;

  static constexpr detail::MethodTraits traits{.reads_form = true};

  template <detail::AnySystem System>
  auto make_stepper(System& system, detail::Stepping stepping) const {
    detail::require_within(beta, 0, 1, "Newmark's beta");
    detail::require_within(gamma, 0.5, 1.5, "Newmark's gamma");
    return detail::make_newmark(system, stepping,
                                {.name = "Newmark", .beta = beta, .gamma = gamma});
  }
};

/// Chung and Hulbert (1993), of order 2. Modes that the step does not resolve shrink by
/// `spectral_radius` in each step.
struct GeneralisedAlpha {
  double spectral_radius = 0.8;

  static constexpr detail::MethodTraits traits{.reads_form = true};

  template <detail::AnySystem System>
  auto make_stepper(System& system, detail::Stepping stepping) const {
    detail::require_within(spectral_radius, 0, 1, "spectral_radius");
    const long double radius = spectral_radius;
    return detail::make_newmark(
        system, stepping,
        detail::alpha_scheme("GeneralisedAlpha", (2 * radius - 1) / (radius + 1),
                             radius / (radius + 1)));
  }
};

/// Hilber, Hughes and Taylor (1977), of order 2, with the spectral radius (1 + alpha) / (1 -
/// alpha).
struct Hht {
  double alpha = -0.05;

  static constexpr detail::MethodTraits traits{.reads_form = true};

  template <detail::AnySystem System>
  auto make_stepper(System& system, detail::Stepping stepping) const {
    detail::require_within(alpha, -1.0 / 3, 0, "Hht's alpha");
    return detail::make_newmark(system, stepping, detail::alpha_scheme("Hht", 0, -alpha));
  }
};

}  // namespace marcher
