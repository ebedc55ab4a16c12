// A quadratic that stands in for the loss on a working set of linked columns.
//
// Its value and gradient are exact at its centre. Its Hessian starts as the blocks of the Gram
// matrix, and learns the rest from the steps that are taken, as in BFGS. A product with it costs
// nothing in proportion to the samples.
#pragma once

#include <deque>
#include <optional>

#include "ogl/design/view.hpp"
#include "ogl/penalty/groups.hpp"

namespace ogl {

// From positions in one list of features to those in another.
struct Matching {
  Matching(Ids before, Ids after);
  Vector carried(const Vector& values) const;  // with zeros for what is `added`

  IdList from, to, added;
};

// A fit of some of these columns. The loss's curvature along it is about its mean.
Vector probe_fit(const Design& design, Ids columns);
// That curvature, or `otherwise` if it is not a positive number.
double curvature_along(const Vector& probe, const Curvature& curvature, double otherwise);

class Surrogate {
 public:
  // The design must be or stack a View. It and the norms of its columns must outlive this.
  Surrogate(const Design& design, const Vector& norms) : design_(design), norms_(norms) {}

  // Vectors are from now on by position among these columns.
  void arrange(Ids features);
  // Scales the blocks to this curvature of the loss.
  void calibrate(const Curvature& curvature);
  // The gradient rose by `change` along `step`.
  void learn(const Vector& step, const Vector& change);
  void centre(const Vector& beta, double value, const Vector& correlation);

  Vector times(const Vector& v) const;  // the Hessian
  // The quadratic's value and correlation at zero.
  double null_value() const { return null_value_; }
  const Vector& null_correlation() const { return null_correlation_; }

  double scale() const { return scale_; }
  const Lists& blocks() const { return blocks_; }  // of positions
  // Of the first Hessian, for two positions of that block.
  double entry(Index block, Id a, Id b) const;

 private:
  struct Lesson {
    Vector step, miss;  // the second is what the blocks fell short by
  };
  Vector block_times(const Vector& v) const;
  void absorb(const Lesson& lesson);

  const Design& design_;
  const Vector& norms_;
  IdList features_, slots_;  // a slot is a row of `gram_` times the outputs, plus the output
  LinkedGram gram_;
  Lists blocks_;
  Vector probe_;  // a fit of some columns, or empty until it is needed
  double scale_ = 1;
  std::deque<Lesson> lessons_;
  Eigen::MatrixXf updates_;  // g and l in turn: the Hessian gains g g' and loses l l'
  Index n_updates_ = 0;
  double null_value_ = 0;
  Vector null_correlation_;
};

}  // namespace ogl
