/* Makes identifiers, which every PLC and SCADA tool takes, of names that may be any text. */
#ifndef BRIDGE_MODBUS_TAG_NAMES_H
#define BRIDGE_MODBUS_TAG_NAMES_H

#include <stddef.h>

/*
 * Writes ASCII letters and digits, with one underscore for whatever stood between them. Latin
 * letters lose their accents. The result may be empty, and is never longer than `name`.
 */
void tag_name_simplify(const char *name, char *out, size_t size);

#endif
