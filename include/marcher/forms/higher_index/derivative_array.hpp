#pragma once

#include <limits>
#include <utility>
#include <vector>

#include <marcher/forms/higher_index/structure_search.hpp>
#include <marcher/linear/assembly.hpp>

namespace marcher::detail {

/// Derivatives 0 to c_i of each equation, in derivatives 0 to d_j of each unknown. A state holds
/// these: first all values, and then the derivatives of one unknown after another.
///
/// They fall into stages m <= 0, in which derivative c_i + m of the equations determines derivative
/// d_j + m of the unknowns. The matrix of each stage is a part of one: that of the leading
/// derivatives.
template <RealNumber Real>
class DerivativeArray {
 public:
  using Vector = Eigen::VectorX<Real>;
  using Matrix = Eigen::SparseMatrix<Real>;
  using Time = TimeOf<Real>;

  /// `floors` are sizes below which the user's unknowns count as zero.
  DerivativeArray(TaylorModel<Real>& model, Structure<Real> structure, const Vector& floors)
      : model_(&model),
        structure_(std::move(structure)),
        arguments_(zeros<Derivatives<Real>>(structure_.length + 2, model.size)),
        residuals_(arguments_),
        floors_(zeros<Vector>(count())),
        leading_(count()) {
    for (int unknown = 0; unknown < count(); ++unknown) {
      floors_[unknown] = floors[repairs().owner(unknown)];
      starts_.push_back(starts_.back() + offsets().of_unknowns[unknown]);
    }
    scales_ = zeros<Vector>(size());
    for (int column = 0; column < repairs().model_size(); ++column) {
      for (const auto& [unknown, shift, weight] : repairs().arguments[column]) {
        for (int order = 0;
             order < arguments_.rows() && order + shift <= offsets().of_unknowns[unknown];
             ++order) {
          loads_.push_back({&entry_at(arguments_, order, column) - arguments_.data(),
                            place(unknown, order + shift), weight});
        }
      }
    }
  }

  void bind(TaylorModel<Real>& model) { model_ = &model; }
  [[nodiscard]] TaylorModel<Real>& model() const { return *model_; }
  [[nodiscard]] const Structure<Real>& structure() const { return structure_; }
  [[nodiscard]] const Offsets& offsets() const { return structure_.offsets; }
  [[nodiscard]] const Repairs<Real>& repairs() const { return structure_.repairs; }

  /// Of the equations, and of the unknowns.
  [[nodiscard]] int count() const { return offsets().size(); }
  /// Of a state.
  [[nodiscard]] Index size() const { return count() + starts_.back(); }
  [[nodiscard]] Index place(int unknown, int order) const {
    return order == 0 ? unknown : count() + starts_[unknown] + order - 1;
  }
  [[nodiscard]] int first_stage() const {
    return -*std::max_element(offsets().of_unknowns.begin(), offsets().of_unknowns.end());
  }

  /// Calls visit(unknown, order, place) for all of a state.
  void for_each_place(auto&& visit) const {
    for (int unknown = 0; unknown < count(); ++unknown) {
      for (int order = 0; order <= offsets().of_unknowns[unknown]; ++order)
        visit(unknown, order, place(unknown, order));
    }
  }
  /// The same for a stage.
  void for_each_in_stage(int stage, auto&& visit) const {
    for (int unknown = 0; unknown < count(); ++unknown) {
      if (const int order = offsets().of_unknowns[unknown] + stage; order >= 0)
        visit(unknown, order, place(unknown, order));
    }
  }

  /// Gives the new unknowns of the substitutions the values that go with the old ones.
  void complete(Vector& state) const {
    for (int added = repairs().model_size(); added < count(); ++added) {
      state[added] = 0;
      state[added] = -sum_of(repairs().equations[added], 0, state);
    }
  }

  /// Calls the model, for the residuals of all stages up to `last_stage`.
  void evaluate(const Time& t, const Vector& state, int last_stage = 0) {
    const int length = structure_.length + last_stage;
    set_arguments(state);
    model_->expand(t, arguments_, length, residuals_);
  }

  /// A derivative of an equation, at the state that was last evaluated.
  [[nodiscard]] Real residual(int equation, int times, const Vector& state) const {
    const Sum<Real>& terms = repairs().equations[equation];
    if (equation >= repairs().model_size()) return sum_of(terms, times, state);
    Real sum = 0;
    for (const Term<Real>& term : terms)
      sum += term.weight * entry_at(residuals_, term.order + times, term.index);
    return sum;
  }

