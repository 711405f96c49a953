#pragma once

// Magnetic flux entering a superconducting slab, -a < x < a (Brault 2015, chapter 7):
//
//     dB/dt = dE(J)/dx,    J = (1/mu0) dB/dx,    B(x, 0) = 0,    B given on both faces.
//
// `RampedSlab` has a closed form, and `AlternatingSlab` gives the AC loss. Units are SI.

#include <Eigen/Core>
#include <Eigen/SparseCore>
#include <cmath>
#include <concepts>
#include <numbers>
#include <utility>

#include <marcher/core/band.hpp>
#include <marcher/models/common/parameter_checks.hpp>
#include <marcher/models/power_law.hpp>

namespace marcher::models {

struct SlabParameters {
  PowerLaw material{};
  double half_width = 1e-3;  ///< a
  int elements = 40;
  /// 1: the unknowns are B at all nodes, and the faces' rows are algebraic.
  /// 0: the faces are eliminated, which leaves an ODE for the interior nodes.
  int index = 1;
};

/// B(-a, t) = `field(t)` and B(a, t) = `parity * field(t)`; `rate(t)` is the derivative of `field`.
template <class Drive>
concept SlabDrive = requires(const Drive& drive, double t) {
  { drive.field(t) } -> std::convertible_to<double>;
  { drive.rate(t) } -> std::convertible_to<double>;
  { drive.parity } -> std::convertible_to<double>;
};

/// Equal linear elements of size h with a consistent mass. J is constant on an element, so the row
/// of node i is (h/6) (B[i-1]' + 4 B[i]' + B[i+1]') = E(right element) - E(left element).
/// Rows are divided by h.
template <SlabDrive Drive>
class Slab {
 public:
  Slab(const SlabParameters& parameters, Drive drive)
      : parameters_(parameters), drive_(std::move(drive)) {
    parameters.material.check();
    detail::check_positive("half_width", parameters.half_width);
    check_parameter("elements", parameters.elements, parameters.elements >= 2, "at least 2");
    check_parameter("index", parameters.index, parameters.index == 0 || parameters.index == 1,
                    "0 or 1");
  }

  void rhs(auto t, const auto& y, auto& f) const {
    const Eigen::Index last = y.size() - 1;
    const double per_size = 1.0 / element_size();
    const auto flow = [&](const auto& rise) {
      return per_size *
             parameters_.material.electric_field(rise * (per_size / vacuum_permeability));
    };
    f[0] = 0.0;
    for (Eigen::Index i = 0; i < last; ++i) {
      const auto between = flow(y[i + 1] - y[i]);
      f[i] += between;
      f[i + 1] = -between;
    }
    const auto face = drive_.field(t);
    if (faces_are_unknowns()) {
      f[0] = face - y[0];
      f[last] = drive_.parity * face - y[last];
    } else {
      const auto face_inertia = drive_.rate(t) / 6.0;
      f[0] -= flow(y[0] - face) + face_inertia;
      f[last] += flow(drive_.parity * face - y[last]) - drive_.parity * face_inertia;
    }
  }

  Eigen::SparseMatrix<double> mass() const {
    const Eigen::Index size = unknowns();
    const Eigen::Index algebraic = faces_are_unknowns() ? 1 : 0;
    Eigen::SparseMatrix<double> matrix(size, size);
    matrix.reserve(Eigen::VectorXi::Constant(size, 3));
    for (Eigen::Index i = algebraic; i < size - algebraic; ++i) {
      if (i > 0) matrix.insert(i, i - 1) = 1.0 / 6.0;
      matrix.insert(i, i) = 4.0 / 6.0;
      if (i + 1 < size) matrix.insert(i, i + 1) = 1.0 / 6.0;
    }
    matrix.makeCompressed();
    return matrix;
  }

  Bandwidth bandwidth() const { return {1, 1}; }

