#include "ogl/path/trend.hpp"

namespace ogl {

void Trend::extrapolate(Subproblem& set, double from, double to) {
  constexpr double kFarthest = 2;  // times the last step; a longer one would overshoot
  const double reach = (to - from) / (from - earlier_lambda_);
  const bool regular = earlier_lambda_ > 0 && reach > 0 && reach < kFarthest;
  const Vector& beta = set.iterate.beta;
  for (Index k = 0; regular && k < beta.size(); ++k) {
    if (beta[k] == 0) continue;
    const double guess = beta[k] + reach * (beta[k] - earlier_[set.features()[k]]);
    // An l1 term would hold the feature at zero rather than let it change its sign.
    set.iterate.anchor[k] = set.penalty().l1[k] > 0 && guess * beta[k] < 0 ? 0 : guess;
  }
  earlier_(support_).setZero();
  support_.assign(set.features().begin(), set.features().end());
  earlier_(support_) = beta;
  earlier_lambda_ = from;
}

}  // namespace ogl
