#include "bindings.hpp"
#include "ogl/path/regression_path.hpp"
#include "ogl/penalty/prox.hpp"

namespace ogl::bindings {
namespace {

struct Path : RegressionPath {
  Path(const Regression& regression, Settings settings, Index steps, int threads_)
      : RegressionPath(regression, settings, steps), threads(threads_) {}

  template <class Read>
  auto each(const Read& read) const {
    Contiguous<decltype(read(solutions()[0]))> values(length(solutions()));
    std::ranges::transform(solutions(), values.mutable_data(), read);
    return values;
  }

  Mask solve_and_count(double lambda) {
    Mask gone = solve(lambda);
    discarded.push_back(std::ranges::count(gone, 1));
    return gone;
  }

  int threads;
  std::vector<Index> discarded;
  BasisOverlaps overlaps;
};

std::unique_ptr<InnerSolver> solver_named(const std::string& name, double tol) {
  if (name == "newton") return newton_solver(tol);
  if (name == "quasi_newton") return quasi_newton_solver(tol);
  if (name == "multipliers") return multiplier_solver();
  if (name == "linked_multipliers") return linked_multiplier_solver();
  if (name == "descent") return descent_solver();
  if (name == "active_set") return active_set_solver();
  throw std::invalid_argument("there is no such solver");
}

// The array takes the memory over.
template <class T>
Contiguous<T> moved_to_array(std::vector<T> values) {
  auto held = std::make_unique<std::vector<T>>(std::move(values));
  const py::capsule owner(held.get(), [](void* it) { delete static_cast<std::vector<T>*>(it); });
  const std::vector<T>& kept = *held.release();
  return Contiguous<T>(length(kept), kept.data(), owner);
}

py::object to_csr(SparseRows rows, Index width) {
  const auto parts =
      py::make_tuple(moved_to_array(std::move(rows.values)),
                     moved_to_array(std::move(rows.places.items)), to_array(rows.places.starts));
  return py::module_::import("scipy.sparse")
      .attr("csr_array")(parts, py::make_tuple(rows.places.size(), width));
}

// Under the names that SolutionPath has for them, with one flat row for each solution.
py::dict results(Path& p, bool with_duals) {
  using S = const Solution&;
  using py::literals::operator""_a;
  const Index outputs = p.regression().outputs();
  Coefficients found =
      released(p.threads, [&] { return p.regression().coefficients(p.estimates(), p.overlaps); });
  Matrix duals = with_duals ? released(p.threads, [&] { return p.dual_points(); })
                            : Matrix(0, length(p.solutions()));
  return py::dict(
      "coefs"_a = to_csr(std::move(found.features), p.regression().groups().features() * outputs),
      "_group_norms"_a = to_csr(std::move(found.groups), p.regression().groups().size()),
      "intercepts"_a = Matrix(found.unpenalised.leftCols(outputs)),
      "covariate_coefs"_a = Matrix(found.unpenalised.rightCols(found.unpenalised.cols() - outputs)),
      "_background_coefs"_a = std::move(found.background),
      "duals"_a = py::cast(std::move(duals)).attr("T"), "n_discarded"_a = to_array(p.discarded),
      "objectives"_a = p.each([](S s) { return s.certificate.objective(); }),
      "gaps"_a = p.each([](S s) { return s.certificate.gap; }),
      "converged"_a = p.each([](S s) { return s.converged; }),
      "n_iter"_a = p.each([](S s) { return s.iterations; }),
      "screen_seconds"_a = p.each([](S s) { return s.screen_seconds; }),
      "solve_seconds"_a = p.each([](S s) { return s.solve_seconds; }));
}

void bind_groups(py::module_& module) {
  py::class_<Groups>(module, "Groups")
      .def(py::init([](Index features, const Contiguous<Index>& starts,
                       const Contiguous<Id>& members, Vector weights) {
        return std::make_unique<Groups>(features, to_lists(starts, members), std::move(weights));
      }));
  module.def("prox", [](const Vector& v, const Groups& groups, const Vector& l1, double lambda) {
    if (v.size() != groups.features()) throw std::invalid_argument("v has the wrong length");
    return released(0, [&] { return exact_prox(Penalty(groups, l1), v, lambda); });
  });
}

void bind_regression(py::module_& module) {
  py::enum_<Rule>(module, "Rule")
      .value("gdpp", Rule::kGdpp)
      .value("ols", Rule::kOls)
      .value("sols", Rule::kSols);
  py::class_<Options>(module, "Options")
      .def(py::init<Vector, Matrix, IdList, bool, bool, bool, Vector>());
  py::class_<Preparation>(module, "Preparation")
      .def(py::init([](const Design& raw, Vector mean, Vector scatter, const Options& options,
                       const Preparation* whole, int threads) {
             return released(threads, [&] {
               return Preparation(raw, {std::move(mean), std::move(scatter)}, options, whole);
             });
           }),
           py::keep_alive<1, 2>(), py::keep_alive<1, 6>())
      .def_property_readonly("rank", [](const Preparation& p) { return p.basis.cols(); });
  module.def("kinship", [](const Design& raw, const Preparation& prepared, int threads) {
    if (prepared.scale.size() != raw.cols() || prepared.root_weights.size() != raw.rows())
      throw std::invalid_argument("the preparation is that of another design");
    return released(threads, [&] { return kinship(raw, prepared); });
  });
  module.def(
      "restricted_deviance", [](const Eigen::Ref<const Matrix>& kinship, const Vector& residual,
                                double ratio, Index dimensions, int threads) {
        return released(threads,
                        [&] { return restricted_deviance(kinship, residual, ratio, dimensions); });
      });
  py::class_<Regression>(module, "Regression")
      .def(py::init([](const Design& raw, const Preparation& prepared, const Groups& groups,
                       const Vector& l1, double l2, bool positive, bool latent,
                       const std::string& loss, Matrix y, const Matrix& offset, double share,
                       Matrix kinship, int threads) {
             return released(threads, [&] {
               return std::make_unique<Regression>(
                   raw, prepared, groups, l1, Constraints{l2, positive}, latent, loss, std::move(y),
                   offset, BackgroundOptions{share, std::move(kinship)});
             });
           }),
           py::keep_alive<1, 2>(), py::keep_alive<1, 3>(), py::keep_alive<1, 4>())
      .def_property_readonly("null_objective",
                             [](const Regression& r) { return r.problem().null.value; })
      .def_property_readonly("least_loss",
                             [](const Regression& r) { return r.problem().loss.least(); })
      .def_property_readonly(
          "null_residual",
          [](const Regression& r) { return r.to_samples(r.problem().null.residual); })
      .def("lambda_prime",
           [](const Regression& r, double ratio) {
             return released(0, [&] { return lambda_prime(r.problem(), ratio); });
           })
      .def("screen", [](const Regression& r, Rule rule, std::optional<Index> window, double lambda,
                        double previous_lambda, const Vector& previous_coef) {
        const Discards discards = released(0, [&] {
          const Screener screener(r.problem(), rule, window);
          return screen(r.problem(), screener, lambda, previous_lambda,
                        r.to_columns(previous_coef));
        });
        return std::pair(to_flags(r.to_features(discards.features)), to_flags(discards.groups));
      });
}

void bind_path(py::module_& module) {
  py::class_<Path>(module, "Path")
      .def(py::init([](const Regression& regression, bool working_sets, std::optional<Rule> rule,
                       std::optional<Index> window, double tol, Index max_iter, Index steps,
                       int threads, bool reports_discards) {
             const Settings settings{working_sets, rule, window, tol, max_iter, reports_discards};
             return released(threads, [&] {
               return std::make_unique<Path>(regression, settings, steps, threads);
             });
           }),
           py::keep_alive<1, 2>())
      .def("use", [](Path& p, const std::string& name,
                     double tol) { p.solver().use(solver_named(name, tol)); })
      .def_readwrite("threads", &Path::threads)
      .def("lambda_max",
           [](Path& p) { return released(p.threads, [&] { return p.lambda_max(); }); })
      .def("warm_start",
           [](Path& p, const Vector& coef) {
             released(p.threads, [&] { p.solver().warm_start(p.regression().to_columns(coef)); });
           })
      .def("state", [](Path& p) { return p.solver().anchor(); })
      .def("restore",
           [](Path& p, const Vector& state) {
             released(p.threads, [&] { p.solver().warm_start(state); });
           })
      .def("solve",
           [](Path& p, double lambda) {
             return to_flags(released(p.threads, [&] { return p.solve_and_count(lambda); }));
           })
      .def("solve_each",
           [](Path& p, const Vector& lambdas) {
             released(p.threads, [&] {
               for (const double lambda : lambdas) {
                 check_interrupt();
                 p.solve_and_count(lambda);
               }
             });
           })
      .def("sizes",
           [](const Path& p) {
             return p.regression().sizes(p.solutions().empty() ? Ids()
                                                               : p.solutions().back().support);
           })
      .def("group_norms",
           [](const Path& p) {
             SparseRows norms =
                 released(p.threads, [&] { return p.regression().group_norms(p.estimates()); });
             return to_csr(std::move(norms), p.regression().groups().size());
           })
      .def("converged",
           [](const Path& p) { return std::ranges::all_of(p.solutions(), &Solution::converged); })
      .def("results", &results)
      .def("forget", [](Path& p) {
        p.forget_solutions();
        p.discarded.clear();
      });
}

}  // namespace

void bind_solver(py::module_& module) {
  bind_groups(module);
  bind_regression(module);
  bind_path(module);
}

}  // namespace ogl::bindings
