pkg_check_modules(MICROHTTPD REQUIRED IMPORTED_TARGET libmicrohttpd>=0.9.71)

file(GLOB PAGE_FILES CONFIGURE_DEPENDS page/*.html page/*.css page/*.js page/*.svg)
add_custom_command(OUTPUT assets.c
  COMMAND ${CMAKE_COMMAND} -DOUTPUT=assets.c "-DFILES=${PAGE_FILES}"
          -P ${CMAKE_CURRENT_SOURCE_DIR}/embed.cmake
  DEPENDS embed.cmake ${PAGE_FILES}
  VERBATIM)

valvegate_library(bridge_http
  SOURCES api.c api_errors.c exchange.c metrics.c routes.c server.c
          ${CMAKE_CURRENT_BINARY_DIR}/assets.c
  USES bridge_json bridge_modbus bridge_search bridge_tags PkgConfig::MICROHTTPD)
