// Everything that looks at the whole problem: the certificate, and which features matter next.
#pragma once

#include "ogl/path/working_set.hpp"
#include "ogl/screening/ball.hpp"

namespace ogl {

inline constexpr double kStrictness = 1e-12;  // the proof of a discard needs strict inequalities

class Certifier {
 public:
  virtual ~Certifier() = default;
  Certifier(const Certifier&) = delete;
  Certifier& operator=(const Certifier&) = delete;

  // The latest certificate, which `ball_centre`, `discard` and `candidates` start from.
  const Certificate& certificate() const { return certificate_; }
  virtual void certify_null(double lambda) = 0;

  // The gap that the working set's iterate has on the reduced problem.
  double reduced_gap(const WorkingSet& set, double lambda);

  // Follows `reduced_gap`, and extends its proof to the whole problem. If the gap then exceeds
  // `target`, returns up to about `most` features outside the set that stand in the way.
  // Correlations may be estimated from residuals within `staleness`.
  virtual IdList certify(const WorkingSet& set, double target, double staleness, Index most) = 0;

  virtual Vector ball_centre(const Ball& ball) const = 0;

  // The safe rule of `auto`. It bounds each correlation over the ball, and discards a set of
  // features whose bounds the terms wholly within it can cover: zeroing it would lower the
  // objective.
  virtual Mask discard(const Ball& ball) = 0;
  // Whether `certify` and `candidates` can do without that, and are then no slower.
  virtual bool discard_is_optional() const { return false; }

  // Up to about `most` zero features that survived `discard` and would enter if the dual point
  // stayed where it is while the weights shrank to `level` times their size.
  virtual IdList candidates(const WorkingSet& set, double level, Index most) = 0;

 protected:
  explicit Certifier(const Problem& problem) : problem_(problem) {}

  const Problem& problem_;
  Certificate certificate_;
  // What `reduced_gap` leaves:
  Certificate pending_;
  Vector set_correlation_, set_ridge_;  // the ridge takes the second from the first
  double misfit_ = 0;
};

// For any penalty. It shares the correlations out with Cover.
std::unique_ptr<Certifier> cover_certifier(const Problem& problem);
// For groups that do not overlap, as in the latent model. It keeps numbers for each
// distinct column and each term, and none for a copy.
std::unique_ptr<Certifier> term_certifier(const Problem& problem);
// Whichever of the two has less to do.
std::unique_ptr<Certifier> cheapest_certifier(const Problem& problem);

}  // namespace ogl
