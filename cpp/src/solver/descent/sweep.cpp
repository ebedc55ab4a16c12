#include "ogl/kernels/parallel.hpp"
#include "ogl/solver/anderson.hpp"
#include "ogl/solver/descent/blocks.hpp"

namespace ogl {
namespace {

// A block's Hessian may be off by this factor along a step. Below 2, every step
// that passes descends.
constexpr double kMostMisjudged = 1.7;
constexpr Index kLeastShared = 1 << 13;  // entries in a block that pay for a meeting of threads
constexpr double kRounding = 1e-13;      // of the objective: a smaller increase is rounding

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
    if (quadratic_) model_new_blocks();
    for (Index done = 1;; ++done) {
      check_interrupt();
      const double misfit = quadratic_ ? sweep_quadratic() : sweep_curved();
      accelerate();
      if (misfit <= wanted || done >= most) return {std::move(move_), done, misfit};
    }
  }

 private:
  // Mends the group's correlations, and returns their misfit.
  double misfit_of(Index g, const Eigen::Ref<const Vector>& beta,
                   Eigen::Ref<Vector> correlation) const {
    correlation += terms_.part(blocks_.correction, g);
    const double bound = blocks_.bounds[g], size = beta.norm();
    return size > 0 ? (correlation / bound - beta / size).norm() : correlation.norm() / bound - 1;
  }

  // These return the greatest misfit of a group before its step. Here each thread has rows of its
  // own, and they meet once for a group: all work its step out, which is faster than to be told.
  double sweep_quadratic() {
    const Block& first = *blocks_.each.front();
    const bool shares =
        first.rows() * step_.size() >= kLeastShared * terms_.size() &&
        std::ranges::all_of(blocks_.each, [&](auto it) { return it->rows() == first.rows(); });
    double greatest = 0;
    Vector stepped;
    in_lockstep(shares ? first.runs() : 1, [&](Member& member) {
      Vector correlations(step_.size()), steps = Vector::Zero(step_.size());
      double worst = 0;
      for (Index g = 0; g < terms_.size(); ++g) {
        Block& block = *blocks_.each[g];
        const auto [begin, end] = member.share(block.runs());
        const auto beta = terms_.part(move_.beta, g);
        auto correlation = terms_.part(correlations, g), step = terms_.part(steps, g);
        block.correlate_runs(begin, end, residual_);
        member.meet();
        block.sum_runs(correlation);
        const double misfit = misfit_of(g, beta, correlation);
        if (misfit <= 0) continue;
        worst = std::max(worst, misfit);
        block.hessian.minimise(beta, correlation, blocks_.bounds[g], step);
        block.add_runs(begin, end, -step, residual_.data());
      }
      if (!member.leads()) return;
      greatest = worst;
      stepped = std::move(steps);
    });
    step_.swap(stepped);
    move_.beta += step_;
    move_.change = point_.residual - residual_;
    return greatest;
  }

  double sweep_curved() {
    double greatest = 0;
    step_.setZero();
    for (Index g = 0; g < terms_.size(); ++g) {
      auto beta = terms_.part(move_.beta, g), correlation = terms_.part(correlation_, g);
      blocks_.each[g]->correlate(residual_, correlation);
      const double misfit = misfit_of(g, beta, correlation);
      if (misfit <= 0) continue;
      greatest = std::max(greatest, misfit);
      if (!blocks_.each[g]->hessian.modelled()) model(g);
      step_with_curvature(g);
      beta += terms_.part(step_, g);
    }
    return greatest;
  }

  void model_new_blocks() {
    IdList fresh = first_ids(terms_.size());
    std::erase_if(fresh, [&](Id g) { return blocks_.each[g]->hessian.modelled(); });
    const Index size = step_.size() / terms_.size();
    parallel_for(length(fresh), residual_.size() * size * size, 1, [&](Index begin, Index end) {
      for (Index k = begin; k < end; ++k) model(fresh[k]);
    });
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
};

}  // namespace

Swept sweep(const Blocks& blocks, const Vector& beta, const LossPoint& point, double misfit,
            Index most) {
  return Sweeps(blocks, beta, point).run(misfit, most);
}

}  // namespace ogl