  /// The state with no field in the slab.
  Eigen::VectorXd start() const { return Eigen::VectorXd::Zero(unknowns()); }

  /// The position of every node, faces included.
  Eigen::VectorXd nodes() const {
    return Eigen::VectorXd::LinSpaced(parameters_.elements + Eigen::Index{1},
                                      -parameters_.half_width, parameters_.half_width);
  }

  /// B at every node, faces included, in either form.
  Eigen::VectorXd field(double t, const Eigen::VectorXd& y) const {
    if (y.size() != unknowns()) {
      refuse_input({"the slab has ", unknowns(), " unknowns, but the state's size is ", y.size()});
    }
    if (faces_are_unknowns()) return y;
    Eigen::VectorXd all(y.size() + 2);
    all << drive_.field(t), y, drive_.parity * drive_.field(t);
    return all;
  }

  /// J on every element.
  Eigen::VectorXd current_density(double t, const Eigen::VectorXd& y) const {
    const Eigen::VectorXd b = field(t, y);
    return (b.tail(b.size() - 1) - b.head(b.size() - 1)) / (vacuum_permeability * element_size());
  }

  const SlabParameters& parameters() const { return parameters_; }
  const Drive& drive() const { return drive_; }

 private:
  bool faces_are_unknowns() const { return parameters_.index == 1; }
  Eigen::Index unknowns() const {
    return Eigen::Index{parameters_.elements} + (faces_are_unknowns() ? 1 : -1);
  }
  double element_size() const { return 2.0 * parameters_.half_width / parameters_.elements; }

  SlabParameters parameters_;
  Drive drive_;
};

namespace detail {

struct PowerRamp {
  static constexpr double parity = -1.0;
  double amplitude;
  double power;

  auto field(auto t) const { return amplitude * ramp(t, power); }
  auto rate(auto t) const { return amplitude * power * ramp(t, power - 1.0); }

  /// max(t, 0)^exponent. The slope at zero, infinite for a small exponent, is taken from the left.
  template <class Time>
  static Time ramp(const Time& t, double exponent) {
    using std::pow;
    return t > 0.0 ? Time(pow(t, exponent)) : Time(0.0);
  }
};

struct SineWave {
  static constexpr double parity = 1.0;
  double amplitude;
  double angular_frequency;

  auto field(auto t) const {
    using std::sin;
    return amplitude * sin(angular_frequency * t);
  }
  auto rate(auto t) const {
    using std::cos;
    return amplitude * angular_frequency * cos(angular_frequency * t);
  }
};

}  // namespace detail

/// B(-a, t) = -B(a, t) = Ba t^p with p = n/(n-1), for which a front of fixed shape enters from each
/// face at a constant speed (Brault 2015, appendix B).
class RampedSlab : public Slab<detail::PowerRamp> {
 public:
  /// `amplitude` is Ba, in T/s^p.
  explicit RampedSlab(const SlabParameters& slab = {}, double amplitude = 40.0)
      : Slab(slab, {amplitude, slab.material.exponent / (slab.material.exponent - 1.0)}) {
    const double n = slab.material.exponent;
    check_parameter("the exponent n", n, n > 1.0, "above 1 for the ramp");
    detail::check_positive("the ramp's amplitude ba", amplitude);
  }

  /// v^(n+1) = (Ec/Ba) (p Ba/(mu0 Jc))^n, with the root taken first so that a large n is safe.
  double front_speed() const {
    const auto& [n, jc, ec] = parameters().material;
    const auto& [ba, p] = drive();
    return std::pow(ec / ba, 1.0 / (n + 1.0)) *
           std::pow(p * ba / (vacuum_permeability * jc), n / (n + 1.0));
  }

  /// When the fronts meet, and the closed form ends.
  double meeting_time() const { return parameters().half_width / front_speed(); }

