#include "bindings.hpp"
#include "ogl/design/dense.hpp"
#include "ogl/design/packed.hpp"
#include "ogl/design/sparse.hpp"

namespace ogl::bindings {
namespace {

using Owned = std::unique_ptr<Design>;

void require(bool holds, const char* message) {
  if (!holds) throw std::invalid_argument(message);
}

Ids checked(const Contiguous<Id>& ids, Index count) {
  const auto inside = [&](Id j) { return 0 <= j && j < count; };
  require(std::ranges::all_of(view(ids), inside), "an index is out of range");
  return view(ids);
}

template <class T>
Owned dense_design(const py::array_t<T, 0>& x) {
  constexpr Index kSize = sizeof(T);
  require(x.ndim() == 2 && x.size() > 0 && x.shape(1) <= INT32_MAX, "X must be a matrix");
  require(x.strides(0) % kSize == 0 && x.strides(1) % kSize == 0, "X must be aligned");
  const Index rows = x.shape(0), cols = x.shape(1);
  if (x.strides(0) == kSize || rows == 1) {
    return std::make_unique<ColumnMajorDesign<T>>(x.data(), rows, cols, x.strides(1) / kSize);
  }
  require(x.strides(1) == kSize || cols == 1, "the rows or the columns of X must be contiguous");
  return std::make_unique<RowMajorDesign<T>>(x.data(), rows, cols, x.strides(0) / kSize);
}

template <class I>
Owned sparse_design(Index rows, const Contiguous<I>& starts, const Contiguous<I>& indices,
                    const Contiguous<double>& values) {
  return std::make_unique<SparseDesign<I>>(rows, view(starts), view(indices), view(values));
}

// Each of `parts` is a tuple: some bytes, where each variant starts in them, and which are dosages.
// `transient` is as in StoredVariant, for the parts that are read-only instances of numpy.memmap.
std::unique_ptr<PackedDesign> packed_design(const py::tuple& parts, Index stored_samples,
                                            const Contiguous<Id>& samples, Vector fill,
                                            bool transient, int threads) {
  require(0 < stored_samples && stored_samples <= INT32_MAX, "the samples are out of range");
  std::vector<StoredVariant> variants;
  for (const py::handle each : parts) {
    const auto part = each.cast<py::tuple>();
    require(part.is(each) && Contiguous<std::uint8_t>::check_(part[0]), "a part must hold bytes");
    const auto bytes = part[0].cast<Contiguous<std::uint8_t>>();
    const auto starts = part[1].cast<Contiguous<std::int64_t>>();
    const auto dosed = part[2].cast<Contiguous<bool>>();
    require(starts.size() == dosed.size(), "each variant needs a start and a kind");
    const bool mapped = py::isinstance(part[0], py::module_::import("numpy").attr("memmap")) &&
                        py::object(part[0].attr("mode")).equal(py::str("r"));
    for (Index k = 0; k < starts.size(); ++k) {
      const Index start = starts.data()[k];
      const Index size = StoredVariant::size(dosed.data()[k], stored_samples);
      require(0 <= start && start <= bytes.size() - size, "a variant lies outside its bytes");
      variants.push_back({bytes.data() + start, dosed.data()[k], transient && mapped});
    }
  }
  const IdList rows(view(samples).begin(), view(samples).end());
  return released(threads, [&] {
    return std::make_unique<PackedDesign>(std::move(variants), stored_samples, rows,
                                          std::move(fill));
  });
}

// A design whose operations are the methods of a Python object.
class RemoteDesign final : public Design {
 public:
  RemoteDesign(py::handle remote, Index rows, Index cols)
      : Design(rows, cols), remote_(remote), linked_(remote.attr("linked").cast<bool>()) {}

  Vector correlate(const Vector& r, Ids columns) const override {
    const py::gil_scoped_acquire acquire;
    return shaped(call("correlate", r, to_array(columns)), length(columns), 1);
  }
  Matrix gather(Ids columns) const override {
    const py::gil_scoped_acquire acquire;
    return shaped(call("gather", to_array(columns)), rows(), length(columns));
  }
  Vector apply(Ids columns, const Vector& coef) const override {
    const py::gil_scoped_acquire acquire;
    return shaped(call("apply", to_array(columns), coef), rows(), 1);
  }
  Moments moments(const Vector& weights) const override {
    const py::gil_scoped_acquire acquire;
    const Matrix both = shaped(call("moments", weights), cols(), 2);
    return {both.col(0), both.col(1)};
  }
  Vector paired_products(Ids left, Ids right, const Vector& weights) const override {
    const py::gil_scoped_acquire acquire;
    return shaped(call("paired_products", to_array(left), to_array(right), weights), length(left),
                  1);
  }
  bool linked() const override { return linked_; }
  void hold(Ids columns) const override {
    const py::gil_scoped_acquire acquire;
    call("hold", to_array(columns));
  }

