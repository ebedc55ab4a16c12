// From a trial to the subproblem's iterate, with exact zeros and a split.
#pragma once

#include "ogl/solver/multipliers/trials.hpp"

namespace ogl {

// How far any group's load, its size over its bound, is from where it belongs.
double greatest_error(const RidgeForm& form, const Trial& trial, const Vector& loads);

// With the last, the goal would be reached, if the barrier let the zeros be rounded.
enum class Outcome : std::uint8_t { kReached, kNotReached, kBarrierTooHigh };

// Evaluates the `anchor` exactly, and makes it the iterate's. It is the trial's coefficients, or
// next to them. The solution is the anchor, but zero wherever those are zero or of the other sign.
Outcome leave_solution(Subproblem& set, const RidgeForm& form, const Trial& trial,
                       const Vector& anchor, const Goal& goal);

}  // namespace ogl
