#pragma once

#include <optional>
#include <tuple>
#include <utility>
#include <vector>

#include <marcher/interop/petsc/ksp_matrix.hpp>

namespace marcher::detail {

/// One rank's part of y' = f(t, y). The user's model reads the slice followed by its ghosts, and
/// never communicates. So it can be differentiated on each rank alone, and no exception from it
/// can leave another rank waiting.
template <FirstOrderProblem<Eigen::VectorXd> Problem>
class Slice final : public View<Problem, Eigen::VectorXd> {
  using Traits = ProblemTraits<Problem, Eigen::VectorXd>;
  static_assert(!Traits::has_mass, "marcher: a run over ranks takes y' = f(t, y), with no mass()");

 public:
  Slice(Problem problem, Communicator& ranks, Index size)
      : Slice::View(std::move(problem)),
        ranks_(&ranks),
        halo_(ranks, size,
              [&] {
                if constexpr (requires { model().ghosts(); }) {
                  return std::as_const(model()).ghosts();
                } else {
                  return std::vector<int>{};
                }
              }),
        extended_(halo_.extent()) {}

  [[nodiscard]] Communicator* ranks() const override { return ranks_; }
  [[nodiscard]] FormTraits traits() const override {
    return {.follows_path = this->has_hook, .shows_result = true};
  }
  [[nodiscard]] const Halo& halo() const { return halo_; }
  [[nodiscard]] static ByKsp linear_solver() { return {}; }

  void operator()(double t, const Eigen::VectorXd& y, Eigen::VectorXd& f) {
    extended_.head(y.size()) = y;
    halo_.fetch(extended_);
    evaluate(t, extended_, f);
  }

  /// For the derivative in time, along which y is constant.
  void operator()(const Dual<double>& t, const Eigen::VectorX<Dual<double>>& y,
                  Eigen::VectorX<Dual<double>>& f) requires(Traits::takes_dual_time()) {
    for (Index row = 0; row < y.size(); ++row) extended_[row] = y[row].value();
    halo_.fetch(extended_);
    in_time_.resize(extended_.size());
    assign(in_time_, extended_);
    evaluate(t, in_time_, f);
  }

  void on_accepted_step(const double& t, const Eigen::VectorXd& y) override {
    ranks_->holding_exceptions([&] { Slice::View::on_accepted_step(t, y); });
  }

  /// Brings the Jacobian up to the system's point. Returns whether it is finite on all ranks.
  bool linearise(AnySystem auto& system) {
    if (std::exchange(stamp_, system.jacobian_version()) == system.jacobian_version())
      return is_finite_;
    const auto& point = system.directions();
    extended_.head(halo_.owned()) = point.state();
    halo_.fetch(extended_);
    if (!derivatives_) derivatives_.emplace(halo_.extent(), system.norm().atol().minCoeff());
    auto& [jacobian, norm, owned_values] = *derivatives_;
    // The ghosts get rows of zeros, which makes the matrix square.
    const auto padded = [&, &buffers = owned_values]<class Vector>(const Vector& x, Vector& value) {
      Vector& f = std::get<Vector>(buffers);
      f.resize(halo_.owned());
      evaluate(point.time(), x, f);
      std::fill(std::copy(f.begin(), f.end(), value.begin()), value.end(), 0);
    };
    jacobian.evaluate(padded, extended_, {extended_, norm});
    is_finite_ = ranks_->sum(all_finite(jacobian.matrix()) ? 0 : 1) == 0;
    return is_finite_;
  }

  [[nodiscard]] const Eigen::SparseMatrix<double>& jacobian() const {
    return derivatives_->jacobian.matrix();
  }

 private:
  struct Derivatives {
    Derivatives(Index size, double atol) : jacobian(size), norm(0, atol, size) {}

    SparseJacobian<Eigen::VectorXd, Traits::template takes_duals<sparse_directions>()> jacobian;
    Norm<Eigen::VectorXd> norm;  // sets the increments of differences
    std::tuple<Eigen::VectorXd, Eigen::VectorX<Dual<double, sparse_directions>>> owned_values;
  };

  [[nodiscard]] ModelOf<Problem>& model() { return model_of(this->underlying()); }

  template <RealNumber Time, StateVector Vector>
  void evaluate(const Time& t, const Vector& extended, Vector& f) {
    const bool has_returned = ranks_->holding_exceptions([&] {
      call_rhs(model(), t, extended, f);
      if (f.size() == halo_.owned()) return;
      refuse({"the model gave a result of size ", f.size(), ", but its slice has size ",
              halo_.owned()});
    });
    if (!has_returned) f = zeros<Vector>(halo_.owned());
  }

  Communicator* ranks_;
  Halo halo_;
  Eigen::VectorXd extended_;
  Eigen::VectorX<Dual<double>> in_time_;
  std::optional<Derivatives> derivatives_;
  std::int64_t stamp_ = -1;
  bool is_finite_ = false;
};

}  // namespace marcher::detail
