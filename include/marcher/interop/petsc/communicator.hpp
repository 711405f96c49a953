#pragma once

#include <petscsys.h>

#include <array>
#include <concepts>
#include <exception>
#include <limits>
#include <memory>
#include <string>
#include <type_traits>

#include <marcher/core/ranks.hpp>
#include <marcher/core/text.hpp>
#include <marcher/driver/status.hpp>

namespace marcher::detail {

static_assert(std::same_as<PetscScalar, double>, "marcher: PETSc must be built for real doubles");

inline void check_petsc(PetscErrorCode code) {
  if (code == 0) return;
  const char* words = nullptr;
  PetscErrorMessage(code, &words, nullptr);
  throw RunError(
      text({"marcher: PETSc reports error ", int{code}, ": ", words != nullptr ? words : ""}));
}

template <class Handle, PetscErrorCode (*Destroy)(Handle*)>
struct PetscDestroyer {
  void operator()(Handle handle) const { Destroy(&handle); }
};

/// Owns a PETSc object.
template <class Handle, PetscErrorCode (*Destroy)(Handle*)>
using PetscOwner = std::unique_ptr<std::remove_pointer_t<Handle>, PetscDestroyer<Handle, Destroy>>;

/// The ranks of a run. An exception on one of them is held until all next meet, and thrown by all.
class Communicator final : public Ranks {
 public:
  explicit Communicator(MPI_Comm handle) : handle_(handle) {
    PetscBool is_initialised = PETSC_FALSE;
    PetscInitialized(&is_initialised);
    if (is_initialised == PETSC_FALSE) refuse({"call PetscInitialize before marcher::petsc"});
    MPI_Comm_rank(handle, &rank_);
    MPI_Comm_size(handle, &size_);
  }

  [[nodiscard]] MPI_Comm handle() const { return handle_; }
  [[nodiscard]] int rank() const { return rank_; }
  [[nodiscard]] int size() const { return size_; }

  /// Tells the communicator where this rank's slice begins.
  void set_first_row(Index row) { first_row_ = row; }

  /// Calls work(), which must not communicate. Returns false if it threw.
  bool holding_exceptions(std::invocable auto&& work) {
    try {
      work();
      return true;
    } catch (...) {
      if (!held_) held_ = std::current_exception();
      return false;
    }
  }

  void meet() { sum(0); }

  double sum(double part) override {
    std::array sums{part, held_ ? 1.0 : 0.0};
    MPI_Allreduce(MPI_IN_PLACE, sums.data(), 2, MPI_DOUBLE, MPI_SUM, handle_);
    if (sums[1] > 0) throw_on_all();
    return sums[0];
  }

  Entry largest(Entry candidate) override {
    struct {
      double value;
      int row;
    } entry{is_finite(candidate.value) ? candidate.value : infinity(),
            static_cast<int>(first_row_ + candidate.row)};
    MPI_Allreduce(MPI_IN_PLACE, &entry, 1, MPI_DOUBLE_INT, MPI_MAXLOC, handle_);
    return {entry.value, entry.row};
  }

 private:
  /// A rank that threw passes its own exception on. The others get the words of the first.
  [[noreturn]] void throw_on_all() {
    int first = held_ ? rank_ : size_;
    MPI_Allreduce(MPI_IN_PLACE, &first, 1, MPI_INT, MPI_MIN, handle_);
    constexpr int longest = 1024;
    std::string words = held_ ? words_of(held_) : "";
    words.resize(longest);
    MPI_Bcast(words.data(), longest, MPI_CHAR, first, handle_);
    if (held_) std::rethrow_exception(held_);
    throw RunError(text({"marcher: rank ", first, " ended the run: ", words.c_str()}));
  }

  MPI_Comm handle_;
  int rank_ = 0;
  int size_ = 1;
  Index first_row_ = 0;
  std::exception_ptr held_;
};

}  // namespace marcher::detail
