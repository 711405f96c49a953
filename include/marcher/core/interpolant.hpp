#pragma once

#include <array>

#include <marcher/core/rows.hpp>

namespace marcher::detail {

/// The value at x of c0 + (x - x0) (c1 + (x - x1) (c2 + ...)), where term(i) gives ci.
template <StateVector Vector, RealNumber Real>
void evaluate_newton_form(auto&& term, const Real* nodes, int degree, const Real& x,
                          Vector& value) {
  assign(value, term(degree));
  for (int index = degree - 1; index >= 0; --index) {
    assign(value, term(index) + Real(x - nodes[index]) * rows(value));
  }
}

/// The dense output of one step: a polynomial in the fraction of the step, in Newton's form.
/// That one form holds collocation polynomials, Hermite interpolants and BDF histories alike.
template <StateVector Vector>
class Interpolant {
 public:
  using Real = RealOf<typename Vector::Scalar>;
  static constexpr int highest_degree = 8;

  /// Makes room for polynomials up to the given degree.
  void reserve(Index size, int most) {
    for (; reserved_ <= most; ++reserved_) terms[reserved_] = zeros<Vector>(size);
  }

  void evaluate(const Real& x, Vector& value) const {
    evaluate_newton_form([this](int index) -> const Vector& { return terms[index]; }, nodes.data(),
                         degree, x, value);
  }

  /// The value, and the derivative with respect to x.
  void evaluate(const Real& x, Vector& value, Vector& derivative) const {
    value = terms[degree];
    set_zero(derivative);
    for (int index = degree - 1; index >= 0; --index) {
      const Real distance = x - nodes[index];
      assign(derivative, value + distance * rows(derivative));
      assign(value, terms[index] + distance * rows(value));
    }
  }

  void set_line(const Vector& y, const Vector& next) {
    degree = 1;
    is_through_steps = false;
    nodes[0] = 0;
    nodes[1] = 1;
    terms[0] = y;
    assign(terms[1], rows(next) - y);
  }

  /// Adds a term that leaves both ends as they are. The nodes go on 0, 1, 0, 1, ... unless given.
  template <RowExpression Term>
  void append(const Term& term) {
    append(term, Real((degree + 1) % 2));
  }
  template <RowExpression Term>
  void append(const Term& term, const Real& next_node) {
    assign(terms[++degree], term);
    nodes[degree] = next_node;
  }

  /// The cubic with the given values and slopes at the ends of a step.
  void set_hermite(const Vector& y, const Vector& slope, const Vector& next,
                   const Vector& next_slope, const Real& step) {
    set_line(y, next);
    append(terms[1] - step * rows(slope));
    append(step * rows(next_slope) - terms[1] - terms[2]);
  }

  /// The polynomial through the values that `terms` holds at the distinct `nodes`.
  void fit(int new_degree) {
    degree = new_degree;
    for (int level = 1; level <= degree; ++level) {
      for (int index = degree; index >= level; --index) {
        const Real scale = 1 / (nodes[index] - nodes[index - level]);
        assign(terms[index], scale * (rows(terms[index]) - terms[index - 1]));
      }
    }
  }

  /// The polynomial through y, next and the values that sample(x, value) gives between them.
  void fit_samples(int new_degree, const Vector& y, const Vector& next, auto&& sample) {
    nodes[0] = 0;
    nodes[1] = 1;
    terms[0] = y;
    terms[1] = next;
    for (int index = 2; index <= new_degree; ++index) {
      nodes[index] = Real(index - 1) / new_degree;
      sample(nodes[index], terms[index]);
    }
    fit(new_degree);
  }

  /// Moves the end of the step from one value to another, and leaves its start in place.
  void move_end(const Vector& from, const Vector& to) {
    add_to(terms[0], nodes[0] * (rows(to) - from));
    add_to(terms[1], rows(to) - from);
  }

  int degree = 0;
  /// Whether it passes through the states of the steps that end at its nodes.
  bool is_through_steps = false;
  std::array<Real, highest_degree + 1> nodes{};
  std::array<Vector, highest_degree + 1> terms;

 private:
  int reserved_ = 0;
};

}  // namespace marcher::detail
