# These need a kernel with CAN, so ctest does not know them: tests/kernel/run boots one.
add_executable(test_kernel_socketcan test_socketcan.c station.c)
target_link_libraries(test_kernel_socketcan PRIVATE link_rig)
