#include "bindings.hpp"
#include "ogl/path/model.hpp"
#include "ogl/path/path.hpp"
#include "ogl/penalty/prox.hpp"

namespace ogl::bindings {
namespace {

// A solver, with what it has found so far.
struct Path {
  Path(const Model& model_, Settings settings, int threads_)
      : model(model_), solver(model.problem(), settings), threads(threads_) {}

  Solution solve(double lambda) {
    Solution solution = solver.solve(lambda);
    solution.discarded = model.to_features(std::move(solution.discarded));
    estimates.push_back({solution.support, solution.values, solution.certificate.offset});
    return solution;
  }

  const Model& model;
  PathSolver solver;
  int threads;
  std::vector<Estimate> estimates;
};

// In the order that SciPy takes them.
py::tuple to_csr(const SparseRows& rows) {
  return py::make_tuple(to_array(rows.values), to_array(rows.places.items),
                        to_array(rows.places.starts));
}

void bind_groups(py::module_& module) {
  py::class_<Groups>(module, "Groups")
      .def(py::init([](Index features, const Contiguous<Index>& starts,
                       const Contiguous<Id>& members, Vector weights) {
        Lists lists{{view(starts).begin(), view(starts).end()},
                    {view(members).begin(), view(members).end()}};
        return std::make_unique<Groups>(features, std::move(lists), std::move(weights));
      }));
  module.def("prox", [](const Vector& v, const Groups& groups, const Vector& l1, double lambda) {
    if (v.size() != groups.features()) throw std::invalid_argument("v has the wrong length");
    return released(0, [&] { return exact_prox(Penalty(groups, l1), v, lambda); });
  });
}

void bind_model(py::module_& module) {
  py::enum_<Rule>(module, "Rule")
      .value("gdpp", Rule::kGdpp)
      .value("ols", Rule::kOls)
      .value("sols", Rule::kSols);
  py::class_<Features>(module, "Features").def(py::init<Vector, Vector, Vector, IdList, Matrix>());
  py::class_<Model>(module, "Model")
      .def(py::init([](const Design& raw, const Groups& groups, Features features, bool latent,
                       const std::string& loss, Vector y, Vector root_weights, Matrix basis,
                       int threads) {
             return released(threads, [&] {
               Response response{std::move(y), std::move(root_weights), std::move(basis)};
               return std::make_unique<Model>(raw, groups, std::move(features), latent, loss,
                                              std::move(response));
             });
           }),
           py::keep_alive<1, 2>(), py::keep_alive<1, 3>())
      .def_property_readonly("null_objective",
                             [](const Model& m) { return m.problem().null.value; })
      .def("lambda_prime",
           [](const Model& m, double ratio) {
             return released(0, [&] { return lambda_prime(m.problem(), ratio); });
           })
      .def("screen", [](const Model& m, Rule rule, std::optional<Index> window, double lambda,
                        double previous_lambda, const Vector& previous_coef) {
        const Discards discards = released(0, [&] {
          const Screener screener(m.problem(), rule, window);
          return screen(m.problem(), screener, lambda, previous_lambda,
                        m.to_columns(previous_coef));
        });
        return std::pair(to_flags(m.to_features(discards.features)), to_flags(discards.groups));
      });
}

void bind_solution(py::module_& module) {
  using S = const Solution&;
  py::class_<Solution>(module, "Solution")
      .def_property_readonly("support", [](S s) { return to_array(s.support); })
      .def("take_discarded", [](Solution& s) { return to_flags(std::exchange(s.discarded, {})); })
      .def_property_readonly("objective", [](S s) { return s.certificate.objective(); })
      .def_property_readonly("gap", [](S s) { return s.certificate.gap; })
      .def_property_readonly("dual_point", [](S s) { return s.certificate.dual_point(); })
      .def_readonly("converged", &Solution::converged)
      .def_readonly("iterations", &Solution::iterations)
      .def_readonly("screen_seconds", &Solution::screen_seconds)
      .def_readonly("solve_seconds", &Solution::solve_seconds);
}

void bind_path(py::module_& module) {
  py::class_<Path>(module, "Path")
      .def(py::init([](const Model& model, bool working_sets, std::optional<Rule> rule,
                       std::optional<Index> window, double tol, Index max_iter, int threads) {
             return std::make_unique<Path>(
                 model, Settings{working_sets, rule, window, tol, max_iter}, threads);
           }),
           py::keep_alive<1, 2>())
      .def("lambda_max",
           [](Path& p) { return released(p.threads, [&] { return p.solver.lambda_max(); }); })
      .def("warm_start",
           [](Path& p, const Vector& coef) {
             released(p.threads, [&] { p.solver.warm_start(p.model.to_columns(coef)); });
           })
      .def("solve",
           [](Path& p, double lambda) {
             return released(p.threads, [&] { return p.solve(lambda); });
           })
      .def("coefficients", [](const Path& p) {
        const Coefficients found =
            released(p.threads, [&] { return p.model.coefficients(p.estimates); });
        return py::make_tuple(to_csr(found.features), to_csr(found.groups), found.unpenalised);
      });
}

}  // namespace

void bind_solver(py::module_& module) {
  bind_groups(module);
  bind_model(module);
  bind_solution(module);
  bind_path(module);
}

}  // namespace ogl::bindings
