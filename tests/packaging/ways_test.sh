#!/usr/bin/env bash
# Builds and runs a program outside the source tree, in each way of getting marcher.
# $1 is the compiler.
set -euo pipefail
export CXX=$1 CXXFLAGS="-Wall -Wextra -Wpedantic -Werror"
here=$(dirname "$(readlink -f "${BASH_SOURCE[0]}")")
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

# A copy with no tests, examples or benchmarks shows that none of them is needed.
mkdir source
cp -r "$here"/../../{CMakeLists.txt,LICENSE,README.md,cmake,include,src} source
cp -r "$here/user" .
git -C source init -q -b main
git -C source add .
git -C source -c user.name=test -c user.email=test@localhost commit -q -m "A copy"

cmake -S source -B build -G Ninja -DBUILD_TESTING=OFF >/dev/null
cmake --install build --prefix installed >/dev/null
(cd build && cpack >/dev/null)
mkdir archive
tar -x -z -f build/marcher-*.tar.gz -C archive --strip-components=1
dpkg-deb --extract build/libmarcher-dev_*_all.deb deb
diff -r installed archive
diff -r installed deb/usr

by_cmake() {
  echo "$1 from $2"
  cmake -S user -B "by-$1" -G Ninja "-DWAY=$1" "-DFROM=$scratch/$2" -DCMAKE_EXPORT_COMPILE_COMMANDS=ON >/dev/null
  cmake --build "by-$1" --parallel 1 >"by-$1/log" || { cat "by-$1/log" && exit 1; }
  "by-$1/user"
  # marcher builds nothing, installs nothing, and adds no flag but the standard and its headers.
  (($(grep -c '"file"' "by-$1/compile_commands.json") == 2))
  cmake --install "by-$1" --prefix leaked >/dev/null
  [[ ! -e leaked ]]
  ! grep -o ' -[A-Za-z][^ ]*' "by-$1/compile_commands.json" |
    grep -Ev '^ -(I.*|isystem|o|c|std=.*\+\+2[0a]|Wall|Wextra|Wpedantic|Werror)$' || exit 1
}

# with_engine WAY: after by_cmake.
with_engine() {
  cmake --build "by-$1" --parallel 1 --target linked >"by-$1/log" || { cat "by-$1/log" && exit 1; }
  "by-$1/linked"
  # The program holds none of the engine's code.
  ! nm -C --defined-only "by-$1"/CMakeFiles/linked.dir/*.o | grep -E 'Newton<|StepLoop<.*::take' || exit 1
  ! cmake --build "by-$1" --target mismatched >"by-$1/log" || exit 1
  grep -q the_same_compiler_flags "by-$1/log"
}

by_flags() {
  echo "$*"
  # shellcheck disable=SC2086
  "$CXX" -std=c++20 $CXXFLAGS "$@" user/{main,decay}.cpp -o program
  ./program
}

# The archive and the .deb hold what is installed, so each stands for all three.
by_cmake find_package archive
[[ $CXX != clang++ ]] || with_engine find_package
by_cmake FetchContent source
by_cmake add_subdirectory source
# A subproject defines the same target from the same files, which the project's own tests link.
ninja -C by-add_subdirectory -n linked | grep -c src/collocation.cpp
ninja -C by-FetchContent -n linked | grep -c src/collocation.cpp
# shellcheck disable=SC2046
by_flags $(PKG_CONFIG_PATH=deb/usr/share/pkgconfig pkg-config --cflags marcher)
by_flags -Isource/include -I"$(pkg-config --variable=prefix eigen3)/include/eigen3"
