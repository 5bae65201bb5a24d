file(GLOB target_sources CONFIGURE_DEPENDS targets/*.cpp)
add_library(fuzz_targets STATIC ${target_sources}
            ${PROJECT_SOURCE_DIR}/tests/venti/store/engine/memory_folder.cpp
            ${PROJECT_SOURCE_DIR}/tests/fossil/support/devices_folder.cpp
            ${PROJECT_SOURCE_DIR}/tests/fossil/support/listing.cpp
            ${PROJECT_SOURCE_DIR}/tests/fossil/support/rig.cpp)
compile_in_units(fuzz_targets)
target_link_libraries(fuzz_targets PUBLIC test_support fossil)

add_executable(fuzz_tests targets_test.cpp)
target_link_libraries(fuzz_tests PRIVATE fuzz_targets)
add_test(NAME fuzz COMMAND fuzz_tests)
set_tests_properties(fuzz PROPERTIES TIMEOUT 900)
# It does one thing at a time.
if(FOSSILFS_SANITIZE STREQUAL thread)
  set_tests_properties(fuzz PROPERTIES DISABLED ON)
endif()

# It links only with FOSSILFS_FUZZ.
add_executable(fuzzer EXCLUDE_FROM_ALL fuzzer.cpp)
target_link_libraries(fuzzer PRIVATE fuzz_targets)
target_link_options(fuzzer PRIVATE -fsanitize=fuzzer)
