/* One procedure under way, and what its steps are written with. For this folder only. */
#ifndef DEVICE_COMMISSIONING_RUN_H
#define DEVICE_COMMISSIONING_RUN_H

#include "base/clock.h"
#include "can/canopen/lss.h"
#include "can/canopen/sdo.h"
#include "can/uds.h"
#include "device/commissioning/runner.h"
#include "valve/procedure.h"
#include "valve/rules/reserve.h"

#define ADDRESS_COUNT 256
#define MAX_DEPTH 10
#define TARGET_LABEL_SIZE (2 * NAME_SIZE + 24)

struct run;

enum step_result {
    STEP_CONTINUE, /* to the rest of the step, or to the next one */
    STEP_SKIP,     /* from `begin`: to the next step */
    STEP_REPEAT,   /* from `end`: the same step, in its next round */
    STEP_END,      /* the outcome is known, and only the tidying is left */
};

typedef enum step_result step_action(struct run *run);

/*
 * `begin` may start one exchange. When that is over the steps of `list` are run, and then `end`
 * judges. All but the name is optional. A list ends with a step that has no name.
 */
struct step {
    const char *name; /* follows "while": "storing the node id" */
    step_action *begin;
    step_action *end;
    const struct step *list;
    bool (*when)(const struct run *run);
};

/* What a protocol can do. */
struct procedure_set {
    const struct step *scripts[PROCEDURE_KIND_COUNT]; /* NULL where it has none */
    const char *unsupported_text;                     /* the reason for those */
    const struct step *cleanup; /* follows every script, however that ends; may be NULL */
};

/* Sees a frame. True if it is the one that is waited for. */
typedef bool frame_test(struct run *run, const struct frame *frame);

/* What the present step waits for. */
struct transaction {
    bool is_open;
    bool is_sdo;
    bool awaits_link;
    bool has_frame; /* that has yet to leave */
    struct frame frame;
    frame_test *test;
    int64_t timeout_us; /* from when the frame leaves */
    int64_t ends_us;
    bool is_answered;
    struct frame answer;
};

struct cursor {
    const struct step *step;
    unsigned round;
    enum {
        STAGE_BEGIN,
        STAGE_LIST,
        STAGE_END
    } stage;
};

/* What a procedure has taken of a valve, and must give back. */
struct reservation {
    bool is_reserved;
    enum driver_pause pause;
};

/* What has come from an address. */
struct presence {
    uint8_t answers;
    bool is_heard; /* unasked */
    bool has_flow; /* J1939: an auxiliary valve's, with this number */
    uint8_t valve_number;
};

/* What outlasts a procedure. */
struct bus_context {
    const struct plant_spec *plant;
    const struct bus_spec *spec;
    struct fieldbus *fieldbus;
    struct bitrate_ops bitrate_ops;
    struct valve *valves[ADDRESS_COUNT]; /* the configured ones */
    int64_t budget_full_us[ADDRESS_COUNT];
    int64_t vacated_until_us[ADDRESS_COUNT]; /* its driver may not yet miss a device that moved */
    double spare_load;
    uint32_t bitrate; /* as the link is set now */
    bool is_link_up;
    bool is_exclusive; /* the drivers take the link to be down */
};

/* All zeros at the start, but for what the runner fills in. */
struct run {
    struct bus_context *context;
    struct procedure_order order;
    struct procedure_report *report;
    int64_t now_us;
    char label[TARGET_LABEL_SIZE]; /* of the device that the order names */

    struct cursor stack[MAX_DEPTH];
    size_t depth;
    struct transaction transaction;
    struct sdo_client sdo;
    frame_test *listener; /* sees every frame, whatever is waited for */

    bool is_committed; /* something has been changed, so it is no longer cancelled */
    bool is_cleaning_up;
    bool expects_outages; /* it is trying bit rates */
    bool is_cut_off;      /* then: nothing passes at this one, so every exchange ends at once */
    struct reservation reservations[ADDRESS_COUNT];
    char cautions[PROCEDURE_TEXT_SIZE];

