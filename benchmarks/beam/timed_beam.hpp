#pragma once

// The beam with a stopwatch around each field and each linear solver.

#include <array>
#include <chrono>
#include <cstdint>

#include <marcher/marcher.hpp>
#include <marcher/models/beam.hpp>

namespace bench {

enum Account : std::uint8_t { voltage, mechanics, temperature, algebra, stepper, accounts };

inline double seconds() {
  return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch()).count();
}

struct Ledger {
  std::array<double, accounts> time{};
  std::array<double, accounts> calls{};

  void book(Account account, auto&& work) {
    const double start = seconds();
    work();
    time[account] += seconds() - start;
    ++calls[account];
  }
};

template <marcher::Field Field, Account Booked>
struct TimedField : Field {
  void rhs(const auto& t, const auto& voltages, const auto& q, const auto& v,
           const auto& temperatures, auto& f) const {
    ledger->book(Booked, [&] { Field::rhs(t, voltages, q, v, temperatures, f); });
  }
  [[nodiscard]] auto linear_solver() const;

  Ledger* ledger;
};

struct TimedLu : marcher::BandedLu {
  template <class Scalar>
  struct Factors {
    bool factor(const Eigen::SparseMatrix<Scalar>& matrix) {
      bool is_regular = false;
      ledger->book(algebra, [&] { is_regular = inner.factor(matrix); });
      return is_regular;
    }
    void solve(Eigen::VectorX<Scalar>& x) {
      ledger->book(algebra, [&] { inner.solve(x); });
    }

    Ledger* ledger;
    decltype(marcher::BandedLu{}.make<Scalar>()) inner{};
  };

  template <class Scalar>
  [[nodiscard]] Factors<Scalar> make() const {
    return {ledger};
  }

  Ledger* ledger;
};

template <marcher::Field Field, Account Booked>
auto TimedField<Field, Booked>::linear_solver() const {
  return TimedLu{{}, ledger};
}

template <Account Booked>
using TimedPart =
    TimedField<std::tuple_element_t<Booked, decltype(marcher::models::Beam::fields)>, Booked>;

struct TimedBeam
    : marcher::CoupledFields<TimedPart<voltage>, TimedPart<mechanics>, TimedPart<temperature>> {
  TimedBeam(const marcher::models::Beam& beam, Ledger* books)
      : CoupledFields({std::get<0>(beam.fields), books}, {std::get<1>(beam.fields), books},
                      {std::get<2>(beam.fields), books}),
        ledger(books) {}

  [[nodiscard]] TimedLu linear_solver() const { return {{}, ledger}; }

  Ledger* ledger;
};

}  // namespace bench
