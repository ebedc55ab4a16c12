// The screening rules of Lee and Xing: GDPP, OLS (Algorithm 1) and SOLS (Algorithm 2).
//
// Why they are safe: zeroing a group g also zeroes every term that lies inside it. If those terms
// can take so much of c_g = X_g' theta* that less than w_g is left, zeroing g would lower the
// objective, so it is zero at the optimum. Over a ball of radius rho, what is left moves by at most
// ||X_g||_F rho. The rules differ in the terms that they use: none, subgroups and l1, or l1 alone.
#pragma once

#include <optional>

#include "ogl/problem/problem.hpp"

namespace ogl {

enum class Rule : std::uint8_t { kGdpp, kOls, kSols };

struct Discards {
  Mask features;  // in a discarded group, discarded alone, or kept out of the model
  Mask groups;    // passed their own test
};

class Screener {
 public:
  // With a `window`, OLS looks for subgroups only that far ahead, as the paper does.
  Screener(const Problem& problem, Rule rule, std::optional<Index> window = {});

  // For the ball of this radius whose centre has these correlations.
  Discards operator()(const Vector& centre, double radius) const;

 private:
  double squares_left(Id g, const Vector& centre) const;

  const Problem& problem_;
  Rule rule_;
  bool windowed_;
  Vector frobenius_;
  Lists window_features_, window_groups_;  // per group, the terms inside it that its window reaches
  const Lists* subgroups_ = nullptr;
};

// Screens for `lambda` from any coefficients at `previous_lambda`, however rough.
Discards screen(const Problem& problem, const Screener& screener, double lambda,
                double previous_lambda, const Vector& previous_beta);

}  // namespace ogl
