#pragma once

// SuiteSparse's KLU (Davis and Palamadai Natarajan 2010). It is not part of marcher.hpp: put
// SuiteSparse's headers on the include path, and link with -lklu.

#include <klu.h>

#include <complex>
#include <concepts>
#include <memory>
#include <new>
#include <string_view>
#include <utility>

#include <marcher/core/rows.hpp>
#include <marcher/core/text.hpp>

namespace marcher {
namespace detail {

/// Keeps the pivots of an earlier matrix for as long as the factors grow little more than they did.
template <class Scalar>
class KluFactors {
 public:
  using Matrix = Eigen::SparseMatrix<Scalar>;

  explicit KluFactors(double pivot_tolerance) : pivot_tolerance_(pivot_tolerance) {}
  /// KLU's objects cannot be copied, so the copy repeats the factorisations that led to them.
  KluFactors(const KluFactors& other) : KluFactors(other.pivot_tolerance_) {
    if (other.handles_ && factor(other.pivoted_)) factor(other.current_);
  }
  KluFactors(KluFactors&&) = default;
  KluFactors& operator=(KluFactors other) noexcept {
    pivot_tolerance_ = other.pivot_tolerance_;
    handles_.swap(other.handles_);
    pivoted_.swap(other.pivoted_);
    current_.swap(other.current_);
    return *this;
  }
  ~KluFactors() = default;

  bool factor(const Matrix& matrix) {
    current_ = matrix;
    if (!handles_ || matrix.nonZeros() != pivoted_.nonZeros()) {
      handles_ = std::make_unique<Handles>();
      handles_->common.tol = pivot_tolerance_;
      handles_->symbolic = klu_analyze(static_cast<int>(matrix.rows()), current_.outerIndexPtr(),
                                       current_.innerIndexPtr(), &handles_->common);
    }
    auto& [common, symbolic, numeric, first_growth] = *handles_;
    constexpr double most_further_growth = 1e3;
    if (numeric != nullptr && call(is_real ? klu_refactor : klu_z_refactor, numeric) != 0 &&
        most_further_growth * reciprocal_growth() >= first_growth) {
      return true;
    }
    pivoted_ = matrix;
    klu_free_numeric(&numeric, &common);
    if (symbolic != nullptr) numeric = call(is_real ? klu_factor : klu_z_factor);
    if (common.status == KLU_OUT_OF_MEMORY) throw std::bad_alloc();
    if (numeric != nullptr) first_growth = reciprocal_growth();
    return numeric != nullptr;
  }

  bool solve(Eigen::VectorX<Scalar>& x) {
    return handles_ && (is_real ? klu_solve : klu_z_solve)(
                           handles_->symbolic, handles_->numeric, static_cast<int>(x.size()), 1,
                           reinterpret_cast<double*>(x.data()), &handles_->common) != 0;
  }

  static std::string_view kind() { return "klu"; }

 private:
  static constexpr bool is_real = std::same_as<Scalar, double>;
  static_assert(is_real || std::same_as<Scalar, std::complex<double>>,
                "marcher: KLU works in double precision only");

  struct Handles {
    Handles() { klu_defaults(&common); }
    Handles(const Handles&) = delete;
    Handles& operator=(const Handles&) = delete;
    ~Handles() {
      klu_free_numeric(&numeric, &common);
      klu_free_symbolic(&symbolic, &common);
    }

    klu_common common{};
    klu_symbolic* symbolic = nullptr;
    klu_numeric* numeric = nullptr;
    double first_growth = 1;
  };

  auto call(auto* function, auto... numeric) {
    return function(current_.outerIndexPtr(), current_.innerIndexPtr(),
                    reinterpret_cast<double*>(current_.valuePtr()), handles_->symbolic, numeric...,
                    &handles_->common);
  }

  /// Zero if a pivot is. `klu_refactor` does not look at the pivots of 1 x 1 blocks.
  double reciprocal_growth() {
    auto& [common, symbolic, numeric, first_growth] = *handles_;
    (is_real ? klu_rcond : klu_z_rcond)(symbolic, numeric, &common);
    if (!(common.rcond > 0)) return 0;
    call(is_real ? klu_rgrowth : klu_z_rgrowth, numeric);
    return common.rgrowth;
  }

  double pivot_tolerance_;
  std::unique_ptr<Handles> handles_;
  Matrix pivoted_;  // the matrix for which the pivots were chosen
  Matrix current_;
};

}  // namespace detail

/// For a problem's `linear_solver()`. KLU suits very sparse matrices with a block triangular form,
/// such as those of circuits.
struct Klu {
  /// A diagonal pivot is taken if it is this large against the largest in its column. For a
  /// positive definite matrix a far smaller value is safe, and can save much fill.
  double pivot_tolerance = 1e-3;

  template <class Scalar>
  [[nodiscard]] detail::KluFactors<Scalar> make() const {
    if (!detail::is_finite(pivot_tolerance) || pivot_tolerance <= 0 || pivot_tolerance > 1) {
      detail::refuse(
          {"Klu's pivot_tolerance must be above 0 and at most 1, but is ", pivot_tolerance});
    }
    return detail::KluFactors<Scalar>(pivot_tolerance);
  }
};

}  // namespace marcher
