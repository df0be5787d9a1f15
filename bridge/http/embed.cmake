# Writes the table of bridge/http/assets.h:
#   cmake -DOUTPUT=assets.c "-DFILES=page/index.html;..." -P embed.cmake

set(TYPE.html "text/html; charset=utf-8")
set(TYPE.css "text/css; charset=utf-8")
set(TYPE.js "text/javascript; charset=utf-8")
set(TYPE.svg "image/svg+xml")

set(arrays "")
set(rows "")
foreach(file IN LISTS FILES)
  get_filename_component(name ${file} NAME)
  get_filename_component(extension ${file} LAST_EXT)
  if(NOT DEFINED TYPE${extension})
    message(FATAL_ERROR "${file}: embed.cmake knows no media type for ${extension}")
  endif()
  string(MAKE_C_IDENTIFIER ${name} array)
  file(READ ${file} digits HEX)
  string(REGEX REPLACE "(..)" "0x\\1," bytes "${digits}")
  string(APPEND arrays "static const unsigned char ${array}[] = {${bytes}};\n")
  string(APPEND rows "    {\"/${name}\", \"${TYPE${extension}}\", ${array}, sizeof ${array}},\n")
endforeach()

file(WRITE ${OUTPUT} "#include \"bridge/http/assets.h\"\n\n${arrays}\n"
                     "const struct asset assets[] = {\n${rows}    {NULL, NULL, NULL, 0},\n};\n")
