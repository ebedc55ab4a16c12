add_executable(ogl_tests main.cpp kernels.cpp designs.cpp penalty.cpp screening.cpp solver.cpp
  inner_solvers.cpp losses.cpp cohorts.cpp)
target_link_libraries(ogl_tests PRIVATE ogl::ogl)
target_precompile_headers(ogl_tests PRIVATE testing.hpp)
foreach(suite kernels designs losses prox dual_norm rules certificate inner_solvers cohorts)
  add_test(NAME ${suite} COMMAND ogl_tests ${suite})
endforeach()
