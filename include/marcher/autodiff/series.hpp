#pragma once

// The functions of <cmath> for Taylor series. Each solves its differential equation term by term
// (Griewank and Walther 2008, chapter 13). Where a function has a kink, the series is that of later
// times.

#include <cmath>
#include <utility>

#include <marcher/autodiff/series_number.hpp>

namespace marcher {
namespace detail {

/// Term k of the integral of slope dx. A term of x that is zero adds nothing, whatever the slope.
template <SeriesNumber Number>
auto integral_term(const Number& slope, const Number& x, int k) {
  using Value = typename Number::value_type;
  Value sum = 0;
  for (int j = 1; j <= k; ++j) {
    if (is_finite(primal(slope[k - j])) || !is_zero(x[j])) sum += j * x[j] * slope[k - j];
  }
  return Value(sum / k);
}

template <SeriesNumber Number>
Number integral(const typename Number::value_type& value, const Number& slope, const Number& x) {
  Number y = value;
  for (int k = 1; k < Number::length; ++k) y[k] = integral_term(slope, x, k);
  return y;
}

/// The solution of dy = y dx from the given value.
template <SeriesNumber Number>
Number exponential(const typename Number::value_type& value, const Number& x) {
  Number y = value;
  for (int k = 1; k < Number::length; ++k) y[k] = integral_term(y, x, k);
  return y;
}

/// The solution of ds = c dx and dc = sign s dx.
template <SeriesNumber Number>
std::pair<Number, Number> oscillation(Number sine, Number cosine, int sign, const Number& x) {
  for (int k = 1; k < Number::length; ++k) {
    sine[k] = integral_term(cosine, x, k);
    cosine[k] = sign * integral_term(sine, x, k);
  }
  return {sine, cosine};
}

/// The solution of dy = (1 + sign y^2) dx.
template <SeriesNumber Number>
Number tangent_series(Number y, int sign, const Number& x) {
  Number slope = 1;
  for (int k = 1; k < Number::length; ++k) {
    for (int j = 0; j < k; ++j) slope[k - 1] += sign * y[j] * y[k - 1 - j];
    y[k] = integral_term(slope, x, k);
  }
  return y;
}

/// The solution of x dy = exponent y dx. At x = 0, the terms below the exponent are zero.
template <SeriesNumber Number, RealNumber Real>
Number power_series(Number y, const Real& exponent, const Number& x) {
  using Value = typename Number::value_type;
  const bool is_at_root = x[0] == 0;
  const Value inverse = 1 / x[0];
  bool is_still = true;
  for (int k = 1; k < Number::length; ++k) {
    Value sum = 0;
    for (int j = 1; j <= k; ++j) sum += Real(exponent * j - (k - j)) * x[j] * y[k - j];
    is_still = is_still && x[k] == 0;
    y[k] = is_at_root && (is_still || k < exponent) ? Value(0) : Value(sum * (inverse / k));
  }
  return y;
}

template <class Left, class Right>
concept SeriesPair = ActivePair<Left, Right> && SeriesNumber<Wider<Left, Right>>;

}  // namespace detail

// In `series`, x is the argument and `value` the function's first term.
#define MARCHER_SERIES_FUNCTION(name, series)                                                 \
  template <detail::SeriesNumber Number>                                                      \
  Number name(const Number& x) {                                                              \
    using std::name, std::sin, std::cos, std::sinh, std::cosh, std::exp, std::log, std::atan, \
        std::sqrt;                                                                            \
    using Real [[maybe_unused]] = detail::RealOf<Number>;                                     \
    const typename Number::value_type value = name(x.value());                                \
    return series;                                                                            \
  }
#define MARCHER_SERIES_INTEGRAL(name, slope) \
  MARCHER_SERIES_FUNCTION(name, detail::integral(value, Number(slope), x))

// clang-format off
MARCHER_SERIES_FUNCTION(sqrt, detail::power_series(Number(value), Real(0.5), x))
MARCHER_SERIES_FUNCTION(cbrt, detail::power_series(Number(value), Real(Real(1) / 3), x))
MARCHER_SERIES_FUNCTION(exp, detail::exponential(value, x))
MARCHER_SERIES_FUNCTION(exp2, detail::exponential(value, x * Real(log(Real(2)))))
MARCHER_SERIES_FUNCTION(sin, detail::oscillation<Number>(value, cos(x.value()), -1, x).first)
MARCHER_SERIES_FUNCTION(cos, detail::oscillation<Number>(sin(x.value()), value, -1, x).second)
MARCHER_SERIES_FUNCTION(sinh, detail::oscillation<Number>(value, cosh(x.value()), 1, x).first)
MARCHER_SERIES_FUNCTION(cosh, detail::oscillation<Number>(sinh(x.value()), value, 1, x).second)
MARCHER_SERIES_FUNCTION(tan, detail::tangent_series(Number(value), 1, x))
MARCHER_SERIES_FUNCTION(tanh, detail::tangent_series(Number(value), -1, x))
MARCHER_SERIES_FUNCTION(floor, value)
MARCHER_SERIES_FUNCTION(ceil, value)
MARCHER_SERIES_FUNCTION(round, value)
MARCHER_SERIES_FUNCTION(trunc, value)
MARCHER_SERIES_INTEGRAL(expm1, exp(x))
MARCHER_SERIES_INTEGRAL(log, 1 / x)
MARCHER_SERIES_INTEGRAL(log2, 1 / (x * Real(log(Real(2)))))
MARCHER_SERIES_INTEGRAL(log10, 1 / (x * Real(log(Real(10)))))
MARCHER_SERIES_INTEGRAL(log1p, 1 / (1 + x))
MARCHER_SERIES_INTEGRAL(asin, 1 / sqrt((1 - x) * (1 + x)))
MARCHER_SERIES_INTEGRAL(acos, -1 / sqrt((1 - x) * (1 + x)))
MARCHER_SERIES_INTEGRAL(atan, 1 / (1 + x * x))
MARCHER_SERIES_INTEGRAL(asinh, 1 / sqrt(x * x + 1))
MARCHER_SERIES_INTEGRAL(acosh, 1 / sqrt((x - 1) * (x + 1)))
MARCHER_SERIES_INTEGRAL(atanh, 1 / ((1 - x) * (1 + x)))
MARCHER_SERIES_INTEGRAL(erf, exp(-x * x) / Real(sqrt(atan(Real(1)))))
MARCHER_SERIES_INTEGRAL(erfc, -exp(-x * x) / Real(sqrt(atan(Real(1)))))
// clang-format on

#undef MARCHER_SERIES_INTEGRAL
#undef MARCHER_SERIES_FUNCTION

template <detail::SeriesNumber Number>
Number abs(const Number& x) {
  int leading = 0;
  while (leading + 1 < Number::length && x[leading] == 0) ++leading;
  return x[leading] < 0 ? -x : x;
}

/// Small whole powers are products, which also hold at zero.
template <detail::SeriesNumber Number>
Number pow(const Number& x, const detail::ConstantFor<detail::RealOf<Number>> auto& constant) {
  using std::pow;
  const auto exponent = static_cast<detail::RealOf<Number>>(constant);
  if (!(exponent >= 0 && exponent <= Number::length) || exponent != static_cast<int>(exponent)) {
    return detail::power_series(Number(pow(x.value(), exponent)), exponent, x);
  }
  Number power = exponent == 0 ? Number(1) : x;
  for (int factors = 1; factors < exponent; ++factors) power *= x;
  return power;
}

template <detail::SeriesNumber Number>
Number pow(const Number& base, const Number& exponent) {
  using std::pow;
  if (detail::is_zero(exponent - detail::primal(exponent)))
    return pow(base, detail::primal(exponent));
  return detail::exponential(pow(base.value(), exponent.value()), exponent * log(base));
}

template <detail::SeriesNumber Number>
Number pow(const detail::ConstantFor<detail::RealOf<Number>> auto& base, const Number& exponent) {
  return base == 0 ? Number(exponent == 0 ? 1 : 0) : pow(Number(base), exponent);
}

template <class Left, detail::SeriesPair<Left> Right>
auto atan2(const Left& left, const Right& right) {
  using std::atan2;
  using Number = detail::Wider<Left, Right>;
  const Number y = left;
  const Number x = right;
  const Number square = x * x + y * y;
  return detail::integral(atan2(y.value(), x.value()), x / square, y) -
         detail::integral(0, y / square, x);
}

template <class Left, detail::SeriesPair<Left> Right>
auto hypot(const Left& left, const Right& right) {
  using std::hypot;
  using Number = detail::Wider<Left, Right>;
  const Number x = left;
  const Number y = right;
  return detail::power_series(Number(hypot(x.value(), y.value())), detail::RealOf<Number>(0.5),
                              x * x + y * y);
}

template <class Left, detail::SeriesPair<Left> Right>
auto fmod(const Left& left, const Right& right) {
  using std::fmod, std::round;
  using Number = detail::Wider<Left, Right>;
  const Number x = left;
  const Number y = right;
  const typename Number::value_type remainder = fmod(x.value(), y.value());
  Number result = x - y * round((x.value() - remainder) / y.value());
  result[0] = remainder;
  return result;
}

}  // namespace marcher
