/* The predefined connection set of CiA 301. Add the node id to all but NMT and SYNC. */
#ifndef CAN_CANOPEN_IDS_H
#define CAN_CANOPEN_IDS_H

#include <stdbool.h>
#include <stdint.h>

#define MAX_NODE_ID 127

#define ID_NMT 0x000U
#define ID_SYNC 0x080U
#define ID_EMCY 0x080U
#define ID_TPDO1 0x180U
#define ID_RPDO1 0x200U
#define ID_TPDO2 0x280U
#define ID_RPDO2 0x300U
#define ID_RPDO4 0x500U
#define ID_SDO_RESPONSE 0x580U
#define ID_SDO_REQUEST 0x600U
#define ID_NODE_STATE 0x700U

/* A COB-ID is an identifier with flags. Bit 30 concerns remote frames, and is left alone. */
#define COB_ID_UNUSED 0x80000000U
#define COB_ID_EXTENDED 0x20000000U
#define COB_ID_MASK 0x1FFFFFFFU

/* False for the identifiers that CiA 301 keeps for NMT, SDO and error control. */
static inline bool id_is_assignable(uint32_t id)
{
    bool is_sdo = id > ID_SDO_RESPONSE && id <= ID_SDO_REQUEST + MAX_NODE_ID;
    return id != ID_NMT && id <= ID_NODE_STATE && !is_sdo;
}

#endif
