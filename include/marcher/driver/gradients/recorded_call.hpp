#pragma once

#include <utility>
#include <vector>

#include <marcher/autodiff/taped.hpp>
#include <marcher/driver/gradients/model_version.hpp>

namespace marcher::detail {

/// A call of a function of some vectors, on the tape. It gives products of weights with the call's
/// Jacobian, and passes those with its derivatives by the parameters down the tape.
template <std::same_as<Eigen::VectorXd> Vector>  // so that only its users compile it
class RecordedCall {
 public:
  using Numbers = Rebound<Vector, Taped>;

  /// The inputs of a call come first, one vector after another.
  void begin(Tape& tape) {
    tape_ = &tape;
    inputs_ = tape.end();
  }
  void add_input(const double* values, Numbers& numbers) {
    Tape::Place place = tape_->add_inputs(static_cast<std::size_t>(numbers.size()));
    for (Taped& number : numbers) number = Recording::variable(*tape_, place++, *values++);
    first_ = tape_->end();
  }
  void end(const Taped* results, Index count) {
    last_ = tape_->end();
    outputs_.resize(static_cast<std::size_t>(count));
    for (Tape::Result& output : outputs_) output = Recording::result(*results++);
  }

  /// `take` then gives the product for each input.
  void pull(const double* weights) {
    for (const Tape::Result& output : outputs_) tape_->seed(output, *weights++);
    tape_->sweep(first_, last_);
    taken_ = inputs_;
  }
  /// Adds that of the next input to `sum`.
  void take(Index size, double* sum) {
    double* const adjoints = &tape_->adjoint(taken_);
    for (Index row = 0; row < size; ++row) sum[row] += std::exchange(adjoints[row], 0);
    taken_ += static_cast<Tape::Place>(size);
  }

 private:
  Tape* tape_ = nullptr;
  Tape::Place inputs_ = 0;
  Tape::Place first_ = 0;
  Tape::Place last_ = 0;
  Tape::Place taken_ = 0;
  std::vector<Tape::Result> outputs_;
};

/// The model's equations on the tape, beside the same in plain numbers.
template <std::same_as<Eigen::VectorXd> Vector>
struct TapedEquations {
  TapedEquations(VirtualSystem<Vector>& plain, ActiveModel<ScalarOf<Rebound<Vector, Taped>>>& taped,
                 Tape& its_tape)
      : base(plain),
        model(taped),
        tape(its_tape),
        y_(plain.size()),
        slope_(plain.size()),
        result_(plain.size()) {}

  /// G(t, y, y').
  void record(double t, const double* y, const double* slope, RecordedCall<Vector>& call) {
    call.begin(tape);
    call.add_input(y, y_);
    if (!base.is_plain()) call.add_input(slope, slope_);
    model.evaluate(t, y_, base.is_plain() ? y_ : slope_, result_);
    call.end(result_.data(), result_.size());
  }

  /// Adds weights^T dG/dy to one vector, and sets another to weights^T dG/dy'.
  void pull(RecordedCall<Vector>& call, const double* weights, double* by_state,
            double* by_slope) const {
    const Index size = base.size();
    call.pull(weights);
    call.take(size, by_state);
    for (Index row = 0; row < size; ++row) by_slope[row] = base.is_plain() ? -weights[row] : 0;
    if (!base.is_plain()) call.take(size, by_slope);
  }

  VirtualSystem<Vector>& base;
  ActiveModel<ScalarOf<Rebound<Vector, Taped>>>& model;
  Tape& tape;

 private:
  Rebound<Vector, Taped> y_;
  Rebound<Vector, Taped> slope_;
  Rebound<Vector, Taped> result_;
};

}  // namespace marcher::detail
