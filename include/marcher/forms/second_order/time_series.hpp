#pragma once

#include <algorithm>
#include <utility>
#include <vector>

#include <marcher/core/text.hpp>

namespace marcher {

/// Values at given times, joined by straight lines. It is zero before the first and after the last.
/// A time that is given twice makes a jump.
class TimeSeries {
 public:
  TimeSeries(std::vector<double> times, std::vector<double> values)
      : times_(std::move(times)), values_(std::move(values)) {
    using detail::refuse;
    if (times_.size() != values_.size() || times_.size() < 2) {
      refuse({"a time series needs as many times as values, and at least 2, but has ",
              times_.size(), " and ", values_.size()});
    }
    for (std::size_t row = 0; row < times_.size(); ++row) {
      if (!detail::is_finite(times_[row]) || !detail::is_finite(values_[row]))
        refuse({"sample ", row, " of a time series is not finite"});
      if (row > 0 && times_[row] < times_[row - 1]) {
        refuse({"the times of a series must not fall, but sample ", row, " is at ", times_[row],
                ", after one at ", times_[row - 1]});
      }
    }
  }

  /// Samples at equal intervals from t = 0.
  static TimeSeries sampled(double interval, std::vector<double> values) {
    if (!(interval > 0))
      detail::refuse({"the interval of a time series is ", interval, ", and must be positive"});
    std::vector<double> times(values.size());
    for (std::size_t row = 0; row < times.size(); ++row)
      times[row] = static_cast<double>(row) * interval;
    return {std::move(times), std::move(values)};
  }

  double operator()(double t) const {
    if (t < times_.front() || t > times_.back()) return 0;
    const auto row = static_cast<std::size_t>(std::ranges::upper_bound(times_, t) - times_.begin());
    if (row == times_.size()) return values_.back();
    const double share = (t - times_[row - 1]) / (times_[row] - times_[row - 1]);
    return values_[row - 1] + share * (values_[row] - values_[row - 1]);
  }

  /// For `Options::stops`, in a model that is no LinearStructure.
  [[nodiscard]] const std::vector<double>& times() const { return times_; }
  [[nodiscard]] const std::vector<double>& values() const { return values_; }

 private:
  std::vector<double> times_;
  std::vector<double> values_;
};

}  // namespace marcher
