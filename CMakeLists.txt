cmake_minimum_required(VERSION 3.20)
if(NOT CMAKE_BUILD_TYPE AND CMAKE_SOURCE_DIR STREQUAL CMAKE_CURRENT_SOURCE_DIR)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)  # before Windows can choose Debug
endif()
project(ogl LANGUAGES CXX)

if(NOT CMAKE_CXX_COMPILER_ID MATCHES "GNU|Clang|IntelLLVM")
  message(FATAL_ERROR
    "ogl_ext needs GCC or Clang, whose vector extensions its kernels use, and not "
    "${CMAKE_CXX_COMPILER_ID}. On Windows, add \"C++ Clang tools for Windows\" in the Visual Studio "
    "Installer, and then run: pip install . -C cmake.args=-TClangCL")
endif()

option(OGL_OPENMP "Take threads from OpenMP if the compiler has it, not from a pool of our own" ON)
option(OGL_UNITY "Compile each folder as one file, which parses Eigen far less often" ON)
option(OGL_PYTHON "Build the Python extension" OFF)
option(OGL_TESTS "Build the C++ tests" OFF)
option(OGL_SANITIZE "Build with AddressSanitizer and UBSan" OFF)

set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)
if(MSVC)  # this is clang-cl, which takes GCC's flags behind a prefix
  set(gnu "/clang:")
  add_compile_options(/W4 /utf-8 /bigobj)
  add_compile_definitions(_CRT_SECURE_NO_WARNINGS NOMINMAX)
else()
  set(gnu "")
  add_compile_options(-Wall -Wextra)
endif()
if(MINGW AND CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
  # GCC spills AVX registers as if the stack of Windows were aligned for them.
  add_compile_options(-Wa,-mbig-obj -Wa,-muse-unaligned-vector-move)
  add_link_options(-static)
endif()
if(OGL_SANITIZE)
  add_compile_options(-fsanitize=address,undefined -fno-sanitize-recover=all -D_GLIBCXX_ASSERTIONS)
  add_link_options(-fsanitize=address,undefined)
endif()

# Eigen comes from the cmeel-eigen wheel if Python has it, and otherwise from the system.
if(OGL_PYTHON)
  find_package(Python REQUIRED COMPONENTS Interpreter Development.Module)
else()
  find_package(Python QUIET COMPONENTS Interpreter)
endif()
if(Python_FOUND)
  execute_process(
    COMMAND "${Python_EXECUTABLE}" -c "import sys; print(*(p + '/cmeel.prefix' for p in sys.path), sep=';')"
    OUTPUT_VARIABLE eigen_hints OUTPUT_STRIP_TRAILING_WHITESPACE)
endif()
find_package(Eigen3 REQUIRED NO_MODULE HINTS ${eigen_hints})

file(GLOB_RECURSE sources CONFIGURE_DEPENDS cpp/src/*.cpp)
list(FILTER sources EXCLUDE REGEX "/simd\\.cpp$")
add_library(ogl STATIC ${sources})
add_library(ogl::ogl ALIAS ogl)
target_include_directories(ogl PUBLIC cpp/include)
target_compile_features(ogl PUBLIC cxx_std_20)
target_compile_definitions(ogl PRIVATE EIGEN_DONT_PARALLELIZE)
find_package(Threads REQUIRED)
target_link_libraries(ogl PUBLIC Eigen3::Eigen PRIVATE Threads::Threads)

# So the private names of the files in one folder must differ.
set(CMAKE_UNITY_BUILD ${OGL_UNITY})
set_target_properties(ogl PROPERTIES UNITY_BUILD ${OGL_UNITY} UNITY_BUILD_MODE GROUP)
foreach(source IN LISTS sources)
  cmake_path(GET source PARENT_PATH folder)
  cmake_path(GET folder FILENAME folder)
  set_source_files_properties("${source}" PROPERTIES UNITY_GROUP ${folder})
endforeach()

if(OGL_OPENMP)
  find_package(OpenMP COMPONENTS CXX)
  if(OpenMP_CXX_FOUND)
    target_link_libraries(ogl PRIVATE OpenMP::OpenMP_CXX)
  endif()
endif()

# The kernels are compiled once per instruction set; dispatch.cpp picks one at run time.
function(add_kernels name lanes)
  add_library(ogl_${name} OBJECT cpp/src/kernels/simd.cpp)
  target_include_directories(ogl_${name} PRIVATE cpp/include)
  target_compile_features(ogl_${name} PRIVATE cxx_std_20)
  target_compile_definitions(ogl_${name} PRIVATE
    OGL_LANES=${lanes} OGL_TABLE=kernels_${name} OGL_NAME="${name}")
  set(flags -ffp-contract=fast ${ARGN})
  list(TRANSFORM flags PREPEND "${gnu}")
  target_compile_options(ogl_${name} PRIVATE ${flags})
  set_target_properties(ogl_${name} PROPERTIES UNITY_BUILD OFF)
  target_sources(ogl PRIVATE $<TARGET_OBJECTS:ogl_${name}>)
endfunction()
add_kernels(scalar 1 -fno-tree-vectorize)
add_kernels(baseline 2)
include(CheckCXXSymbolExists)
check_cxx_symbol_exists(__x86_64__ cstddef OGL_X86)
if(OGL_X86)
  add_kernels(avx2 4 -mavx2 -mfma -mbmi2)
  add_kernels(avx512 8 -mavx512f -mfma)
  target_compile_definitions(ogl PRIVATE OGL_X86)
endif()

if(OGL_PYTHON)
  find_package(pybind11 CONFIG REQUIRED)
  pybind11_add_module(_core NO_EXTRAS
    cpp/bindings/module.cpp cpp/bindings/designs.cpp cpp/bindings/solver.cpp
    cpp/bindings/summary.cpp)
  target_link_libraries(_core PRIVATE ogl)
  install(TARGETS _core DESTINATION ogl_ext)
endif()

if(OGL_TESTS)
  enable_testing()
  add_subdirectory(cpp/tests)
endif()