  /// Renews the matrix of the leading derivatives. Returns an equation that holds a higher
  /// derivative than the structure allows for, or -1.
  int linearise(const Time& t, const Vector& state) {
    set_arguments(state);
    slopes_.renew(*model_, t, arguments_, structure_.repair_length);
    int broken = -1;
    partials_.clear();
    leading_.sum([&](auto&& add) {
      for (int equation = 0; equation < count(); ++equation) {
        excess_.clear();
        repairs().for_each_partial(
            slopes_, equation, 0, [&](int unknown, int order, const Real& value) {
              const int below = offsets().leading_order(equation, unknown) - order;
              if (below == 0) add(equation, unknown, value);
              if (value == 0) return;
              below < 0 ? excess_.push_back({unknown, order, value})
                        : partials_.push_back({equation, unknown, below, magnitude(value)});
            });
        if (excess_.empty()) continue;
        collect_terms(excess_, Real(100 * repairs().level));
        if (!excess_.empty() && is_finite(excess_.front().weight)) broken = equation;
      }
    });
    return broken;
  }
  [[nodiscard]] const Matrix& leading() const { return leading_.matrix(); }
  /// Where the model was last called.
  [[nodiscard]] const Derivatives<Real>& arguments() const { return arguments_; }

  /// Prepares `for_each_partial`, after at least one `linearise`.
  void differentiate(const Time& t, const Vector& state) {
    set_arguments(state);
    slopes_.expand(*model_, t, arguments_, structure_.length);
  }

  /// Calls visit(place, value) with the terms of the gradient of an equation's derivative.
  void for_each_partial(int equation, int times, auto&& visit) const {
    repairs().for_each_partial(slopes_, equation, times,
                               [&](int unknown, int order, const Real& value) {
                                 if (order - times <= offsets().leading_order(equation, unknown))
                                   visit(place(unknown, order), value);
                               });
  }

  /// The longest time over which a derivative matters.
  void set_time_scale(const Time& length) {
    rate_ = length == 0 ? Real(1) : static_cast<Real>(1 / magnitude(length));
  }
  [[nodiscard]] const Real& rate() const { return rate_; }

  /// Renews the sizes against which changes of a state count.
  const Vector& rescale(const Vector& state) {
    for_each_place([&](int unknown, int order, Index at) {
      scales_[at] =
          magnitude(state[at]) +
          (order == 0 ? floors_[unknown] : Real(rate_ * scales_[place(unknown, order - 1)]));
    });
    return scales_;
  }

  /// The size of each equation's terms in a stage, by the last `linearise`.
  void weigh(int stage, const Vector& state, Vector& units) {
    rescale(state);
    std::fill_n(units.data(), count(), std::numeric_limits<Real>::min() / epsilon<Real>());
    for (const auto& [equation, unknown, below, size] : partials_) {
      const int order = offsets().of_unknowns[unknown] + stage - below;
      if (order >= 0 && is_finite(size)) units[equation] += size * scales_[place(unknown, order)];
    }
  }

  /// An equation of the model that is differentiated, and changes between two times in a way that
  /// its series do not show; or -1.
  int find_hidden_time(const Time& first, const Time& second, const Vector& state) {
    if (model_->expands_time) return -1;
    evaluate(first, state);
    before_ = residuals_;
    evaluate(second, state);
    for (int equation = 0; equation < repairs().model_size(); ++equation) {
      for (const Term<Real>& term : repairs().equations[equation]) {
        const Real change = entry_at(residuals_, 0, term.index) - entry_at(before_, 0, term.index);
        if (term.order + offsets().of_equations[equation] > 0 && magnitude(change) > 0)
          return term.index;
      }
    }
    return -1;
  }

 private:
  /// One of an equation, `below` its leading order.
  struct Partial {
    int equation;
    int unknown;
    int below;
    Real size;
  };

  /// A term of an entry of `arguments_`.
  struct Load {
    Index argument;
    Index from;
    Real weight;
  };

  /// Derivatives beyond the offsets count as zero: they cancel from all that is asked for.
  [[nodiscard]] Real sum_of(const Sum<Real>& terms, int times, const Vector& state) const {
    Real sum = 0;
    for (const auto& [unknown, order, weight] : terms) {
      if (order + times <= offsets().of_unknowns[unknown])
        sum += weight * state[place(unknown, order + times)];
    }
    return sum;
  }

  void set_arguments(const Vector& state) {
    set_zero(arguments_);
    for (const auto& [argument, from, weight] : loads_)
      arguments_.data()[argument] += weight * state.data()[from];
  }

  TaylorModel<Real>* model_;
  Structure<Real> structure_;
  std::vector<int> starts_{0};
  Derivatives<Real> arguments_;
  Derivatives<Real> residuals_;
  Derivatives<Real> before_;
  ModelSlopes<Real> slopes_;
  std::vector<Load> loads_;
  std::vector<Partial> partials_;
  Sum<Real> excess_;
  Vector floors_;
  Vector scales_;
  Assembly<Matrix> leading_;
  Real rate_ = 1;
};

}  // namespace marcher::detail
