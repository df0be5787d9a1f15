pkg_check_modules(PROTOBUF_C REQUIRED IMPORTED_TARGET libprotobuf-c)
find_program(PROTOC_C protoc-c REQUIRED)

# While configuring, so that the linters find the header without a build.
if(${CMAKE_CURRENT_SOURCE_DIR}/payload.proto IS_NEWER_THAN ${CMAKE_CURRENT_BINARY_DIR}/payload.pb-c.c)
  execute_process(COMMAND ${PROTOC_C} --c_out=${CMAKE_CURRENT_BINARY_DIR} payload.proto
                  WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR})
endif()
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS payload.proto)

add_library(sparkplug_payload STATIC ${CMAKE_CURRENT_BINARY_DIR}/payload.pb-c.c)
target_include_directories(sparkplug_payload SYSTEM PUBLIC ${CMAKE_CURRENT_BINARY_DIR})
target_link_libraries(sparkplug_payload PUBLIC PkgConfig::PROTOBUF_C)

valvegate_library(bridge_sparkplug
  SOURCES bridge.c commands.c metrics.c node.c decode.c tags.c
  USES bridge_mqtt sparkplug_payload)
