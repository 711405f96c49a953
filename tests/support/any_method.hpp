#pragma once

// Methods with their type erased, so that one test can loop over all of them.

#include <memory>
#include <string>
#include <utility>

#include "support/any_problem.hpp"
#include "support/checks.hpp"

namespace support {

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
  [[nodiscard]] virtual const Vector& state() const = 0;
  [[nodiscard]] virtual Solution solution() const = 0;
  [[nodiscard]] virtual std::unique_ptr<AnyIntegrator> copy() const = 0;

  Solution finish() {
    while (step()) {
    }
    return solution();
  }
};

template <class Problem, marcher::Method Type>
class IntegratorOf final : public AnyIntegrator {
 public:
  IntegratorOf(const Problem& problem, const Vector& y, const marcher::Span<>& span,
               const Type& method, const Options& options)
      : integrator_(problem, y, span, method, options) {}

  bool step() override { return integrator_.step(); }
  bool advance_to(double t) override { return integrator_.advance_to(t); }
  bool modify(const std::function<void(Vector&)>& change) override {
    return integrator_.modify(change);
  }
  [[nodiscard]] double time() const override { return integrator_.time(); }
  [[nodiscard]] const Vector& state() const override { return integrator_.state(); }
  [[nodiscard]] Solution solution() const override { return integrator_.solution(); }
  [[nodiscard]] std::unique_ptr<AnyIntegrator> copy() const override {
    return std::make_unique<IntegratorOf>(*this);
  }

 private:
  marcher::Integrator<Problem, Vector, Type> integrator_;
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
  template <class... Problems, marcher::Method Type>
  static AnyMethod of(std::string name, const Type& method, const Claims& claims) {
    AnyMethod erased(std::move(name), claims);
    (erased.add<Problems>(method), ...);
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

 private:
  template <class Problem>
  using Starter = std::function<std::unique_ptr<AnyIntegrator>(
      const Problem&, const Vector&, const marcher::Span<>&, const Options&)>;

  AnyMethod(std::string given_name, const Claims& claims)
      : Claims(claims), name(std::move(given_name)) {}

  template <class Problem, marcher::Method Type>
  void add(const Type& method) {
    std::get<Starter<Problem>>(starters_) = [method](const Problem& problem, const Vector& y,
                                                     const marcher::Span<>& span,
                                                     const Options& options) {
      return std::make_unique<IntegratorOf<Problem, Type>>(problem, y, span, method, options);
    };
  }

  std::tuple<Starter<Ode>, Starter<Dae>, Starter<Implicit>> starters_;
};

/// The methods that have joined this test program.
inline std::vector<AnyMethod>& all_methods() {
  static std::vector<AnyMethod> methods;
  return methods;
}

/// Adds a method, for the given forms of problem, to every test that loops over the methods.
template <class... Problems, marcher::Method Type>
bool join(std::string name, const Type& method, const Claims& claims) {
  all_methods().push_back(AnyMethod::of<Problems...>(std::move(name), method, claims));
  return true;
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
