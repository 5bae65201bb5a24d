# It links nothing of the project's, so that the project and its peers meet the same client.
file(GLOB load_sources CONFIGURE_DEPENDS load/*.cpp)
add_executable(load ${load_sources})
expose_folder(load tests)
compile_in_units(load)
target_link_libraries(load PRIVATE Threads::Threads)
