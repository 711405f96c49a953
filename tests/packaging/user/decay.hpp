#pragma once

#include <marcher/marcher.hpp>

marcher::Solution<Eigen::Vector2d> decay(double end_time);
