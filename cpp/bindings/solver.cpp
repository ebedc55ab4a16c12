#include "bindings.hpp"
#include "ogl/design/view.hpp"
#include "ogl/path/path.hpp"
#include "ogl/penalty/prox.hpp"

namespace ogl::bindings {
namespace {

// A Problem, with the view and the loss that it points to.
struct Model {
  Model(const Design& raw, const Groups& groups, Vector l1, Vector norms, Transform transform,
        const std::string& loss_name, Vector y, int threads_)
      : loss(make_loss(loss_name, {std::move(y), transform.root_weights, transform.basis})),
        design(raw, std::move(transform)),
        problem(design, *loss, groups, std::move(l1), std::move(norms)),
        threads(threads_) {}
  std::unique_ptr<Loss> loss;
  View design;
  Problem problem;
  int threads;
};

struct Path {
  Path(const Model& model, Settings settings)
      : solver(model.problem, settings), threads(model.threads) {}
  PathSolver solver;
  int threads;
};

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
  py::class_<Model>(module, "Model")
      .def(py::init([](const Design& raw, const Groups& groups, Vector l1, Vector norms,
                       const Contiguous<Id>& source, Vector scale, Vector root_weights,
                       Matrix basis, const std::string& loss, Vector y, int threads) {
             Transform transform{{view(source).begin(), view(source).end()},
                                 std::move(scale),
                                 std::move(root_weights),
                                 std::move(basis)};
             return released(threads, [&] {
               return std::make_unique<Model>(raw, groups, std::move(l1), std::move(norms),
                                              std::move(transform), loss, std::move(y), threads);
             });
           }),
           py::keep_alive<1, 2>(), py::keep_alive<1, 3>())
      .def_property_readonly("null_objective", [](const Model& m) { return m.problem.null.value; })
      .def("lambda_prime",
           [](const Model& m, double ratio) {
             return released(m.threads, [&] { return lambda_prime(m.problem, ratio); });
           })
      .def("screen", [](const Model& m, Rule rule, std::optional<Index> window, double lambda,
                        double previous_lambda, const Vector& previous_beta) {
        const Discards discards = released(m.threads, [&] {
          const Screener screener(m.problem, rule, window);
          return screen(m.problem, screener, lambda, previous_lambda, previous_beta);
        });
        return std::pair(to_flags(discards.features), to_flags(discards.groups));
      });
}

void bind_solution(py::module_& module) {
  using S = const Solution&;
  py::class_<Solution>(module, "Solution")
      .def_property_readonly("support", [](S s) { return to_array(s.support); })
      .def_property_readonly("values", [](S s) { return s.values; })
      .def("take_discarded", [](Solution& s) { return to_flags(std::exchange(s.discarded, {})); })
      .def_property_readonly("objective", [](S s) { return s.certificate.objective(); })
      .def_property_readonly("gap", [](S s) { return s.certificate.gap; })
      .def_property_readonly("dual_point", [](S s) { return s.certificate.dual_point(); })
      .def_property_readonly("offset", [](S s) { return s.certificate.offset; })
      .def_readonly("converged", &Solution::converged)
      .def_readonly("iterations", &Solution::iterations)
      .def_readonly("screen_seconds", &Solution::screen_seconds)
      .def_readonly("solve_seconds", &Solution::solve_seconds);
}

void bind_path(py::module_& module) {
  py::class_<Path>(module, "Path")
      .def(py::init([](const Model& model, bool working_sets, std::optional<Rule> rule,
                       std::optional<Index> window, double tol, Index max_iter) {
             return std::make_unique<Path>(model,
                                           Settings{working_sets, rule, window, tol, max_iter});
           }),
           py::keep_alive<1, 2>())
      .def("lambda_max",
           [](Path& p) { return released(p.threads, [&] { return p.solver.lambda_max(); }); })
      .def("warm_start",
           [](Path& p, const Vector& beta) {
             released(p.threads, [&] { p.solver.warm_start(beta); });
           })
      .def("solve", [](Path& p, double lambda) {
        return released(p.threads, [&] { return p.solver.solve(lambda); });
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
