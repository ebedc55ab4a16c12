// What the binding files share.
#pragma once

#include <pybind11/eigen.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include "ogl/kernels/parallel.hpp"
#include "ogl/penalty/groups.hpp"

namespace ogl::bindings {

namespace py = pybind11;

template <class T>
using Contiguous = py::array_t<T, py::array::c_style>;

template <class T>
std::span<const T> view(const Contiguous<T>& array) {
  return {array.data(), static_cast<std::size_t>(array.size())};
}

template <class Range>
auto to_array(const Range& values) {
  return Contiguous<typename Range::value_type>(length(values), values.data());
}

inline Lists to_lists(const Contiguous<Index>& starts, const Contiguous<Id>& items) {
  return {{view(starts).begin(), view(starts).end()}, {view(items).begin(), view(items).end()}};
}

inline py::array to_flags(const Mask& mask) { return to_array(mask).view("bool"); }

// Runs `work` without the GIL, on `threads` threads, and lets Ctrl-C stop it.
template <class Work>
auto released(int threads, const Work& work) {
  const py::gil_scoped_release release;
  const Runtime runtime(threads, [] {
    const py::gil_scoped_acquire acquire;
    if (PyErr_CheckSignals() != 0) throw py::error_already_set();
    py::module_::import("ogl_ext._base.runtime").attr("check")();
  });
  return work();
}

void bind_designs(py::module_& module);
void bind_solver(py::module_& module);
void bind_summary(py::module_& module);

}  // namespace ogl::bindings