 private:
  // Each method takes the threads last, as those of a compiled design do.
  template <class... Arguments>
  py::object call(const char* name, const Arguments&... arguments) const {
    return remote_.attr(name)(arguments..., thread_count());
  }
  static Matrix shaped(const py::object& answer, Index rows, Index cols) {
    auto matrix = answer.cast<Matrix>();
    require(matrix.rows() == rows && matrix.cols() == cols, "a block of X has the wrong shape");
    return matrix;
  }
  py::handle remote_;
  bool linked_;
};

void bind_operations(py::module_& module) {
  py::class_<Design>(module, "Design")
      .def_property_readonly("shape", [](const Design& x) { return std::pair(x.rows(), x.cols()); })
      .def_property_readonly("linked", &Design::linked)
      .def("paired_products",
           [](const Design& x, const Contiguous<Id>& left, const Contiguous<Id>& right,
              const Vector& weights, int threads) {
             require(left.size() == right.size() && weights.size() == x.rows(),
                     "the columns must pair up, and each row needs a weight");
             return released(threads,
                             [&, a = checked(left, x.cols()), b = checked(right, x.cols())] {
                               return x.paired_products(a, b, weights);
                             });
           })
      .def("correlate",
           [](const Design& x, const Vector& r, const Contiguous<Id>& columns, int threads) {
             require(r.size() == x.rows(), "r needs one entry for each row");
             return released(threads,
                             [&, ids = checked(columns, x.cols())] { return x.correlate(r, ids); });
           })
      .def("gather",
           [](const Design& x, const Contiguous<Id>& columns, int threads) {
             return released(threads,
                             [&, ids = checked(columns, x.cols())] { return x.gather(ids); });
           })
      .def("apply",
           [](const Design& x, const Contiguous<Id>& columns, const Vector& coef, int threads) {
             require(coef.size() == columns.size(), "coef needs one entry for each column");
             return released(threads,
                             [&, ids = checked(columns, x.cols())] { return x.apply(ids, coef); });
           })
      .def("multiply",
           [](const Design& x, const Contiguous<Id>& rows, const Contiguous<Id>& columns,
              const Matrix& coefs, int threads) {
             require(coefs.rows() == columns.size(), "coefs needs one row for each column");
             return released(
                 threads, [&, picked = checked(rows, x.rows()), ids = checked(columns, x.cols())] {
                   return multiply(x, picked, ids, coefs);
                 });
           })
      .def("moments", [](const Design& x, const Vector& weights, int threads) {
        require(weights.size() == x.rows(), "weights needs one entry for each row");
        Moments moments = released(threads, [&] { return x.moments(weights); });
        return std::pair(std::move(moments.mean), std::move(moments.scatter));
      });
}

template <class I>
void bind_sparse(py::module_& module, const char* name) {
  module.def(name, &sparse_design<I>, py::arg("rows"), py::arg("starts").noconvert(),
             py::arg("indices").noconvert(), py::arg("values").noconvert(), py::keep_alive<0, 2>(),
             py::keep_alive<0, 3>(), py::keep_alive<0, 4>());
}

}  // namespace

// The arrays are never converted: a design points into them, and keeps them alive.
void bind_designs(py::module_& module) {
  bind_operations(module);
  module.def("dense_design_64", &dense_design<double>, py::arg("x").noconvert(),
             py::keep_alive<0, 1>());
  module.def("dense_design_32", &dense_design<float>, py::arg("x").noconvert(),
             py::keep_alive<0, 1>());
  bind_sparse<std::int32_t>(module, "sparse_design_32");
  bind_sparse<std::int64_t>(module, "sparse_design_64");
  py::class_<PackedDesign, Design>(module, "PackedDesign")
      .def_property_readonly("fill", [](const PackedDesign& x) { return x.fill(); })
      .def_property_readonly("has_gaps", &PackedDesign::has_gaps)
      .def("copy_of", [](const PackedDesign& x, const Contiguous<Id>& rows, int threads) {
        require(rows.size() > 0, "a copy needs some rows");
        return released(threads, [&, ids = checked(rows, x.rows())] { return x.copy_of(ids); });
      });
  module.def("packed_design", &packed_design, py::arg("parts").noconvert(),
             py::arg("stored_samples"), py::arg("samples"), py::arg("fill"), py::arg("transient"),
             py::arg("threads"), py::keep_alive<0, 1>());
  module.def(
      "remote_design",
      [](py::handle remote, Index rows, Index cols) -> Owned {
        return std::make_unique<RemoteDesign>(remote, rows, cols);
      },
      py::keep_alive<0, 1>());
}

}  // namespace ogl::bindings
