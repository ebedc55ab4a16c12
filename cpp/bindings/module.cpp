#include "bindings.hpp"
#include "ogl/kernels/kernels.hpp"

PYBIND11_MODULE(_core, module) {
  module.doc() = "The compiled core of ogl_ext. Private.";
  ogl::bindings::bind_designs(module);
  ogl::bindings::bind_solver(module);
  ogl::bindings::bind_summary(module);
  module.def("instruction_set", [] { return ogl::kernels().name; });
  module.def("limit_default_threads", &ogl::limit_default_threads);
  module.def("thread_count", &ogl::thread_count);
}
