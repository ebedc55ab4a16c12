#include "bindings.hpp"
#include "ogl/summary/gene_test.hpp"
#include "ogl/summary/summary_path.hpp"

namespace ogl::bindings {

void bind_summary(py::module_& module) {
  py::class_<Panel>(module, "Panel")
      .def(py::init([](const Design& genotypes, const Contiguous<Index>& starts,
                       const Contiguous<Id>& variants, double shrinkage, int threads) {
             Lists blocks = to_lists(starts, variants);
             return released(threads, [&] {
               return std::make_unique<Panel>(genotypes, std::move(blocks), shrinkage);
             });
           }),
           py::keep_alive<1, 2>());
  py::class_<Hessian>(module, "Hessian")
      .def(py::init([](const Panel& panel, double ridge, int threads) {
             return released(threads, [&] { return std::make_unique<Hessian>(panel, ridge); });
           }),
           py::keep_alive<1, 2>())
      .def("times", [](const Hessian& hessian, const Vector& beta, int threads) {
        return released(threads, [&] { return hessian.times(beta); });
      });
  py::class_<SummaryPath>(module, "SummaryPath")
      .def(py::init([](const Hessian& hessian, Vector correlations, Vector response_squares,
                       const Contiguous<Id>& sources, const Groups& groups, Vector l1, double l2,
                       bool positive) {
             Summaries summaries{hessian,
                                 std::move(correlations),
                                 std::move(response_squares),
                                 {view(sources).begin(), view(sources).end()}};
             return std::make_unique<SummaryPath>(std::move(summaries), groups, std::move(l1),
                                                  Constraints{l2, positive});
           }),
           py::keep_alive<1, 2>())
      .def("lambda_max",
           [](SummaryPath& path, int threads) {
             return released(threads, [&] { return path.lambda_max(); });
           })
      .def("solve",
           [](SummaryPath& path, double lambda, double tol, Index max_iter, int threads) {
             const SummarySolution found =
                 released(threads, [&] { return path.solve(lambda, tol, max_iter); });
             return std::tuple(found.objective, found.gap, found.iterations);
           })
      .def("beta", &SummaryPath::beta)
      .def("warm_start", &SummaryPath::warm_start);
  module.def(
      "test_genes", [](const Eigen::Ref<const Matrix>& columns, const Contiguous<Index>& starts,
                       const Contiguous<Id>& variants, const Vector& sums, double people,
                       double unlinked, double outputs, int threads) {
        const Lists genes = to_lists(starts, variants);
        GeneTests found = released(
            threads, [&] { return test_genes(columns, genes, sums, {people, unlinked, outputs}); });
        return std::pair(std::move(found.z), std::move(found.independent_variants));
      });
}

}  // namespace ogl::bindings
