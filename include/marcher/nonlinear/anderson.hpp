#pragma once

#include <vector>

#include <marcher/core/norm.hpp>

namespace marcher::detail {

/// The acceleration of a fixed-point iteration by Anderson (1965): the next iterate mixes the past
/// results so that their changes cancel as far as they can. On a linear problem it is GMRES.
template <StateVector Vector>
class Anderson {
 public:
  /// It starts afresh after so many iterates.
  static constexpr int memory = 40;

  /// Makes room for vectors of this size.
  void reserve(Index size) {
    pairs_.assign(memory + 2, {zeros<Vector>(size), zeros<Vector>(size)});
  }

  /// `result` has come from an iterate by `change`, and becomes the next iterate.
  void mix(const Vector& change, Vector& result, const Norm<Vector>& norm, bool is_first) {
    Pair& last = pairs_.back();
    if (is_first || count_ == memory) count_ = 0;
    if (!is_first) {
      Pair& added = pairs_.data()[count_];
      assign(added.change, rows(change) - last.change);
      assign(added.result, rows(result) - last.result);
      const double whole = norm(added.change);
      remove_known(added, norm);
      const double left = norm(added.change);
      if (left > 1e4 * static_cast<double>(epsilon<Real>()) * whole) {
        for (Vector* vector : {&added.change, &added.result})
          assign(*vector, static_cast<Real>(1 / left) * rows(*vector));
        ++count_;
      }
    }
    last.change = change;
    last.result = result;
    Pair& mixed = pairs_.data()[memory];
    mixed = last;
    remove_known(mixed, norm);
    result = mixed.result;
  }

 private:
  using Real = RealOf<ScalarOf<Vector>>;

  struct Pair {
    Vector change;
    Vector result;
  };

  /// The changes that are kept are orthonormal.
  void remove_known(Pair& pair, const Norm<Vector>& norm) const {
    for (int index = 0; index < count_; ++index) {
      const Pair& known = pairs_.data()[index];
      const auto weight = static_cast<Real>(norm.inner(known.change, pair.change));
      subtract_from(pair.change, weight * rows(known.change));
      subtract_from(pair.result, weight * rows(known.result));
    }
  }

  std::vector<Pair> pairs_;
  int count_ = 0;
};

}  // namespace marcher::detail
