#include "ogl/kernels/parallel.hpp"
#include "ogl/solver/anderson.hpp"
#include "ogl/solver/descent/blocks.hpp"

namespace ogl {
namespace {

// A block's Hessian may be off by this factor along a step. Below 2, every step
// that passes descends.
constexpr double kMostMisjudged = 1.7;
constexpr double kRounding = 1e-13;  // of the objective: a smaller increase is rounding

class Sweeps {
 public:
  Sweeps(const Blocks& blocks, const Vector& beta, const LossPoint& point)
      : blocks_(blocks),
        terms_(blocks.terms),
        point_(point),
        quadratic_(blocks.set.problem().loss.quadratic()),
        norms_(pick(blocks.set.problem().norms, terms_.features.items)),
        move_{beta, Vector::Zero(point.residual.size())},
        residual_(point.residual),
        correlation_(beta.size()),
        step_(beta.size()),
        anderson_(beta.size(), beta.size() + residual_.size()) {}

  Swept run(double wanted, Index most) {
    for (Index done = 1;; ++done) {
      check_interrupt();
      double misfit = 0;
      for (Index g = 0; g < terms_.size(); ++g) misfit = std::max(misfit, visit(g));
      if (waiting_ != nullptr) std::exchange(waiting_, nullptr)->add_held(residual_);
      if (quadratic_) move_.change = point_.residual - residual_;
      accelerate();
      if (misfit <= wanted || done >= most) return {std::move(move_), done, misfit};
    }
  }

 private:
  // Returns the group's misfit before its step.
  double visit(Index g) {
    auto beta = terms_.part(move_.beta, g), correlation = terms_.part(correlation_, g),
         step = terms_.part(step_, g);
    Block& block = *blocks_.each[g];
    block.correlate(residual_, correlation, std::exchange(waiting_, nullptr));
    correlation += terms_.part(blocks_.correction, g);
    step.setZero();
    const double bound = blocks_.bounds[g], size = beta.norm();
    const double misfit =
        size > 0 ? (correlation / bound - beta / size).norm() : correlation.norm() / bound - 1;
    if (misfit <= 0) return 0;
    if (!block.hessian.modelled()) model(g);
    if (quadratic_) {
      block.hessian.minimise(beta, correlation, bound, step);
      block.hold(-step);
      waiting_ = &block;
    } else {
      step_with_curvature(g);
    }
    beta += step;
    return misfit;
  }

  void model(Index g) {
    blocks_.each[g]->model(blocks_.set.design(), terms_.columns[g], point_.curvature);
  }

  // The block's Hessian is that of an earlier curvature. If it misjudges the step, it is scaled,
  // and if that does not help, made again. A step that is still too long is shortened.
  void step_with_curvature(Index g) {
    Block& block = *blocks_.each[g];
    auto step = terms_.part(step_, g);
    for (int attempt = 0;; ++attempt) {
      const double expected = block.hessian.minimise(
          terms_.part(move_.beta, g), terms_.part(correlation_, g), blocks_.bounds[g], step);
      image_.setZero(residual_.size());
      block.add(step, image_);
      const Vector bent = point_.curvature.times(image_);
      const double ratio = image_.dot(bent) / expected;
      if (attempt == 2 || !(ratio > kMostMisjudged || 1 > kMostMisjudged * ratio)) {
        const double share = ratio > kMostMisjudged ? 1 / ratio : 1;
        step *= share;
        move_.change += share * image_;
        residual_ -= share * bent;
        return;
      }
      if (attempt == 1 || !block.hessian.scale(ratio)) {
        model(g);
        attempt = 1;
      }
    }
  }

  double model_value(const Move& move, const Vector& residual) const {
    return point_.value - move.change.dot(point_.residual + residual) / 2 -
           blocks_.correction.dot(move.beta) + blocks_.penalty(move.beta);
  }

  void accelerate() {
    Vector state(step_.size() + residual_.size());
    state << move_.beta, move_.change;
    anderson_.remember(step_.cwiseProduct(norms_), state);
    if (!anderson_.mix(state)) return;
    Move mixed{state.head(step_.size()), state.tail(residual_.size())};
    Vector residual =
        point_.residual - (quadratic_ ? mixed.change : point_.curvature.times(mixed.change));
    if (!(model_value(mixed, residual) <= (1 + kRounding) * model_value(move_, residual_))) return;
    move_ = std::move(mixed);
    residual_.swap(residual);
  }

  const Blocks& blocks_;
  const Terms& terms_;
  const LossPoint& point_;
  bool quadratic_;
  Vector norms_;
  Move move_;
  Vector residual_;                    // of the model, after that move
  Vector correlation_, step_, image_;  // room for the work
  Anderson anderson_;
  const Block* waiting_ = nullptr;  // holds a step that the residual does not have yet
};

}  // namespace

Swept sweep(const Blocks& blocks, const Vector& beta, const LossPoint& point, double misfit,
            Index most) {
  return Sweeps(blocks, beta, point).run(misfit, most);
}

}  // namespace ogl
