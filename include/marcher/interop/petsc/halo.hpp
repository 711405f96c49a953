#pragma once

#include <petscis.h>
#include <petscsf.h>

#include <utility>
#include <vector>

#include <marcher/interop/petsc/communicator.hpp>

namespace marcher::detail {

/// Where a slice lies in the whole state, and the fetching of its ghosts: the entries of other
/// slices that its equations read.
class Halo {
 public:
  /// ghosts() gives their rows in the whole state.
  Halo(Communicator& ranks, Index owned, std::invocable auto&& ghosts) : owned_(owned) {
    PetscLayout made = nullptr;
    check_petsc(PetscLayoutCreateFromSizes(ranks.handle(), static_cast<PetscInt>(owned),
                                           PETSC_DECIDE, 1, &made));
    const PetscOwner<PetscLayout, PetscLayoutDestroy> layout(made);
    PetscInt total = 0;
    check_petsc(PetscLayoutGetSize(made, &total));
    check_petsc(PetscLayoutGetRange(made, &first_, nullptr));
    ranks.set_first_row(first_);
    ranks.holding_exceptions([&] {
      for (const std::integral auto row : ghosts()) {
        if (std::cmp_less(row, 0) || std::cmp_greater_equal(row, total)) {
          refuse({"ghosts() names row ", row, ", but the whole state has size ", total});
        }
        ghosts_.push_back(static_cast<PetscInt>(row));
      }
    });
    ranks.meet();

    PetscSF forest = nullptr;
    check_petsc(PetscSFCreate(ranks.handle(), &forest));
    forest_.reset(forest);
    check_petsc(PetscSFSetGraphLayout(forest, made, static_cast<PetscInt>(ghosts_.size()), nullptr,
                                      PETSC_COPY_VALUES, ghosts_.data()));
  }

  [[nodiscard]] Index owned() const { return owned_; }
  /// The owned entries, then the ghosts.
  [[nodiscard]] Index extent() const { return owned_ + std::ssize(ghosts_); }

  /// The row in the whole state of an entry of the extended slice.
  [[nodiscard]] PetscInt place_of(Index entry) const {
    return entry < owned_ ? first_ + static_cast<PetscInt>(entry) : ghosts_.data()[entry - owned_];
  }

  /// Fills in the ghosts behind the owned entries.
  void fetch(Eigen::VectorXd& extended) const {
    double* const data = extended.data();
    check_petsc(PetscSFBcastBegin(forest_.get(), MPI_DOUBLE, data, data + owned_, MPI_REPLACE));
    check_petsc(PetscSFBcastEnd(forest_.get(), MPI_DOUBLE, data, data + owned_, MPI_REPLACE));
  }

 private:
  Index owned_;
  PetscInt first_ = 0;
  std::vector<PetscInt> ghosts_;
  PetscOwner<PetscSF, PetscSFDestroy> forest_;
};

}  // namespace marcher::detail
