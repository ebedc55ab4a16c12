// Everything that looks at the whole problem: the certificate, and which features matter next.
#pragma once

#include "ogl/path/working_set.hpp"
#include "ogl/penalty/cover.hpp"
#include "ogl/screening/ball.hpp"
#include "ogl/screening/correlations.hpp"

namespace ogl {

class Certifier {
 public:
  explicit Certifier(const Problem& problem);

  // The latest certificate, which `ball_centre`, `discard` and `candidates` start from.
  const Certificate& certificate() const { return certificate_; }
  void certify_null(double lambda);

  // The gap that the working set's iterate has on the reduced problem.
  double reduced_gap(const WorkingSet& set, double lambda);

  // Follows `reduced_gap`, and extends its proof to the whole problem. If the gap then exceeds
  // `target`, returns up to about `most` features outside the set that stand in the way.
  // Correlations may be estimated from residuals within `staleness`.
  IdList certify(const WorkingSet& set, double target, double staleness, Index most);

  Vector ball_centre(const Ball& ball) const;

  // The safe rule of `auto`. It bounds each correlation over the ball, and discards the largest set
  // that Cover::peel can set aside: the terms that cover it lie wholly within it, so zeroing it
  // would lower the objective.
  Mask discard(const Ball& ball);

  // Up to about `most` zero features that survived `discard` and would enter if the dual point
  // stayed where it is while the weights shrank to `level` times their size.
  IdList candidates(const WorkingSet& set, double level, Index most);

 private:
  void peel_outside(const WorkingSet& set);
  void update_correlations(const WorkingSet& set, double staleness);
  IdList most_wanted(Index most) const;

  const Problem& problem_;
  Correlations correlations_;
  Cover cover_;
  Certificate certificate_, pending_;
  LossPoint point_;
  Vector set_correlation_;
  IdList survivors_;
  double misfit_ = 0;
  Index scattered_ = 0;  // columns read one by one since the last full pass
};

}  // namespace ogl
