#pragma once

#include <vector>

#include <marcher/forms/model_parts.hpp>

namespace marcher::detail {

template <class Model>
concept HasPrescribed = requires(Model& model) {
  model.prescribed();
};

template <class Model, class Time, class Vector>
concept HasPrescribedMotion = requires(Model& model, const Time& t, Vector& q) {
  model.prescribed_motion(t, q);
};

/// The unknowns of a mechanical model that are not solved for.
template <class Model, StateVector Vector>
class Supports {
 public:
  using Scalar = ScalarOf<Vector>;
  static constexpr bool is_driven = HasPrescribedMotion<Model, TimeOf<Scalar>, Vector>;

  void read(const Model& model, Index size) {
    if constexpr (HasPrescribed<Model>) {
      prescribed_ = read_unknowns(model.prescribed(), size, "prescribed()");
      is_free_ = filled<Eigen::VectorXi>(size, 1);
      for (const Index unknown : prescribed_) is_free_[unknown] = 0;
    }
  }

  [[nodiscard]] const std::vector<Index>& prescribed() const { return prescribed_; }
  [[nodiscard]] bool is_free(Index unknown) const {
    return !HasPrescribed<Model> || is_free_.data()[unknown] != 0;
  }

  /// Passes on the entries of list(add) among free unknowns, and the identity for the others.
  void restrict_to_free(auto&& list, auto&& add) const {
    list([&](Index row, Index column, const Scalar& value) {
      if (is_free(row) && is_free(column)) add(row, column, value);
    });
    for (const Index unknown : prescribed_) add(unknown, unknown, Scalar(1));
  }

  /// Overwrites the entries of the prescribed unknowns. Without a `prescribed_motion` they keep
  /// their velocity.
  template <StateVector State>
  void prescribe(const Model& model, const TimeOf<Scalar>& t, State& q, State& v, State& a) const {
    for (const Index unknown : prescribed_) a[unknown] = 0;
    if constexpr (is_driven) {
      using Jet = Dual<Dual<Scalar>>;
      static_assert(HasPrescribed<Model> && HasPrescribedMotion<Model, Jet, Rebound<Vector, Jet>>,
                    "marcher: prescribed_motion(t, q) must be generic in both t and q, and "
                    "prescribed() must list the unknowns that it sets");
      auto&& path = borrow<Rebound<Vector, Jet>>(scratch_, q.size());
      for (const Index unknown : prescribed_) {
        path[unknown] = primal(q[unknown]);
        path[unknown].value().derivative() = primal(v[unknown]);
      }
      model.prescribed_motion(Jet::variable(Dual<Scalar>::variable(static_cast<RealOf<Scalar>>(t))),
                              path);
      for (const Index unknown : prescribed_) {
        q[unknown] = path[unknown].value().value();
        v[unknown] = path[unknown].value().derivative();
        a[unknown] = path[unknown].derivative().derivative();
      }
    }
  }

 private:
  std::vector<Index> prescribed_;
  Eigen::VectorXi is_free_;
  Scratch scratch_;
};

}  // namespace marcher::detail
