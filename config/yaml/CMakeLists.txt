pkg_check_modules(YAML REQUIRED IMPORTED_TARGET yaml-0.1)

valvegate_library(config_yaml
  SOURCES document.c files.c option.c report.c syntax.c tree.c value.c words.c
  USES base PkgConfig::YAML)
