#pragma once

// The shapes in which a method gets a problem of the shared suite. Each has `problem`, `start` and
// `options`, and says which problems it `takes`.

#include <cmath>

#include "support/any_problem.hpp"

namespace support {

/// As it is written, on vectors of run-time size.
struct AsGiven {
  static constexpr const char* name = "";
  static bool takes(const auto& /*problem*/, const Vector& /*y*/, const Options& /*options*/) {
    return true;
  }
  static auto problem(const auto& given, const Vector& /*y*/) { return given; }
  static Vector start(const auto& /*given*/, const Vector& y) { return y; }
  static Options options(const Options& given, Eigen::Index /*size*/) { return given; }
};

/// At a fixed size, which has another engine, LU and Newton policy. Idle unknowns fill the state.
struct AtFixedSize {
  static constexpr const char* name = " at a fixed size";
  static constexpr int size = 4;
  using Fixed = Eigen::Vector<double, size>;

  template <class Given>
  struct Padded {
    template <class Number>
    using Flat = Eigen::VectorX<
        std::conditional_t<std::same_as<Number, marcher::Dual<double, size>>, Wide, Number>>;

    template <class Time, class Number>
    void rhs(Time t, const Eigen::Vector<Number, size>& y,
             Eigen::Vector<Number, size>& f) const requires std::derived_from<Given, Ode> {
      for (int row = used; row < size; ++row) f[row] = 0;
      given.rhs(t, flat(y, 0), flat(f, 2));
      copy(std::get<Buffers<Flat<Number>>>(buffers)[2], f);
    }

    template <class Time, class Number>
    void residual(Time t, const Eigen::Vector<Number, size>& y,
                  const Eigen::Vector<Number, size>& yp,
                  Eigen::Vector<Number, size>& r) const requires std::same_as<Given, Implicit> {
      for (int row = used; row < size; ++row) r[row] = yp[row];
      given.residual(t, flat(y, 0), flat(yp, 1), flat(r, 2));
      copy(std::get<Buffers<Flat<Number>>>(buffers)[2], r);
    }

    [[nodiscard]] auto mass() const requires std::same_as<Given, Dae> {
      Eigen::Matrix<double, size, size> matrix = Eigen::Matrix<double, size, size>::Identity();
      for (int entry = 0; entry < used * used; ++entry)
        matrix(entry % used, entry / used) = given.matrix(entry);
      return matrix;
    }

    [[nodiscard]] std::vector<int> indices() const requires requires(Given any) { any.index; }
    {
      std::vector<int> all(given.index.begin(), given.index.end());
      all.resize(size, 1);
      return all;
    }

    static void copy(const auto& from, auto& to) {
      for (int row = 0; row < std::min(from.size(), to.size()); ++row) {
        if constexpr (requires { to[row] = from[row]; }) {
          to[row] = from[row];
        } else {
          to[row] = from[row].value();
          for (int part = 0; part < size; ++part)
            to[row].derivative(part) = from[row].derivative(part);
        }
      }
    }

    template <class Number>
    auto& flat(const Eigen::Vector<Number, size>& x, int slot) const {
      auto& buffer = std::get<Buffers<Flat<Number>>>(buffers)[slot];
      copy(x, buffer);
      return buffer;
    }

    template <class Any>
    struct Buffers : std::array<Any, 3> {
      Buffers(int rows) : std::array<Any, 3>{Any(rows), Any(rows), Any(rows)} {}
    };

    static constexpr marcher::HelperNames helpers{"rhs", "residual", "mass", "indices"};
    Given given;
    int used;
    mutable std::tuple<Buffers<Vector>, Buffers<Eigen::VectorX<Wide>>,
                       Buffers<Eigen::VectorX<Narrow>>>
        buffers{used, used, used};
  };

  static bool takes(const auto& /*problem*/, const Vector& y, const Options& /*options*/) {
    return y.size() <= size;
  }

  template <class Given>
  static Padded<Given> problem(const Given& given, const Vector& y) {
    return {given, static_cast<int>(y.size())};
  }

  static Fixed start(const auto& /*given*/, const Vector& y) { return padded(y); }

  static Fixed padded(const Vector& y) {
    Fixed whole = Fixed::Ones();
    std::copy_n(y.data(), std::min<Eigen::Index>(y.size(), size), whole.data());
    return whole;
  }

  /// Calls function(t, y, more...) with the problem's own unknowns, and keeps what it changes.
  static auto through(auto function, Eigen::Index used) {
    return [function, part = Vector(used)]<class State>(double t, State& y, auto... more) mutable {
      std::copy_n(y.data(), part.size(), part.data());
      if constexpr (std::is_const_v<State>) {
        return function(t, part, more...);
      } else {
        function(t, part, more...);
        std::copy_n(part.data(), part.size(), y.data());
      }
    };
  }

  /// The tolerances make up for the idle unknowns' share of the mean.
  static marcher::Options<Fixed> options(const Options& given, Eigen::Index used) {
    const auto filled = [used](const marcher::Tolerance& values, double factor, double idle) {
      std::vector<double> all(size, idle);
      for (int row = 0; row < used; ++row) all[row] = factor * values[row];
      return all;
    };
    const double share = std::sqrt(1.0 * used / size);
    marcher::Options<Fixed> fixed{filled(given.rtol, share, 1e-6),
                                  filled(given.atol, share, 1e-6),
                                  given.fixed_step,
                                  given.first_step,
                                  given.max_step,
                                  given.max_steps,
                                  given.stops,
                                  given.output};
    for (const auto& event : given.events) {
      auto& copy = fixed.events.emplace_back();
      using Problem = marcher::detail::ProblemReference;
      if (event.condition) {
        copy.condition = [call = through(event.condition, used)](double t, const Fixed& y,
                                                                 Problem problem) mutable {
          return call(t, y, problem);
        };
      }
      if (event.action) {
        copy.action = [call = through(event.action, used)](double t, Fixed& y, Problem problem,
                                                           marcher::Instant<>& now) mutable {
          call(t, y, problem, &now);
        };
      }
      std::tie(copy.direction, copy.terminal, copy.times, copy.period, copy.fires_when_past,
               copy.is_switch) = std::tie(event.direction, event.terminal, event.times,
                                          event.period, event.fires_when_past, event.is_switch);
    }
    if (given.observer) fixed.observer = through(given.observer, used);
    fixed.lower_bounds = filled(given.lower_bounds, 1, -HUGE_VAL);
    fixed.upper_bounds = filled(given.upper_bounds, 1, HUGE_VAL);
    fixed.until_steady = given.until_steady;
    fixed.non_negative = given.non_negative;
    fixed.initialisation = given.initialisation;
    fixed.trace = given.trace;
    fixed.max_halvings = given.max_halvings;
    return fixed;
  }
};

}  // namespace support
