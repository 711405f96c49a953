#pragma once

#include <boost/numeric/ublas/fwd.hpp>
#include <boost/version.hpp>
#include <memory>

#if BOOST_VERSION < 107500
// Until Boost 1.75, uBLAS calls two members that C++20 took out of std::allocator.
// This gives them back, and must come before any other header of uBLAS or Odeint.
namespace bench {
template <class T>
struct OldAllocator : std::allocator<T> {
  void construct(T* place, const T& value) { std::construct_at(place, value); }
  void destroy(T* place) { std::destroy_at(place); }
};
}  // namespace bench

template <class T>
class boost::numeric::ublas::unbounded_array<T, std::allocator<T>>
    : public unbounded_array<T, bench::OldAllocator<T>> {
 public:
  using unbounded_array<T, bench::OldAllocator<T>>::unbounded_array;
};
#endif
