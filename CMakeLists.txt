cmake_minimum_required(VERSION 3.25)
project(fossilfs VERSION 0.1.0 LANGUAGES CXX)

option(FOSSILFS_WERROR "Treat compiler warnings as errors" $ENV{FOSSILFS_WERROR})
option(FOSSILFS_ISAL "Use ISA-L, where installed, for faster deflate and CRC" ON)
option(FOSSILFS_UNITY "Compile each folder as one unit, which is several times quicker" ON)
set(FOSSILFS_SANITIZE "" CACHE STRING "Sanitizers to build with, such as address,undefined")

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_FLAGS_RELEASE -O2)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

add_compile_options(-Wall -Wextra -Wpedantic -Wshadow -Wconversion -Wno-sign-conversion)
if(CMAKE_CXX_COMPILER_ID STREQUAL GNU AND CMAKE_CXX_COMPILER_VERSION VERSION_LESS 13)
  # g++ 12 sees overlapping copies in every "text" + std::string.
  add_compile_options(-Wno-restrict)
endif()
if(FOSSILFS_WERROR)
  add_compile_options(-Werror)
endif()
if(FOSSILFS_SANITIZE)
  add_compile_options(-fsanitize=${FOSSILFS_SANITIZE} -fno-sanitize-recover=all -O1 -g1)
  # Asio's fences are beyond TSan's sight, which g++ says in every file that includes it.
  add_compile_options($<$<CXX_COMPILER_ID:GNU>:-Wno-tsan>)
  add_link_options(-fsanitize=${FOSSILFS_SANITIZE})
endif()

find_package(Boost 1.74 REQUIRED)
find_package(CLI11 REQUIRED)
find_package(fmt REQUIRED)
find_package(nlohmann_json REQUIRED)
find_package(OpenSSL REQUIRED)
find_package(Threads REQUIRED)
find_package(ZLIB REQUIRED)

add_library(isal INTERFACE)
find_library(ISAL_LIBRARY isal)
find_path(ISAL_HEADERS isa-l/crc.h)
if(FOSSILFS_ISAL AND ISAL_LIBRARY AND ISAL_HEADERS)
  target_link_libraries(isal INTERFACE ${ISAL_LIBRARY})
  target_compile_definitions(isal INTERFACE FOSSILFS_HAVE_ISAL)
endif()

# Lets TARGET and its users include "FOLDER/...". The checkout's root is on no include path, so an
# #include that points against the layers does not compile.
function(expose_folder target folder)
  set(view ${PROJECT_BINARY_DIR}/include/${folder})
  file(MAKE_DIRECTORY ${view})
  file(CREATE_LINK ${PROJECT_SOURCE_DIR}/${folder} ${view}/${folder} SYMBOLIC)
  target_include_directories(${target} PUBLIC ${view})
endfunction()

# Compiles each folder of TARGET as one unit, since the standard headers cost more than our files.
# So names in unnamed namespaces must be unique within a folder.
function(compile_by_folder target)
  set_target_properties(${target} PROPERTIES UNITY_BUILD ${FOSSILFS_UNITY} UNITY_BUILD_MODE GROUP)
  get_target_property(sources ${target} SOURCES)
  list(FILTER sources EXCLUDE REGEX "/(main|command_line|event_loop)\\.cpp$")
  foreach(source ${sources})
    cmake_path(GET source PARENT_PATH folder)
    cmake_path(RELATIVE_PATH folder BASE_DIRECTORY ${PROJECT_SOURCE_DIR})
    string(MAKE_C_IDENTIFIER ${folder} group)
    set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${group})
  endforeach()
endfunction()

# A room is a top-level folder built as one library, which may use only the libraries named.
function(add_room room)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${room}/*.cpp)
  list(FILTER sources EXCLUDE REGEX "/main\\.cpp$")
  add_library(${room} STATIC ${sources})
  expose_folder(${room} ${room})
  compile_by_folder(${room})
  target_link_libraries(${room} PUBLIC ${ARGN})
endfunction()

add_room(base Boost::headers CLI11::CLI11 fmt::fmt Threads::Threads ZLIB::ZLIB isal)
add_room(console base)
add_room(ninep base)
add_room(venti base nlohmann_json::nlohmann_json OpenSSL::Crypto)
add_room(fossil console ninep venti)
set_source_files_properties(base/command_line.cpp PROPERTIES
                            COMPILE_DEFINITIONS FOSSILFS_VERSION="${PROJECT_VERSION}")

add_executable(fossilfs fossil/program/main.cpp)
target_link_libraries(fossilfs PRIVATE fossil)

add_executable(venti_program venti/program/main.cpp)
target_link_libraries(venti_program PRIVATE venti)
set_target_properties(venti_program PROPERTIES OUTPUT_NAME venti)

set_target_properties(fossilfs venti_program PROPERTIES
                      RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
add_custom_target(programs DEPENDS fossilfs venti_program)

find_package(doctest QUIET)
if(doctest_FOUND)
  enable_testing()
  add_subdirectory(tests)
endif()
