#!/usr/bin/env bash
# For the commonest mistakes, the compiler's first error is the one that docs/failures.md explains.
# $1 is the compiler, and $2 the folder of Eigen.
set -euo pipefail
flags=(-std=c++20 -I "$(dirname "$(readlink -f "${BASH_SOURCE[0]}")")/../../include" -isystem "$2")
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
echo '#include <marcher/marcher.hpp>' >all.hpp
"$1" "${flags[@]}" -x c++-header all.hpp -o all.hpp.gch

while IFS='|' read -r expected members arguments; do
  cat >mistake.cpp <<TEXT
using namespace marcher;
const Eigen::Vector2d y0s[]{{1, 0}};
const auto& start = y0s[0];
struct Model { $members };
const auto run = $arguments;
TEXT
  if "$1" "${flags[@]}" -include all.hpp -fsyntax-only -Wfatal-errors mistake.cpp 2>printed ||
    ! grep -m 1 'error' printed | grep -Eq "$expected"; then
    echo "expected '$expected' for: $members $arguments"
    cat printed
    exit 1
  fi
done <<'END'
a problem is a callable|void rsh(auto, const auto& y, auto& f) const { f = y; }|solve(Model{}, start, {0, 1})
Check the const|void rhs(auto, const auto& y, auto& f) { f = y; }|solve(Model{}, start, {0, 1})
a problem is a callable|auto rhs(double, const Eigen::Vector2d& y) const { return y; }|solve(Model{}, start, {0, 1})
start is an Eigen column vector|void rhs(auto, const auto& y, auto& f) const { f = y; }|solve(Model{}, std::vector{1.0}, {0, 1})
mass\(\) must be a const|void rhs(auto, const auto& y, auto& f) const { f = y; } auto mass() { return start; }|solve(Model{}, start, {0, 1}, Euler{})
in place of rhs|void rhs(auto, const auto& y, auto& f) { f = y; } auto energy(const auto& y) const { return y[0] * y[1]; }|solve(Model{}, start, {0, 1}, Euler{})
in place of rhs|void residual(auto, const auto& y, const auto& p, auto& r) { r = y + p; } auto energy(const auto& y) const { return y[0] * y[1]; }|solve(Model{}, start, {0, 1}, Euler{})
in place of rhs|void rhs(double, const Eigen::VectorXd& y, Eigen::VectorXd& f) const { f = y; } auto energy(const auto& y) const { return y[0] * y[1]; }|solve(Model{}, start, {0, 1}, Euler{})
in place of rhs|void rhs(auto, const Eigen::Vector2d& y, Eigen::Vector2d& f) const { f = y; } auto energy(const auto& y) const { return y[0] * y[1]; }|solve(Model{}, Eigen::VectorXd(start), {0, 1}, Euler{})
force must be a const|void force(double, const auto& q, auto& f) { f = q; } auto potential(const auto& q) const { return q[0] * q[1]; }|solve(Model{}, Motion{start, start}, {0, 1}, Euler{})
potential.* must be a const|auto potential(const auto& q) { return q[0] * q[1]; }|equilibrium(Model{}, start)
cannot change a const problem|void rhs(auto, const auto& y, auto& f) const { f = y; } void on_accepted_step(double, const auto&) {}|[](const Model& model) { return solve(std::ref(model), start, {0, 1}, Euler{}); }({})
cannot change a const field|static constexpr int order = 1; void rhs(auto, const auto& y, auto& f) const { f = y; } void on_accepted_step(double, const auto&) {}|[](const Model& model) { return solve(CoupledFields{std::ref(model)}, FieldValues{start}, {0, 1}, Euler{}); }({})
explicit method needs rhs|void residual(auto, const auto& y, const auto& p, auto& r) const { r = y + p; }|solve(Model{}, start, {0, 1}, Rk4{})
need a second-order problem|void rhs(auto, const auto& y, auto& f) const { f = y; }|solve(Model{}, start, {0, 1}, Verlet{})
no matching function.*sin|void rhs(auto, const auto& y, auto& f) const { f[0] = f[1] = std::sin(y[0]); }|solve(Model{}, start, {0, 1}, Rodas4{})
no matching function.*max|auto potential(const auto& q) const { return std::max(q[0] - 1, 0.0); }|solve(Model{}, Motion{start, start}, {0, 1}, Verlet{})
loss_gradient takes Radau|auto final(auto, const auto& y, const auto&) const { return y[0]; }|loss_gradient([](const auto& p) { return [p](auto, const auto&, auto& f) { f = p; }; }, Member{start, start}, {0, 1}, Model{}, Bdf{})
outermost wrapper|void rhs(auto, const auto& y, auto& f) const { f = y; }|solve(with_differences(any_index(Model{})), start, {0, 1})
cannot branch|void rhs(auto, const auto& y, auto& f) const { f[0] = f[1] = y[0] > 0 ? 1 : 2; }|solve_ensemble(with_lanes(Model{}), y0s, {0, 1}, Tsitouras5{})
END
