cmake_minimum_required(VERSION 3.18)
project(resolvent LANGUAGES CXX)

set(RESOLVENT_SANITIZE "" CACHE STRING "Sanitizers to build with, as for -fsanitize=")
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_CXX_COMPILER_LAUNCHER sh ${CMAKE_SOURCE_DIR}/scripts/cached-compiler.sh)

# The libraries and flags are shared with binding.gyp.
set(settings ${CMAKE_SOURCE_DIR}/scripts/addon-settings.mjs)
set_property(DIRECTORY PROPERTY CMAKE_CONFIGURE_DEPENDS ${settings})
foreach(key includes defines compileFlags libraries linkFlags)
  execute_process(COMMAND node ${settings} ${key} OUTPUT_VARIABLE lines RESULT_VARIABLE failed
    OUTPUT_STRIP_TRAILING_WHITESPACE)
  if(failed)
    message(FATAL_ERROR "Cannot find the addon's ${key}.")
  endif()
  string(REPLACE "\n" ";" ${key} "${lines}")
endforeach()

file(GLOB_RECURSE sources CONFIGURE_DEPENDS native/*.cpp)
add_library(resolvent MODULE ${sources})
set_target_properties(resolvent PROPERTIES PREFIX "" SUFFIX ".node" CXX_VISIBILITY_PRESET hidden)
target_include_directories(resolvent PRIVATE native)
target_include_directories(resolvent SYSTEM PRIVATE ${CMAKE_JS_INC} ${includes})
target_compile_definitions(resolvent PRIVATE ${defines})
target_compile_options(resolvent PRIVATE ${compileFlags})
target_link_libraries(resolvent PRIVATE ${libraries})
if(RESOLVENT_SANITIZE)
  # The sanitizers intercept the shared library's throws and allocations.
  list(REMOVE_ITEM linkFlags -static-libstdc++)
endif()
target_link_options(resolvent PRIVATE ${linkFlags})

if(RESOLVENT_STATIC IN_LIST defines)
  set_target_properties(resolvent PROPERTIES BUILD_WITH_INSTALL_RPATH ON INSTALL_RPATH "$ORIGIN")
endif()

if(RESOLVENT_SANITIZE)
  target_compile_options(resolvent PRIVATE -fsanitize=${RESOLVENT_SANITIZE} -fno-sanitize-recover=all -g1 -O1)
  target_link_options(resolvent PRIVATE -fsanitize=${RESOLVENT_SANITIZE})
endif()
