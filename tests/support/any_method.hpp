#pragma once

// A list of methods, each in one shape of the state, so that one test can loop over all of them.

#include <memory>
#include <string>
#include <utility>

#include "support/checks.hpp"
#include "support/shapes.hpp"

namespace support {

/// A solution in any shape, with the problem's own unknowns alone.
class Solution {
 public:
  template <class State>
  Solution(marcher::Solution<State> given, Eigen::Index size) {
    const auto run = std::make_shared<marcher::Solution<State>>(std::move(given));
    const auto own = [size](const State& y) {
      return Vector(Eigen::Map<const Vector>(y.data(), size));
    };
    state_at_ = [run, own](double t) { return own((*run)(t)); };
    status_ = run->status();
    is_ok_ = run->ok();
    message_ = run->message();
    notices_ = run->notices();
    stats_ = run->stats();
    last_time_ = run->last_time();
    last_state_ = own(run->last_state());
    times_ = run->times();
    for (const State& y : run->states()) states_.push_back(own(y));
    for (const auto& event : run->events())
      events_.push_back({event.index, event.time, own(event.state), event.direction});
  }

  [[nodiscard]] Vector operator()(double t) const { return state_at_(t); }
  [[nodiscard]] bool ok() const { return is_ok_; }
  [[nodiscard]] marcher::Status status() const { return status_; }
  [[nodiscard]] const std::string& message() const { return message_; }
  [[nodiscard]] const auto& notices() const { return notices_; }
  [[nodiscard]] const marcher::Stats& stats() const { return stats_; }
  [[nodiscard]] double last_time() const { return last_time_; }
  [[nodiscard]] const Vector& last_state() const { return last_state_; }
  [[nodiscard]] double final_time() const { return require_ok().last_time_; }
  [[nodiscard]] const Vector& final_state() const { return require_ok().last_state_; }
  [[nodiscard]] const auto& times() const { return times_; }
  [[nodiscard]] const auto& states() const { return states_; }
  [[nodiscard]] const auto& events() const { return events_; }

 private:
  [[nodiscard]] const Solution& require_ok() const {
    if (!is_ok_) throw marcher::RunError(message_);
    return *this;
  }

  std::function<Vector(double)> state_at_;
  marcher::Status status_;
  bool is_ok_;
  std::string message_;
  std::vector<std::string> notices_;
  marcher::Stats stats_;
  double last_time_;
  Vector last_state_;
  std::vector<double> times_;
  std::vector<Vector> states_;
  std::vector<marcher::EventRecord<Vector>> events_;
};

class AnyIntegrator {
 public:
  AnyIntegrator() = default;
  AnyIntegrator(const AnyIntegrator&) = default;
  AnyIntegrator& operator=(const AnyIntegrator&) = delete;
  virtual ~AnyIntegrator() = default;

  virtual bool step() = 0;
  virtual bool advance_to(double t) = 0;
  virtual bool modify(const std::function<void(Vector&)>& change) = 0;
  [[nodiscard]] virtual double time() const = 0;
  [[nodiscard]] virtual Vector state() const = 0;
  [[nodiscard]] virtual Solution solution() const = 0;
  [[nodiscard]] virtual std::unique_ptr<AnyIntegrator> copy() const = 0;

  Solution finish() {
    while (step()) {
    }
    return solution();
  }
};

template <class Shape, class Problem, marcher::Method Type>
class IntegratorOf final : public AnyIntegrator {
 public:
  IntegratorOf(const Problem& problem, const Vector& y, const marcher::Span<>& span,
               const Type& method, const Options& options)
      : size_(y.size()),
        integrator_(Shape::problem(problem, y), Shape::start(problem, y), span, method,
                    Shape::options(options, size_)) {}

  bool step() override { return integrator_.step(); }
  bool advance_to(double t) override { return integrator_.advance_to(t); }
  bool modify(const std::function<void(Vector&)>& change) override {
    return integrator_.modify([&](auto& y) {
      Vector own = state();
      change(own);
      y = Shape::start(0, own);
    });
  }
  [[nodiscard]] double time() const override { return integrator_.time(); }
  [[nodiscard]] Vector state() const override {
    return Eigen::Map<const Vector>(integrator_.state().data(), size_);
  }
  [[nodiscard]] Solution solution() const override { return {integrator_.solution(), size_}; }
  [[nodiscard]] std::unique_ptr<AnyIntegrator> copy() const override {
    return std::make_unique<IntegratorOf>(*this);
  }

