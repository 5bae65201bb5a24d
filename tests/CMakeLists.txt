file(GLOB support_sources CONFIGURE_DEPENDS support/*.cpp)
add_library(test_support STATIC ${support_sources})
expose_folder(test_support tests)
compile_in_units(test_support)
target_link_libraries(test_support PUBLIC base doctest::doctest)
target_compile_definitions(test_support PUBLIC DOCTEST_CONFIG_SUPER_FAST_ASSERTS
                           PROJECT_DIRECTORY="${PROJECT_SOURCE_DIR}")

# One test program for each folder here, linked with the libraries named.
function(add_suite suite)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${suite}/*.cpp)
  add_executable(${suite}_tests ${sources})
  compile_in_units(${suite}_tests)
  target_link_libraries(${suite}_tests PRIVATE test_support ${ARGN})
  # The time goes into the code under test; optimising the tests would only slow the build.
  target_compile_options(${suite}_tests PRIVATE -O0)
endfunction()

# Runs the program of `suite`, with the flags that follow.
function(run_suite name suite)
  add_test(NAME ${name} COMMAND ${suite}_tests ${ARGN})
  set_tests_properties(${name} PROPERTIES TIMEOUT 900)
endfunction()

add_suite(base base)
add_suite(console console)
add_suite(ninep ninep)
add_suite(venti venti)
add_suite(fossil fossil)
target_sources(fossil_tests PRIVATE venti/store/engine/memory_folder.cpp)

# The longest suite runs in parts, and first, so that it keeps every core busy.
set(simulator_files */fossil/simulator/*)
set(life_files */fossil/life/*)
set(program_files */fossil/program/*)
set(repair_files */fossil/repair/*,*/fossil/adopt/*)
run_suite(fossil-simulator fossil --source-file=${simulator_files})
run_suite(fossil-program fossil --source-file=${program_files})
run_suite(fossil-life fossil --source-file=${life_files})
run_suite(fossil-repair fossil --source-file=${repair_files})
run_suite(fossil fossil
          --source-file-exclude=${simulator_files},${life_files},${program_files},${repair_files})
foreach(suite venti ninep console base)
  run_suite(${suite} ${suite})
endforeach()

# These do one thing at a time, so TSan would take long to find nothing. ASan makes the simulators
# ten times slower, so there they take a few seeds, and leave the rest to the usual build.
if(FOSSILFS_SANITIZE STREQUAL thread)
  set_tests_properties(fossil-simulator fossil-life fossil-repair PROPERTIES DISABLED ON)
elseif(FOSSILFS_SANITIZE)
  set_tests_properties(fossil-simulator PROPERTIES ENVIRONMENT FOSSILFS_SEEDS=21-21)
  set_tests_properties(fossil-life PROPERTIES ENVIRONMENT FOSSILFS_SEEDS=1-10)
endif()

add_subdirectory(bench)
add_subdirectory(fuzz)
add_dependencies(fossil_tests fossilfs)
target_compile_definitions(fossil_tests PRIVATE FOSSILFS_PROGRAM="$<TARGET_FILE:fossilfs>")
foreach(suite venti_tests fossil_tests)
  add_dependencies(${suite} venti_program)
  target_compile_definitions(${suite} PRIVATE VENTI_PROGRAM="$<TARGET_FILE:venti_program>")
endforeach()

# So that the stand-ins for optional libraries compile even where those are installed.
add_library(stand_ins OBJECT ${PROJECT_SOURCE_DIR}/ninep/fuse/without_libfuse.cpp
                             ${PROJECT_SOURCE_DIR}/venti/store/backend/s3/without_libcurl.cpp)
target_link_libraries(stand_ins PRIVATE ninep venti)

add_test(NAME manual COMMAND python3 -B ${CMAKE_CURRENT_SOURCE_DIR}/manual/pages.py
                             ${PROJECT_SOURCE_DIR} ${PROJECT_BINARY_DIR}/bin)
add_test(NAME installed COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/package/installed.sh
                                ${PROJECT_BINARY_DIR})
