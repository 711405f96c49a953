#pragma once

#include <marcher/marcher.hpp>

marcher::Solution<Eigen::Vector2d> solve_decay(double end_time);
