find_package(doctest REQUIRED)

file(GLOB support_sources CONFIGURE_DEPENDS support/*.cpp)
add_library(test_support STATIC ${support_sources})
expose_folder(test_support tests)
target_link_libraries(test_support PUBLIC base doctest::doctest)
target_compile_definitions(test_support PUBLIC DOCTEST_CONFIG_SUPER_FAST_ASSERTS)

# One test program for each folder here, linked with the libraries named.
function(add_suite suite)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${suite}/*.cpp)
  add_executable(${suite}_tests ${sources})
  target_link_libraries(${suite}_tests PRIVATE test_support ${ARGN})
  # The time goes into the code under test; optimising the tests would only slow the build.
  target_compile_options(${suite}_tests PRIVATE -O0)
  add_test(NAME ${suite} COMMAND ${suite}_tests)
  set_tests_properties(${suite} PROPERTIES TIMEOUT 900)
endfunction()

add_suite(base base)
add_suite(console console)
add_suite(ninep ninep)
add_suite(venti venti)
