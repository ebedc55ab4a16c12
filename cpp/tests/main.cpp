#include <iostream>
#include <map>

#include "testing.hpp"

namespace ogl::testing {
namespace {

auto& registry() {
  static std::map<std::string, std::map<std::string, std::function<void()>>> tests;
  return tests;
}

}  // namespace

bool add_test(const std::string& suite, const std::string& name, std::function<void()> body) {
  return registry()[suite].emplace(name, std::move(body)).second;
}

Matrix gaussian(Index rows, Index cols, std::mt19937& random) {
  std::normal_distribution<double> normal;
  Matrix out(rows, cols);
  for (Index k = 0; k < out.size(); ++k) out.data()[k] = normal(random);
  return out;
}

std::unique_ptr<Groups> make_groups(Index features, const std::vector<IdList>& lists,
                                    Vector weights) {
  Lists members;
  Vector roots(length(lists));
  for (const IdList& list : lists) {
    roots[members.size()] = std::sqrt(static_cast<double>(list.size()));
    members.items.insert(members.items.end(), list.begin(), list.end());
    members.close();
  }
  return std::make_unique<Groups>(features, members, weights.size() > 0 ? weights : roots);
}

std::unique_ptr<Groups> random_groups(Index features, std::mt19937& random) {
  std::vector<IdList> lists;
  for (Id first = 0; first < features; first += 3) {
    IdList list;
    for (Id j = 0; j < features; ++j) {
      if ((j >= first && j < first + 3) || random() % features == 0) list.push_back(j);
    }
    lists.push_back(list);
    if (random() % 2 == 0) lists.emplace_back(list.begin(), list.begin() + (length(list) + 1) / 2);
  }
  return make_groups(features, lists);
}

Example random_example(unsigned seed, const std::string& loss) {
  std::mt19937 random(seed);
  const Matrix x = gaussian(seed % 3 == 0 ? 120 : 20, 30, random);
  Vector y = x.leftCols(3).rowwise().sum() + gaussian(x.rows(), 1, random) / 2;
  if (loss == "logistic") y = (y.array() > 0).cast<double>();
  return {x, y, random_groups(x.cols(), random), seed % 2 == 0 ? 1.0 : 0.0, loss};
}

Vector dense(const Solution& solution, Index features) {
  Vector beta = Vector::Zero(features);
  for (Index k = 0; k < solution.values.size(); ++k) beta[solution.support[k]] = solution.values[k];
  return beta;
}

}  // namespace ogl::testing

int main(int count, char** arguments) {
  int ran = 0, failed = 0;
  for (const auto& [suite, tests] : ogl::testing::registry()) {
    if (count > 1 && suite != arguments[1]) continue;
    for (const auto& [name, body] : tests) {
      ++ran;
      try {
        body();
      } catch (const std::exception& error) {
        ++failed;
        std::cout << name << ": " << error.what() << '\n';
      }
    }
  }
  std::cout << ran - failed << " passed, " << failed << " failed\n";
  return ran > 0 && failed == 0 ? 0 : 1;
}
