/* Any auxiliary valve of ISO 11783-7. Its trouble codes are put in words by their failure mode. */
#include "device/drivers.h"
#include "device/j1939/family.h"

const struct j1939_family isobus_valve = {.has_return_flow = true};
