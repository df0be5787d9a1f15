/* Reads the PDOs' communication and mapping objects. */
#include "eds/pdo.h"

#define FIRST_RPDO 0x1400
#define FIRST_TPDO 0x1800
#define TO_MAPPING 0x200

static void read_mapping(const struct eds *eds, uint16_t index, struct eds_pdo *pdo)
{
    uint32_t count = 0;
    eds_number(eds, index, 0, 0, &count);
    pdo->count = 0;
    /* Higher counts mark a multiplexed PDO, which has no fixed content. */
    for (uint8_t sub = 1; count <= EDS_MAX_MAPPED && sub <= count; sub++) {
        uint32_t entry = 0;
        if (eds_number(eds, index, sub, 0, &entry) && entry != 0) {
            pdo->mapped[pdo->count++] =
                (struct eds_mapped){(uint16_t)(entry >> 16), (uint8_t)(entry >> 8), (uint8_t)entry,
                                    eds_find(eds, index, sub)->line};
        }
    }
}

bool eds_get_pdo(const struct eds *eds, bool is_received, unsigned number, struct eds_pdo *pdo)
{
    uint16_t index = (uint16_t)((is_received ? FIRST_RPDO : FIRST_TPDO) + number - 1);
    pdo->is_received = is_received;
    pdo->number = number;
    pdo->cob_id = eds_find(eds, index, 1);
    pdo->transmission = eds_find(eds, index, 2);
    read_mapping(eds, index + TO_MAPPING, pdo);
    return pdo->cob_id != NULL || eds_find(eds, index + TO_MAPPING, 0) != NULL;
}

bool eds_next_pdo(const struct eds *eds, struct eds_pdo *pdo)
{
    unsigned next = pdo->number + (pdo->number == 0 || pdo->is_received ? 0 : EDS_PDOS_EACH_WAY);
    for (; next < 2 * EDS_PDOS_EACH_WAY; next++) {
        if (eds_get_pdo(eds, next < EDS_PDOS_EACH_WAY, next % EDS_PDOS_EACH_WAY + 1, pdo)) {
            return true;
        }
    }
    return false;
}
