cmake_minimum_required(VERSION 3.18)
project(resolvent LANGUAGES CXX)

set(RESOLVENT_SANITIZE "" CACHE STRING "Sanitizers to build with, as for -fsanitize=")
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

# Archives make a self-contained addon. Without them it links the system's shared libraries.
find_library(OPENBLAS_ARCHIVE libopenblas.a PATH_SUFFIXES openblas-pthread)
find_library(CHOLMOD_ARCHIVE libcholmod.a)
if(CMAKE_SYSTEM_NAME STREQUAL "Linux" AND OPENBLAS_ARCHIVE AND CHOLMOD_ARCHIVE)
  set(static_by_default ON)
endif()
option(RESOLVENT_STATIC "Link SuiteSparse and OpenBLAS into the addon" ${static_by_default})

file(GLOB_RECURSE sources CONFIGURE_DEPENDS native/*.cpp)
add_library(resolvent MODULE ${sources})
set_target_properties(resolvent PROPERTIES PREFIX "" SUFFIX ".node" CXX_VISIBILITY_PRESET hidden)

find_path(SUITESPARSE_INCLUDE cholmod.h PATH_SUFFIXES suitesparse REQUIRED)
find_path(OPENBLAS_INCLUDE openblas_config.h PATH_SUFFIXES openblas-pthread openblas REQUIRED)
find_path(METIS_INCLUDE metis.h REQUIRED)
find_path(FAST_FLOAT_INCLUDE fast_float/fast_float.h REQUIRED)
find_path(FFTW_INCLUDE fftw3.h REQUIRED)
target_include_directories(resolvent PRIVATE native)
target_include_directories(resolvent SYSTEM PRIVATE
  ${CMAKE_JS_INC} ${OPENBLAS_INCLUDE} ${SUITESPARSE_INCLUDE} ${METIS_INCLUDE} ${FAST_FLOAT_INCLUDE} ${FFTW_INCLUDE})
target_compile_definitions(resolvent PRIVATE NAPI_CPP_EXCEPTIONS NODE_API_SWALLOW_UNTHROWABLE_EXCEPTIONS)
target_compile_options(resolvent PRIVATE -Wall -Wextra -Wno-psabi -ffp-contract=fast -fno-math-errno
  $<$<CXX_COMPILER_ID:GNU>:-fcx-fortran-rules>)

foreach(name umfpack cholmod amd camd colamd ccolamd suitesparseconfig openblas fftw3)
  if(RESOLVENT_STATIC)
    set(file lib${name}.a)
  else()
    set(file ${name})
  endif()
  find_library(LIBRARY_${file} ${file} PATH_SUFFIXES openblas-pthread REQUIRED)
  target_link_libraries(resolvent PRIVATE ${LIBRARY_${file}})
endforeach()
find_library(METIS_LIBRARY metis REQUIRED)
find_package(Threads REQUIRED)
target_link_libraries(resolvent PRIVATE ${METIS_LIBRARY} Threads::Threads ${CMAKE_DL_LIBS})

if(APPLE)
  target_link_options(resolvent PRIVATE -undefined dynamic_lookup)
else()
  # nodelete: the pool's threads outlive the last Worker that loaded the addon.
  target_link_options(resolvent PRIVATE LINKER:-z,nodelete LINKER:--version-script=${CMAKE_SOURCE_DIR}/native/exports.map)
endif()

if(RESOLVENT_STATIC)
  target_compile_definitions(resolvent PRIVATE RESOLVENT_STATIC)
  foreach(symbol blas_memory_alloc blas_memory_free openblas_num_threads_env pthread_atfork gotoblas_dynamic_quit
          getenv stdout stderr)
    target_link_options(resolvent PRIVATE LINKER:--wrap=${symbol})
  endforeach()
  # METIS has no archive, so it travels beside the addon (scripts/build.mjs).
  set_target_properties(resolvent PROPERTIES BUILD_WITH_INSTALL_RPATH ON INSTALL_RPATH "$ORIGIN")
  file(GENERATE OUTPUT ${CMAKE_BINARY_DIR}/bundled-metis.txt CONTENT ${METIS_LIBRARY})
else()
  file(GENERATE OUTPUT ${CMAKE_BINARY_DIR}/bundled-metis.txt CONTENT "")
endif()

if(RESOLVENT_SANITIZE)
  target_compile_options(resolvent PRIVATE -fsanitize=${RESOLVENT_SANITIZE} -fno-sanitize-recover=all -g1 -O1)
  target_link_options(resolvent PRIVATE -fsanitize=${RESOLVENT_SANITIZE})
endif()
