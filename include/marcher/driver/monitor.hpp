#pragma once

#include <cmath>
#include <memory>
#include <utility>
#include <vector>

#include <marcher/autodiff/gradient.hpp>
#include <marcher/core/text.hpp>

namespace marcher {

/// What a monitor keeps: every value, or only the extremes, for which it allocates nothing.
enum class Keep : bool { extremes, history };

/// An observer that records how a quantity strays from its first value. The quantity is a function
/// of (y) or (t, y) that gives a number or a vector. Copies share one record, so
/// `.observer = monitor` works. A value that is not finite makes every figure NaN.
template <std::copy_constructible Quantity>
class Monitor {
 public:
  explicit Monitor(Quantity quantity, Keep keep = Keep::history)
      : quantity_(std::move(quantity)), keep_(keep) {}

  template <class Time, StateVector Vector>
  void operator()(const Time& t, const Vector& y) {
    if constexpr (std::invocable<Quantity&, const Time&, const Vector&>) {
      note(static_cast<double>(t), detail::as_vector(quantity_(t, y)));
    } else {
      note(static_cast<double>(t), detail::as_vector(quantity_(y)));
    }
  }

  /// The largest distance from the first value.
  [[nodiscard]] double drift() const { return seen().drift; }
  /// The same over the size of the first value.
  [[nodiscard]] double relative_drift() const {
    return drift() == 0 ? 0 : drift() / seen().first_size;
  }
  /// The largest decrease of any component in one step; zero for an entropy that never falls.
  [[nodiscard]] double largest_fall() const { return seen().fall; }

  [[nodiscard]] const std::vector<double>& times() const { return record_->times; }
  /// At each of those times, the change since the first; for a vector, its length.
  [[nodiscard]] const std::vector<double>& changes() const { return record_->changes; }

 private:
  struct Record {
    std::vector<long double> first;
    std::vector<long double> last;
    std::vector<double> times;
    std::vector<double> changes;
    double first_size = 0;
    double drift = 0;
    double fall = 0;
  };

  /// A monitor that was never attached must not pass for one that saw no drift.
  const Record& seen() const {
    if (record_->first.empty()) throw std::logic_error("marcher: the monitor has seen no state");
    return *record_;
  }

  template <StateVector Values>
  void note(double t, const Values& values) {
    Record& record = *record_;
    const auto value = [&](Eigen::Index row) {
      return static_cast<long double>(detail::primal(values[row]));
    };
    if (record.first.empty()) {
      for (Eigen::Index row = 0; row < values.size(); ++row) {
        record.first.push_back(value(row));
        record.first_size = std::hypot(record.first_size, static_cast<double>(value(row)));
      }
      record.last = record.first;
    }
    if (values.size() != std::ssize(record.first))
      detail::refuse({"the monitored quantity changed its size"});
    double change = 0;
    for (Eigen::Index row = 0; row < values.size(); ++row) {
      const auto difference = static_cast<double>(value(row) - record.first.data()[row]);
      change = values.size() == 1 ? difference : std::hypot(change, difference);
      const long double before = std::exchange(record.last.data()[row], value(row));
      record.fall = std::max(record.fall, static_cast<double>(before - value(row)));
    }
    record.drift = std::max(record.drift, std::abs(change));
    if (!detail::is_finite(change)) record.drift = record.fall = std::nan("");
    if (keep_ == Keep::extremes) return;
    record.times.push_back(t);
    record.changes.push_back(change);
  }

  Quantity quantity_;
  Keep keep_;
  std::shared_ptr<Record> record_ = std::make_shared<Record>();
};

}  // namespace marcher
