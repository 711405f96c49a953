#pragma once

#include <doctest/doctest.h>

#include <functional>

#include <marcher/marcher.hpp>

#include "support/checks.hpp"

namespace gradient_tests {

using Eigen::VectorXd;
using marcher::Member;
using marcher::Status;
using support::mentions;
using support::near;
using support::refusal_of;
using Options = marcher::Options<>;

template <class Parameters>
using EventsFor = std::vector<marcher::Event<Eigen::VectorX<typename Parameters::Scalar>>>;

inline Options tight() { return {.rtol = 1e-8, .atol = 1e-11}; }

/// Against the largest entry.
inline double error_of(const VectorXd& found, const VectorXd& exact) {
  return (found - exact).cwiseAbs().maxCoeff() / exact.cwiseAbs().maxCoeff();
}

template <class Result>
const Result& succeeded(const Result& result) {
  REQUIRE_MESSAGE(result.ok(), result.message());
  return result;
}

/// One type for many losses, so that they share a compiled engine. It weighs the unknowns, and time
/// after them.
struct Weighted {
  VectorXd at_end{};
  VectorXd throughout{};
  std::vector<double> sampled{};  ///< the times at which the first unknown counts

  static auto sum(const VectorXd& weights, const auto& t, const auto& y) {
    auto total = 0 * y[0];
    for (Eigen::Index row = 0; row < weights.size(); ++row)
      total += row < y.size() ? weights[row] * y[row] : weights[row] * t;
    return total;
  }
  auto final(auto t, const auto& y, const auto& /*p*/) const { return sum(at_end, t, y); }
  auto integrand(auto t, const auto& y, const auto& /*p*/) const { return sum(throughout, t, y); }
  [[nodiscard]] const std::vector<double>& times() const { return sampled; }
  static auto sample(std::size_t /*k*/, const auto& y, const auto& /*p*/) { return y[0]; }
};

}  // namespace gradient_tests
