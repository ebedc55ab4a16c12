add_executable(ogl_tests main.cpp kernels.cpp designs.cpp penalty.cpp screening.cpp solver.cpp
  inner_solvers.cpp losses.cpp background.cpp many_samples.cpp summary.cpp threads.cpp)
target_link_libraries(ogl_tests PRIVATE ogl::ogl Threads::Threads)
set_target_properties(ogl_tests PROPERTIES UNITY_BUILD_BATCH_SIZE 0)
foreach(suite kernels threads designs losses prox dual_norm rules certificate inner_solvers many_samples
    summary)
  add_test(NAME ${suite} COMMAND ogl_tests ${suite})
endforeach()
