#pragma once

#include <vector>

#include <marcher/autodiff/taped.hpp>

namespace marcher::detail {

/// The parts of a loss, on the tape. Plain numbers serve where no derivative is needed.
template <std::same_as<Eigen::VectorXd> Vector>
struct AnyLoss {
  using Numbers = Rebound<Vector, Taped>;
  virtual ~AnyLoss() = default;

  /// Its derivative by t is left out if it takes a plain time.
  virtual Taped final(const Taped& t, const Numbers& y) = 0;
  virtual double final(double t, const Vector& y) = 0;
  virtual Taped integrand(double t, const Numbers& y) = 0;
  virtual double integrand(double t, const Vector& y) = 0;
  virtual Taped sample(std::size_t index, const Numbers& y) = 0;

  std::vector<double> times;
  bool has_final = false;
  bool has_taped_time = false;
  bool has_integrand = false;
};

struct LossDecoys {
  int final;
  int integrand;
  int sample;
  int times;
};
/// A name of the loss's is ambiguous here, whatever its signature.
template <class Loss>
struct LossWithDecoys : std::conditional_t<std::is_final_v<Loss>, Unused, Loss>, LossDecoys {};

template <class Loss, StateVector Parameters, std::same_as<Eigen::VectorXd> Vector>
class LossOf final : public AnyLoss<Vector> {
  using Numbers = Rebound<Vector, Taped>;
  using Active = Rebound<Parameters, Taped>;
  static_assert(std::is_class_v<Loss>,
                "marcher: a loss is a type with final(t, y, p), integrand(t, y, p), or times() and "
                "sample(k, y, p)");
  using Probe = LossWithDecoys<Loss>;
  static constexpr bool takes_time = requires(Loss & loss, const Numbers& y, const Active& p) {
    loss.final(y[0], y, p);
  };
  static constexpr bool is_final =
      takes_time || requires(Loss & loss, const Numbers& y, const Active& p) {
    loss.final(0.0, y, p);
  };
  static constexpr bool is_integral = requires(Loss & loss, const Numbers& y, const Active& p) {
    loss.integrand(0.0, y, p);
  };
  static constexpr bool is_sampled = requires(Loss & loss, const Numbers& y, const Active& p) {
    loss.sample(std::size_t{}, y, p);
    loss.times();
  };
  static_assert(is_final || is_integral || is_sampled,
                "marcher: a loss needs final(t, y, p), integrand(t, y, p), or times() and "
                "sample(k, y, p), generic in the scalar of y and p");
  static_assert((is_final || requires { &Probe::final; }) &&
                    (is_integral || requires { &Probe::integrand; }) &&
                    (is_sampled || requires { &Probe::sample; }),
                "marcher: a part of the loss cannot be called. Write final(t, y, p), integrand(t, "
                "y, p), and sample(k, y, p) with times(), generic in the scalar of y and p");

 public:
  LossOf(Loss& loss, const Parameters& plain, const Active& active)
      : loss_(loss), plain_(plain), active_(active) {
    this->has_final = is_final;
    this->has_taped_time = takes_time;
    this->has_integrand = is_integral;
    if constexpr (is_sampled) {
      for (const auto& time : loss.times()) this->times.push_back(static_cast<double>(time));
    }
  }

  Taped final(const Taped& t, const Numbers& y) override {
    if constexpr (takes_time) {
      return final_of(t, y, active_);
    } else {
      return final_of(t.value(), y, active_);
    }
  }
  double final(double t, const Vector& y) override { return final_of(t, y, plain_); }
  Taped integrand(double t, const Numbers& y) override { return integrand_of(t, y, active_); }
  double integrand(double t, const Vector& y) override { return integrand_of(t, y, plain_); }
  Taped sample(std::size_t index, const Numbers& y) override {
    if constexpr (is_sampled) return loss_.sample(index, y, active_);
    return 0;
  }

 private:
  template <StateVector State>
  ScalarOf<State> final_of(const auto& t, const State& y, const auto& p) {
    if constexpr (is_final) return loss_.final(t, y, p);
    return 0;
  }
  template <StateVector State>
  ScalarOf<State> integrand_of(double t, const State& y, const auto& p) {
    if constexpr (is_integral) return loss_.integrand(t, y, p);
    return 0;
  }

  Loss& loss_;
  const Parameters& plain_;
  const Active& active_;
};

}  // namespace marcher::detail
