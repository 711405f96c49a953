#pragma once

#include <initializer_list>
#include <string_view>
#include <vector>

#include <marcher/core/text.hpp>
#include <marcher/core/vector.hpp>

namespace marcher {

/// One tolerance for all unknowns, or one for each.
class Tolerance {
 public:
  template <class Number>
  requires std::integral<Number> || detail::RealNumber<Number> Tolerance(const Number& value)
      : common_(static_cast<double>(value)) {}
  Tolerance(std::vector<double> values) : values_(std::move(values)), is_vector_(true) {}
  Tolerance(std::initializer_list<double> values) : values_(values), is_vector_(true) {}
  template <detail::DenseMatrix Values>
  Tolerance(const Values& values) : is_vector_(true) {
    for (const auto& value : values.eval().reshaped().eval()) {
      values_.push_back(static_cast<double>(value));
    }
  }

  [[nodiscard]] double operator[](Eigen::Index component) const {
    return is_vector_ ? values_[static_cast<std::size_t>(component)] : common_;
  }
  [[nodiscard]] bool is_vector() const { return is_vector_; }
  [[nodiscard]] Eigen::Index size() const { return is_vector_ ? std::ssize(values_) : 1; }

 private:
  std::vector<double> values_;
  double common_ = 0;
  bool is_vector_ = false;
};

}  // namespace marcher