 private:
  Eigen::Index size_;
  marcher::Integrator<decltype(Shape::problem(std::declval<Problem>(), {})),
                      decltype(Shape::start(std::declval<Problem>(), {})), Type>
      integrator_;
};

/// What a method claims.
struct Claims {
  int order = 0;
  int dense_order = order;  ///< of the error between the steps
  int index = 0;            ///< the highest that it takes; 0 if it is explicit
  bool damps = false;       ///< whether it wipes out very stiff components
  bool adaptive = true;
};

class AnyMethod : public Claims {
 public:
  template <class Shape, class... Problems, marcher::Method Type>
  static AnyMethod of(std::string name, const Type& method, const Claims& claims) {
    AnyMethod erased(std::move(name), claims);
    erased.shape = Shape::name;
    (erased.add<Shape, Problems>(method), ...);
    return erased;
  }

  template <class Problem>
  [[nodiscard]] bool takes() const {
    return static_cast<bool>(std::get<Starter<Problem>>(starters_));
  }

  template <class Problem>
  [[nodiscard]] std::unique_ptr<AnyIntegrator> start(const Problem& problem, const Vector& y,
                                                     const marcher::Span<>& span,
                                                     const Options& options) const {
    return std::get<Starter<Problem>>(starters_)(problem, y, span, options);
  }

  template <class Problem>
  [[nodiscard]] Solution solve(const Problem& problem, const Vector& y, const marcher::Span<>& span,
                               const Options& options) const {
    return start(problem, y, span, options)->finish();
  }

  std::string name;
  std::string shape;

 private:
  template <class Problem>
  using Starter = std::function<std::unique_ptr<AnyIntegrator>(
      const Problem&, const Vector&, const marcher::Span<>&, const Options&)>;

  AnyMethod(std::string given_name, const Claims& claims)
      : Claims(claims), name(std::move(given_name)) {}

  /// A problem that the shape cannot hold runs as it is given.
  template <class Shape, class Problem, marcher::Method Type>
  void add(const Type& method) {
    std::get<Starter<Problem>>(starters_) =
        [method](const Problem& problem, const Vector& y, const marcher::Span<>& span,
                 const Options& options) -> std::unique_ptr<AnyIntegrator> {
      if (Shape::takes(problem, y, options))
        return std::make_unique<IntegratorOf<Shape, Problem, Type>>(problem, y, span, method,
                                                                    options);
      return std::make_unique<IntegratorOf<AsGiven, Problem, Type>>(problem, y, span, method,
                                                                    options);
    };
  }

  std::tuple<Starter<Ode>, Starter<Dae>, Starter<Implicit>, Starter<Hooked>> starters_;
};

/// The methods that have joined this test program.
inline std::vector<AnyMethod>& all_methods() {
  static std::vector<AnyMethod> methods;
  return methods;
}

/// Adds a method, for the given forms of problem, to every test that loops over the methods.
template <class Shape, class... Problems, marcher::Method Type>
bool join_as(std::string name, const Type& method, const Claims& claims) {
  all_methods().push_back(AnyMethod::of<Shape, Problems...>(std::move(name), method, claims));
  return true;
}

template <class... Problems, marcher::Method Type>
bool join(std::string name, const Type& method, const Claims& claims) {
  return join_as<AsGiven, Problems...>(std::move(name), method, claims);
}

const AnyMethod& method_named(const std::string& name);

/// Runs a check for each method that takes the problem's form and meets a condition. The check
/// fails if there is none, and each failure names its method.
void for_methods(const std::function<bool(const AnyMethod&)>& is_chosen,
                 const std::function<void(const AnyMethod&)>& check);

/// Each adaptive method that takes an Ode.
void for_adaptive(const std::function<void(const AnyMethod&)>& check);

using DaeSolver = std::function<Solution(const Vector&, const marcher::Span<>&, const Options&)>;

/// Each adaptive method for the given index and of at least the given order, on the DAE as it is
/// and in the implicit form.
void for_dae_methods(const Dae& problem, int index, int least_order,
                     const std::function<void(const AnyMethod&, const DaeSolver&)>& check);

}  // namespace support
