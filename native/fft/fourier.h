#pragma once

#include <mutex>
#include <vector>

namespace resolvent {

// Held while FFTW makes or destroys a plan; only running one is safe beside other threads.
std::mutex& plannerMutex();

// yₖ = x₀ + (−1)ᵏ xₙ + 2 Σⱼ xⱼ cos(πjk/n), for the n + 1 values of x.
std::vector<double> cosineTransform(std::vector<double> x);

}  // namespace resolvent
