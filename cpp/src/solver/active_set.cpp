// The lasso with a quadratic loss. Once the signs are known it is one linear system, and from one
// lambda to the next few of them change. So one Cholesky factor serves the whole path.
#include <unordered_map>

#include "ogl/kernels/parallel.hpp"
#include "ogl/solver/active_set/growing_factor.hpp"
#include "ogl/solver/inner_solver.hpp"
#include "ogl/solver/smooth.hpp"
#include "ogl/solver/terms.hpp"

namespace ogl {
namespace {

constexpr Index kMostFeatures = 6000;  // bounds the memory
// Of a column's squared norm. Along a dependence it makes the step long but finite, and the first
// coefficient to reach zero ends it.
constexpr double kFactorRidge = 1e-11;
constexpr Index kMostIdleRounds = 20;  // that fail to halve the gap
constexpr double kUsualRounds = 2, kUsualSolves = 4;

bool is_lasso(const Subproblem& set) {
  return set.in_blocks() && set.penalty().groups() == 0 && set.problem().loss.quadratic() &&
         set.size() <= kMostFeatures;
}

class ActiveSet final : public InnerSolver {
 public:
  bool solve(Subproblem& set, const Goal& goal) override {
    if (!is_lasso(set)) return false;
    const Terms terms(set);
    Smooth smooth(set, goal.lambda, true);
    Vector beta = set.iterate.beta, signs = beta.cwiseSign();
    const Vector bounds = goal.lambda * set.penalty().l1;
    follow(set);
    double best = std::numeric_limits<double>::infinity();
    for (Index round = 0, idle = 0; idle <= kMostIdleRounds; ++round, ++idle) {
      smooth.move_to(beta, smooth.image(beta));
      const Vector& correlation = smooth.correlation();
      const Accuracy found = terms.leave(set, beta, correlation, goal.lambda, smooth.value());
      const bool reached = found.gap <= goal.gap && found.error <= goal.most_error(set);
      if (reached || goal.iterations <= 0) return reached;
      --goal.iterations;
      if (found.gap < best / 2) idle = 0;
      best = std::min(best, found.gap);
      // Until the others have moved to the new lambda, many only seem to pass their bounds.
      for (Index k = 0; round > 0 && k < beta.size(); ++k) {
        if (beta[k] == 0 && std::abs(correlation[k]) > bounds[k])
          signs[k] = std::copysign(1.0, correlation[k]);
      }
      hold(set, signs);
      settle(pick(correlation - bounds.cwiseProduct(signs), active_), signs, beta);
      signs = beta.cwiseSign();
    }
    forget();
    return false;
  }

  double cost(const Subproblem& set) const override {
    if (!is_lasso(set)) return std::numeric_limits<double>::infinity();
    const auto n = static_cast<double>(set.size());
    const auto column = static_cast<double>(set.design().column_cost());
    return kUsualRounds * n * std::min(n, 2 * column) + kUsualSolves * n * n;
  }

  void forget() override {
    factor_ = {};
    features_.clear();
  }

 private:
  // Finds the factor's features in the subproblem, which has changed since the last call.
  void follow(const Subproblem& set) {
    std::unordered_map<Id, Id> positions;
    for (Id k = 0; k < set.size(); ++k) positions[set.features()[k]] = k;
    active_.clear();
    for (const Id j : features_) active_.push_back(positions.contains(j) ? positions[j] : -1);
  }

  void release(Index place) {
    factor_.remove(place);
    active_.erase(active_.begin() + place);
    features_.erase(features_.begin() + place);
  }

  // Makes the factor that of the features which have a sign.
  void hold(Subproblem& set, Vector signs) {
    for (Index place = length(active_) - 1; place >= 0; --place) {
      if (active_[place] < 0 || std::exchange(signs[active_[place]], 0) == 0) release(place);
    }
    const IdList added = Nonzeros(first_ids(set.size()), signs).columns;
    active_.insert(active_.end(), added.begin(), added.end());
    if (!set.gram.started()) set.gram.reset(set.problem().null.curvature);
    set.gram.ensure(active_, set.design(), set.columns());
    Matrix products(length(active_), length(added));
    Vector ridge(length(added));
    for (Index k = 0; k < products.cols(); ++k) {
      const double* row = set.gram.row(added[k]);
      for (Index i = 0; i < products.rows(); ++i) products(i, k) = row[set.gram.slot(active_[i])];
      features_.push_back(set.features()[added[k]]);
      ridge[k] = kFactorRidge * square(set.problem().norms[features_.back()]);
    }
    factor_.append(std::move(products), ridge);
  }

  // Minimises with the signs held. A coefficient that reaches zero on the way stays there.
  void settle(Vector pull, const Vector& signs, Vector& beta) {
    for (double reach = 0; reach < 1;) {
      check_interrupt();
      Vector step = pull;
      factor_.solve(step);
      const auto room = [&](Index place) {
        const Id k = active_[place];
        return step[place] * signs[k] < 0 ? std::abs(beta[k] / step[place]) : 2;
      };
      reach = 1;
      for (Index place = 0; place < step.size(); ++place) reach = std::min(reach, room(place));
      IdList staying;
      for (Id place = static_cast<Id>(step.size()) - 1; place >= 0; --place) {
        if (room(place) <= reach) {
          beta[active_[place]] = 0;
          release(place);
        } else {
          beta[active_[place]] += reach * step[place];
          staying.push_back(place);
        }
      }
      std::ranges::reverse(staying);
      pull = (1 - reach) * pick(pull, staying);
    }
  }

  GrowingFactor factor_;
  IdList features_, active_;  // its unknowns, and their positions in the subproblem
};

}  // namespace

std::unique_ptr<InnerSolver> active_set_solver() { return std::make_unique<ActiveSet>(); }

}  // namespace ogl
