#pragma once

// What the second-order, Lagrangian and gradient forms share in reading a model.

#include <vector>

#include <marcher/autodiff/gradient.hpp>
#include <marcher/core/text.hpp>
#include <marcher/forms/motion.hpp>
#include <marcher/linear/linear_solver.hpp>
#include <marcher/problem/concepts.hpp>
#include <marcher/problem/solver_choice.hpp>
#include <marcher/problem/unused_members.hpp>

namespace marcher::detail {

/// Refuses a result that the model has resized, and gives it its size back.
template <StateVector Vector>
void require_size(Vector& result, Index size, const char* what) {
  if (result.size() == size) [[likely]] {
    return;
  }
  const Index given = result.size();
  result = zeros<Vector>(size);
  refuse({"the model gave a ", what, " of size ", given, ", where ", size, " is needed"});
}

/// sum += factor * matrix * x, where x may have a wider scalar than the matrix.
template <AnyMatrix Matrix, StateVector Vector, StateVector Sum>
void add_product(const Matrix& matrix, int factor, const Vector& x, Sum& sum) {
  auto* const sums = sum.data();
  if constexpr (SparseMatrix<Matrix> && !StoredByRows<Matrix>) {
    for (Index column = 0; column < matrix.cols(); ++column) {
      const ScalarOf<Vector> multiple = factor * x.data()[column];
      for_each_inner(matrix, column,
                     [&](Index row, const auto& entry) { sums[row] += entry * multiple; });
    }
  } else {
    for_each_entry(matrix, [&](Index row, Index column, const auto& entry) {
      sums[row] += (factor * entry) * x.data()[column];
    });
  }
}

/// x A x.
template <AnyMatrix Matrix, StateVector Vector>
ScalarOf<Vector> quadratic_form(const Matrix& matrix, const Vector& x) {
  ScalarOf<Vector> sum = 0;
  for_each_entry(matrix, [&](Index row, Index column, const auto& entry) {
    sum += x.data()[row] * entry * x.data()[column];
  });
  return sum;
}

/// Fills a vector from the rows of a longer one, which start at `first`.
template <StateVector Source, StateVector Target>
void take_rows(const Source& source, Index first, Target& target) {
  std::copy_n(source.data() + first, target.size(), target.data());
}

/// A list of distinct unknowns that the model's member `name` gives.
std::vector<Index> read_unknowns(const auto& list, Index size, const char* name) {
  std::vector<Index> unknowns;
  std::vector<bool> is_named(static_cast<std::size_t>(size));
  for (const auto entry : list) {
    const auto unknown = static_cast<Index>(entry);
    if (unknown < 0 || unknown >= size) {
      refuse({name, " names unknown ", unknown, ", but there are ", size});
    }
    if (is_named[static_cast<std::size_t>(unknown)]) refuse({name, " names ", unknown, " twice"});
    is_named[static_cast<std::size_t>(unknown)] = true;
    unknowns.push_back(unknown);
  }
  return unknowns;
}

/// The vector type that a member is written for: `Vector` if that `Fits`, else one of run-time size
/// for one of fixed size, or the other way round. `Vector` again if none does.
template <class Fits, class Vector, bool Searches, int Size = 0>
constexpr auto fitting_vector() {
  constexpr bool is_fixed = Vector::RowsAtCompileTime != Eigen::Dynamic;
  using Other =
      std::conditional_t<Size == 0, Vector,
                         Eigen::Matrix<ScalarOf<Vector>, is_fixed ? Eigen::Dynamic : Size, 1>>;
  if constexpr (Fits::template with<Other>) {
    return std::type_identity<Other>{};
  } else if constexpr (Searches && Size < (is_fixed ? 1 : 32)) {
    return fitting_vector<Fits, Vector, Searches, Size + 1>();
  } else {
    return std::type_identity<Vector>{};
  }
}
template <class Fits, class Vector, bool Searches>
using FittingVector = typename decltype(fitting_vector<Fits, Vector, Searches>())::type;

/// x in the type that the member `name` is written for. Each `Slot` of a model keeps its
/// copy, so that steps allocate nothing.
template <StateVector Other, class Model, int Slot = 0, StateVector Vector>
decltype(auto) fitted(const Vector& x, const char* name) {
  if constexpr (std::same_as<Other, Vector>) {
    return x;
  } else if constexpr (Other::RowsAtCompileTime == Eigen::Dynamic) {
    thread_local Other copy;
    return copy = x;
  } else {
    if (x.size() != Other::RowsAtCompileTime) {
      refuse({name, " takes vectors of size ", int{Other::RowsAtCompileTime},
              ", but the start has size ", x.size()});
    }
    return Other(x);
  }
}

template <class Model, class Time, class Vector>
concept TakesVelocityForce = requires(Model& model, const Time& t, const Vector& q, Vector& f) {
  model.force(t, q, q, f);
}
|| std::invocable<Model&, const Time&, const Vector&, const Vector&, Vector&>;

template <class Model, class Time, class Vector>
concept TakesForce = TakesVelocityForce<Model, Time, Vector> ||
    requires(Model& model, const Time& t, const Vector& q, Vector& f) {
  model.force(t, q, f);
};

template <class Model, class Time>
struct ForceFits {
  template <class Vector>
  static constexpr bool with = TakesForce<Model, Time, Vector>;
};
template <class Model, class Time, class Vector>
using ForceVector =
    FittingVector<ForceFits<Model, Time>, Vector, HasMemberNamed<Model, member::force>>;

template <class Model, class Time, class Vector>
concept HasVelocityForce = TakesVelocityForce<Model, Time, ForceVector<Model, Time, Vector>>;
template <class Model, class Time, class Vector>
concept HasForce = TakesForce<Model, Time, ForceVector<Model, Time, Vector>>;

/// A `force(t, q, v)` that returns its result passes for `force(t, q, f)`, but fills nothing.
template <class Model, class Vector, class Time = TimeFor<Vector>,
          class Other = ForceVector<Model, Time, Vector>>
concept FillsForce = requires(Model& model, const Time& t, const Other& q, Other& f) {
  model.force(t, q, q, f);
}
|| requires(Model& model, const Time& t, const Other& q, Other& f) {
  requires !TakesVelocityForce<Model, Time, Other>;
  model.force(t, q, f);
  requires std::is_void_v<decltype(model.force(t, q, f))> || !requires {
    model.force(t, q, std::move(f));
  };
};

/// The model's `force`, or zero.
template <class Model, RealNumber Time, StateVector Vector>
void call_force(const Model& model, const Time& t, const Vector& q, const Vector& v, Vector& f) {
  using Other = ForceVector<Model, Time, Vector>;
  static_assert(HasForce<const Model, Time, Vector> || !HasForce<Model, Time, Vector>,
                "marcher: force must be a const member");
  set_zero(f);
  if constexpr (!std::same_as<Other, Vector>) {
    auto&& result = fitted<Other, Model>(f, "force");
    call_force(model, t, fitted<Other, Model, 1>(q, "force"), fitted<Other, Model, 2>(v, "force"),
               result);
    f = result;
  } else if constexpr (requires(Model & other) { other.force(t, q, v, f); }) {
    model.force(t, q, v, f);
  } else if constexpr (HasVelocityForce<Model, Time, Vector>) {
    model(t, q, v, f);
  } else if constexpr (HasForce<Model, Time, Vector>) {
    model.force(t, q, f);
  }
  require_size(f, q.size(), "force");
}

template <class Model, class Vector>
concept HasMotionHook = requires(Model& model, const TimeFor<Vector>& t, const Vector& q) {
  model.on_accepted_step(t, q, q);
};

/// Two vectors end to end, as positions and velocities are in the state.
template <StateVector Vector>
using Stacked = Eigen::Matrix<ScalarOf<Vector>,
                              std::max(2 * Vector::RowsAtCompileTime, int{Eigen::Dynamic}), 1>;

template <StateVector Vector>
void stack(const Vector& first, const Vector& second, Stacked<Vector>& both) {
  std::copy_n(first.data(), first.size(), both.data());
  std::copy_n(second.data(), second.size(), both.data() + first.size());
}

template <StateVector Vector>
void unstack(const Stacked<Vector>& both, Vector& first, Vector& second) {
  std::copy_n(both.data(), first.size(), first.data());
  std::copy_n(both.data() + first.size(), second.size(), second.data());
}

/// What the lowerings of a `Motion` share.
template <StateVector Half>
struct MotionLowering {
  using Vector = Stacked<Half>;

  static Vector state(const Motion<Half>& start) {
    if (start.q.size() != start.v.size()) {
      refuse({"the motion starts with ", start.q.size(), " positions but ", start.v.size(),
              " velocities"});
    }
    auto both = zeros<Vector>(2 * start.q.size());
    stack(start.q, start.v, both);
    return both;
  }
};

}  // namespace marcher::detail
