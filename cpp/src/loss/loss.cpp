#include "ogl/loss/loss.hpp"

#include <stdexcept>

namespace ogl {

std::unique_ptr<Loss> make_loss(const std::string& name, Response response) {
  const Index samples = response.y.size();
  if (response.root_weights.size() == 0) response.root_weights = Vector::Ones(samples);
  if (response.basis.cols() == 0) response.basis.resize(samples, 0);
  if (response.root_weights.size() != samples || response.basis.rows() != samples) {
    throw std::invalid_argument("the weights and covariates need one row for each sample");
  }
  if (name == "squared") return squared_loss(std::move(response));
  if (name == "logistic") return logistic_loss(std::move(response));
  throw std::invalid_argument("unknown loss: " + name);
}

}  // namespace ogl
