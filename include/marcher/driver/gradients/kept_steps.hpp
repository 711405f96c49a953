#pragma once

#include <algorithm>
#include <functional>
#include <vector>

#include <marcher/driver/gradients/step_adjoint.hpp>

namespace marcher::detail {

/// The steps of a forward run, in bounded memory. When that is full, only the starts of some steps
/// are kept, and every second of those is dropped whenever they fill half of it. The way back takes
/// the steps between them again, and halves a run of steps that does not fit (Griewank 1992).
template <std::same_as<Eigen::VectorXd> Vector>  // so that only its users compile it
class KeptSteps {
 public:
  KeptSteps(StepAdjoint<Vector>& method, Index unknowns, double bytes, Stats& stats)
      : method_(method),
        stats_(stats),
        unknowns_(unknowns),
        width_(std::ssize(method.nodes)),
        room_(bytes / static_cast<double>(sizeof(double) * unknowns)) {
    const double least =
        static_cast<double>(sizeof(double) * unknowns) * static_cast<double>(8 * width_ + 32);
    if (!(bytes >= least))
      refuse({"memory is ", bytes, " bytes, and this problem needs at least ", least});
  }

  [[nodiscard]] std::size_t size() const { return steps_.size(); }

  void add(const Step<double>& step, double end, const Interpolant<Vector>& path) {
    while (stride_ == 0 ? !fits(width_) : !fits(columns_ + 2)) thin();
    KeptStep<Vector>& kept = steps_.emplace_back(KeptStep<Vector>{step, end});
    if (stride_ > 0 && (steps_.size() - 1) % stride_ != 0) return;
    keep_states(path, stride_ == 0 ? method_.nodes : std::vector<double>{0}, unknowns_, kept);
    count(kept.states.cols());
  }

  /// Visits the steps from `first` on, last to first and each with its states, and forgets them.
  /// The first starts from the given state.
  void unwind(std::size_t first, const Vector& start,
              const std::function<void(const KeptStep<Vector>&)>& visit) {
    while (steps_.size() > first) {
      if (steps_.back().states.cols() < width_) restore_last(first, start);
      visit(steps_.back());
      count(-steps_.back().states.cols());
      steps_.pop_back();
    }
  }

 private:
  [[nodiscard]] bool fits(Index more) const {
    return static_cast<double>(columns_ + more) <= room_;
  }

  void count(Index columns) {
    columns_ += columns;
    stats_.peak_memory =
        std::max<std::int64_t>(stats_.peak_memory, columns_ * unknowns_ * Index{sizeof(double)});
  }

  void thin() {
    stride_ = std::max<std::size_t>(2 * stride_, 1);
    for (std::size_t index = 0; KeptStep<Vector> & kept : steps_) {
      const Index before = kept.states.cols();
      kept.states.conservativeResize(unknowns_,
                                     index++ % stride_ == 0 ? std::min<Index>(before, 1) : 0);
      count(kept.states.cols() - before);
    }
  }

  void restore_last(std::size_t first, const Vector& start) {
    std::size_t from = steps_.size() - 1;
    while (from > first && steps_[from].states.cols() == 0) --from;
    // Checkpoints that lie close together are passed over, since each replay must start afresh.
    for (std::size_t earlier = from;
         earlier-- > first && fits(width_ * static_cast<Index>(steps_.size() - earlier));) {
      if (earlier == first || steps_[earlier].states.cols() > 0) from = earlier;
    }
    Vector y = steps_[from].states.cols() > 0 ? Vector(steps_[from].states.col(0)) : start;
    const auto replay = [&](std::size_t last, bool keeps) {
      const std::span<KeptStep<Vector>> part(steps_.data() + from, last - from);
      for (const KeptStep<Vector>& kept : part) count(keeps ? width_ - kept.states.cols() : 0);
      method_.replay(part, keeps, y);
      stats_.recomputed_steps += std::ssize(part);
      from = last;
    };
    while (steps_.size() - from > 1 && !fits(width_ * static_cast<Index>(steps_.size() - from))) {
      replay((from + steps_.size()) / 2, false);
      steps_[from].states = y;
      count(1);
    }
    replay(steps_.size(), true);
  }

  StepAdjoint<Vector>& method_;
  Stats& stats_;
  std::vector<KeptStep<Vector>> steps_;
  Index unknowns_;
  Index width_;
  double room_;  // in columns
  Index columns_ = 0;
  std::size_t stride_ = 0;  // between checkpoints; 0 while all is kept
};

}  // namespace marcher::detail