  /// The closed form at the positions `x`. Throws after `meeting_time()`.
  Eigen::VectorXd exact_field(double t, const Eigen::VectorXd& x) const {
    check_parameter("the time of the closed form", t, t <= meeting_time(),
                    "at most meeting_time()");
    const double a = parameters().half_width;
    const double v = front_speed();
    return x.unaryExpr([&](double at) {
      return drive().field(t - (a + at) / v) - drive().field(t - (a - at) / v);
    });
  }

  /// The L2 norm of the error in B over that of the closed form; zero at the start.
  double l2_error(double t, const Eigen::VectorXd& y) const {
    // The midpoint rule on many parts of each element, since the front is a kink inside one.
    constexpr int parts = 64;
    const Eigen::VectorXd b = field(t, y);
    const Eigen::VectorXd x = nodes();
    double error = 0.0;
    for (int part = 0; part < parts; ++part) {
      const double s = (part + 0.5) / parts;
      const auto sample = [s, count = x.size() - 1](const auto& nodal) -> Eigen::VectorXd {
        return (1.0 - s) * nodal.head(count) + s * nodal.tail(count);
      };
      error += (sample(b) - exact_field(t, sample(x))).squaredNorm();
    }
    if (error == 0.0) return 0.0;
    // Each front adds the integral of (Ba (t - depth/v)^p)^2, which is B(-a)^2 v t / (2p + 1).
    const double face = drive().field(t);
    const double size = 2.0 * face * face * front_speed() * t / (2.0 * drive().power + 1.0);
    return std::sqrt(error * (x[1] - x[0]) / (parts * size));
  }
};

/// B = Bm sin(2 pi f t) on both faces.
class AlternatingSlab : public Slab<detail::SineWave> {
 public:
  AlternatingSlab(const SlabParameters& slab, double amplitude, double frequency = 50.0)
      : Slab(slab, {amplitude, 2.0 * std::numbers::pi * frequency}), period_(1.0 / frequency) {
    detail::check_positive("amplitude", amplitude);
    detail::check_positive("frequency", frequency);
  }

  double period() const { return period_; }

  /// The mean of E J over the slab, integrated over one cycle (the first is 1), in J/m^3.
  /// `solution(t)` is the state; the run must reach `cycle * period()` with dense output.
  ///
  /// E J magnifies an error in J n times, so the loss is taken from the energy balance, which the
  /// elements keep exactly. With u = B - B(face) and <> the mean over the slab,
  ///     mu0 <E J> = -d<u^2/2>/dt - <u> dB(face)/dt.
  double cycle_loss(const std::invocable<double> auto& solution, int cycle = 2) const {
    detail::check_count("cycle", cycle);
    const Eigen::Index count = parameters().elements;
    const auto induced = [&](double t) -> Eigen::ArrayXd {
      return field(t, solution(t)).array() - drive().field(t);
    };
    const auto energy = [&](double t) {
      const Eigen::ArrayXd u = induced(t);  // zero on the faces
      return (2.0 * u.square().sum() + (u.head(count) * u.tail(count)).sum()) / 6.0;
    };
    constexpr int samples = 4096;
    const double begin = (cycle - 1) * period_;
    double loss = energy(begin) - energy(cycle * period_);
    for (int sample = 0; sample < samples; ++sample) {
      const double t = begin + (sample + 0.5) * period_ / samples;
      loss -= induced(t).sum() * drive().rate(t) * period_ / samples;
    }
    return loss / (vacuum_permeability * parameters().elements);
  }

  /// The loss of a cycle in Bean's critical state, the limit of large n.
  double bean_loss() const {
    const double amplitude = drive().amplitude;
    const double penetration =
        amplitude / (vacuum_permeability * parameters().material.critical_current_density *
                     parameters().half_width);
    const double fraction =
        penetration <= 1.0 ? penetration / 3.0 : (1.0 - 2.0 / (3.0 * penetration)) / penetration;
    return 2.0 * amplitude * amplitude / vacuum_permeability * fraction;
  }

 private:
  double period_;
};

}  // namespace marcher::models
