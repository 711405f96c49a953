#pragma once

#include <marcher/forms/higher_index/index_reduction.hpp>
#include <marcher/problem/unused_members.hpp>

namespace marcher::detail {

template <class Problem, DenseMatrix Start>
struct MembersOfForm<IndexReduction<Problem>, Start> : MembersOfForm<Problem, Start> {};

}  // namespace marcher::detail