    /* The steps' notes. */
    uint8_t address; /* whom they talk to */
    struct found_device found;
    struct presence presences[ADDRESS_COUNT];
    uint32_t number;
    uint32_t cob_id;
    bool has_rexroth_object;
    bool differs;
    bool has_written;
    struct uds_reply uds;
    struct lss_scan lss_scan;
    unsigned lss_losses;
    enum lss_scan_progress lss_progress;
    bool is_in_lss;     /* a device may be in the configuration state */
    bool needs_restart; /* `address` is stopped, or half set up */
    bool may_have_new_address;
};

/* ---- run.c: outcomes. Each that returns a turn gives STEP_END. ---- */

#define FORMAT(text) __attribute__((format(printf, text, (text) + 1)))

FORMAT(3)
enum step_result run_end(struct run *run, enum procedure_outcome outcome, const char *format, ...);

/* Each adds a sentence: to what the user is to do next, or to what the user must confirm first. */
FORMAT(2) void run_advise(struct run *run, const char *format, ...);
FORMAT(2) void run_caution(struct run *run, const char *format, ...);

unsigned run_round(const struct run *run);

/* Takes every step that is due. False once the list, or the procedure, has ended. */
void run_start(struct run *run, const struct step *list);
bool run_steps(struct run *run);

/* NULL, with a word of advice, when the report is full. */
struct found_device *run_add_device(struct run *run, const struct found_device *device);

/* ---- talk.c: exchanges. Each that returns a turn gives STEP_CONTINUE. ---- */

enum step_result transaction_send(struct run *run, struct frame frame);
enum step_result transaction_ask(struct run *run, struct frame frame, frame_test *test,
                                 int64_t timeout_ms);

/* `test` may be NULL. */
enum step_result transaction_wait(struct run *run, frame_test *test, int64_t timeout_ms);

/* With the node at `run->address`. The outcome is in `run->sdo.result`. */
enum step_result transaction_sdo(struct run *run, const struct sdo_request *request);

/* Takes the bus from the drivers, sets its link's rate, and waits for the link. */
enum step_result transaction_set_bitrate(struct run *run, uint32_t bitrate);

/* For the runner. transaction_receive is true if the frame concerns no driver. */
bool transaction_receive(struct run *run, const struct frame *frame);
bool transaction_has_frame(const struct run *run);
void transaction_take_frame(struct run *run, struct frame *frame);
int64_t transaction_deadline(const struct run *run);
void transaction_advance(struct run *run);
void transaction_fail(struct run *run);

/* ---- guards.c: what keeps a procedure from harming a valve ---- */

/* The valve at the order's address, or NULL. */
struct valve *preconditions_target(const struct run *run);

/* Each refuses unless the valves are off, and keeps them so. */
step_action preconditions_reserve_target;
step_action preconditions_reserve_bus;

/* Refuses an address that the gateway knows to be in use, and reserves an absent valve's. */
step_action preconditions_reserve_new_address;

/* Refuses unless the user has confirmed the cautions. */
step_action preconditions_confirm;

/* The same, spends from the EEPROM's budget, and commits: it comes before the first write. */
step_action preconditions_begin_writing;

/* Takes the reserved valves from their drivers, once they are at rest. */
extern const struct step preconditions_pausing[];

/* Moves to the order's `at_bitrate`, if it has one. */
extern const struct step preconditions_setting_bitrate[];

/* Each is STEP_CONTINUE, or the refusal. */
step_action preconditions_check_bus_is_unused;
enum step_result preconditions_check_bitrate_ops(struct run *run, uint32_t bitrate);

/* Sets the configured bit rate again. */
step_action preconditions_restore_bitrate;

/* False while the driver is still using what is asked for. */
bool preconditions_pause_driver(struct run *run, uint8_t address, enum driver_pause pause);
void preconditions_release(struct run *run);

/* ---- scan.c and changes.c: what the protocols' scripts share ---- */

/* A round of a step whose list scans at the present bit rate. */
step_action scan_next_bitrate;
step_action step_repeat;
step_action scan_conclude;

/* Adds the valve at the address from what its driver knows. False if that is too little. */
bool scan_add_configured(struct run *run, uint8_t address);

/* Picks the device without an address from the finds, into `run->found`. */
step_action scan_pick_unaddressed;

bool address_is_by_uds(const struct run *run);
enum step_result address_report(struct run *run, enum procedure_outcome outcome);

/* ---- uds.c ---- */

extern const struct step uds_reading[];
extern const struct step uds_writing[];
extern const struct step uds_identifying[];
extern const struct step uds_writing_address[];

#endif
