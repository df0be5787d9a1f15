/* A running procedure, and the functions that its steps are written with. */
#ifndef DEVICE_COMMISSIONING_RUN_H
#define DEVICE_COMMISSIONING_RUN_H

#include "base/clock.h"
#include "can/canopen/lss.h"
#include "can/canopen/sdo.h"
#include "can/uds.h"
#include "device/commissioning/hooks.h"
#include "device/commissioning/runner.h"
#include "valve/valve.h"

#define ADDRESS_COUNT 256
#define MAX_DEPTH 10
#define TARGET_LABEL_SIZE (2 * NAME_SIZE + 24)

struct sdo_address {
    uint16_t index;
    uint8_t sub;
};

/*
 * `begin` may start one transaction. When that is over, the steps of `list` are run, and then `end`
 * checks the result. Only the name is required. A list ends with a step without a name.
 */
struct step {
    const char *name; /* follows "while": "storing the node id" */
    step_action *begin;
    step_action *end;
    const struct step *list;
    bool (*when)(const struct run *run);
    bool (*unless)(const struct run *run);
    struct sdo_address read; /* in place of `begin`: reads this object from `run->address` */
    uint32_t wait_ms;        /* in place of `begin`: waits */
    const char *done; /* after `end`: ends the procedure with the device's label and this text */
};

/* The generic procedures of a protocol. A script is the list of steps of one procedure. */
struct procedure_set {
    const struct step *scripts[PROCEDURE_KIND_COUNT]; /* NULL where it has none */
    const char *unsupported_text;                     /* the refusal for those */
    const struct step *cleanup; /* follows every script, however that ends; may be NULL */
};

/* Is given each received frame. True if it is the frame that the step waits for. */
typedef bool frame_test(struct run *run, const struct frame *frame);

/* What the present step waits for. */
struct transaction {
    bool is_open;
    bool is_sdo;
    bool awaits_link;
    bool has_frame; /* which has not been sent yet */
    struct frame frame;
    frame_test *test;
    int64_t timeout_us; /* from when the frame is sent */
    int64_t ends_us;
    bool is_answered;
    struct frame answer;
};

/* How far a list of steps has come. */
struct cursor {
    const struct step *step;
    const struct step *list; /* the step's own, or the one given to run_use_steps */
    unsigned round;
    enum {
        STAGE_BEGIN,
        STAGE_LIST,
        STAGE_END
    } stage;
};

/* What a procedure holds of a valve, and must release at its end. */
struct reservation {
    bool is_reserved;
    enum driver_pause pause;
};

/* What has been received from an address. */
struct presence {
    uint8_t answers;
    bool is_heard; /* it has sent something without being asked */
    bool has_flow; /* J1939: an auxiliary valve's, with this number */
    uint8_t valve_number;
};

/* The state of a bus that is kept from one procedure to the next. */
struct bus_context {
    const struct plant_spec *plant;
    const struct bus_spec *spec;
    struct fieldbus *fieldbus;
    struct bitrate_ops bitrate_ops;
    struct valve *valves[ADDRESS_COUNT];     /* the configured ones */
    int64_t budget_full_us[ADDRESS_COUNT];   /* when the write budget is full again */
    int64_t vacated_until_us[ADDRESS_COUNT]; /* its driver may not have noticed the move */
    double spare_load;
    uint32_t bitrate; /* as the link is set now */
    bool is_link_up;
    bool is_exclusive; /* a procedure has the bus alone; for the drivers, the link is down */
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
    bool is_cut_off;      /* no frame gets through, so every transaction ends at once */
    struct reservation reservations[ADDRESS_COUNT];
    char cautions[PROCEDURE_TEXT_SIZE];

    /* Variables that the steps share. */
    uint8_t address; /* of the device that they talk to */
    struct found_device found;
    struct presence presences[ADDRESS_COUNT];
    uint32_t number;
    uint32_t cob_id;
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

/* ---- run.c: steps and outcomes ---- */

#define FORMAT(text) __attribute__((format(printf, text, (text) + 1)))

/* Ends the procedure, and returns STEP_END. */
FORMAT(3)
enum step_result run_end(struct run *run, enum procedure_outcome outcome, const char *format, ...);

/* Each adds a sentence: to the advice on what to do next, or to what the user must confirm. */
FORMAT(2) void run_advise(struct run *run, const char *format, ...);
FORMAT(2) void run_caution(struct run *run, const char *format, ...);

/* How often the present step has been repeated. */
unsigned run_round(const struct run *run);
step_action step_repeat;

/* From `begin`: gives the step this list, which may be NULL. Returns STEP_CONTINUE. */
enum step_result run_use_steps(struct run *run, const struct step *list);

/* The hooks of the device that has been recognised. They are empty for an unknown device. */
const struct commissioning_hooks *run_hooks(const struct run *run);

/* run_steps runs every step that is due. It is false once the list or the procedure has ended. */
void run_start(struct run *run, const struct step *list);
bool run_steps(struct run *run);

/* NULL when the report is full. The advice then says so. */
struct found_device *run_add_device(struct run *run, const struct found_device *device);

/* ---- transaction.c. Each that returns a step_result gives STEP_CONTINUE. ---- */

enum step_result transaction_send(struct run *run, struct frame frame);
enum step_result transaction_ask(struct run *run, struct frame frame, frame_test *test,
                                 int64_t timeout_ms);

/* `test` may be NULL. */
enum step_result transaction_wait(struct run *run, frame_test *test, int64_t timeout_ms);

/* With the node at `run->address`. The outcome is in `run->sdo.result`. */
enum step_result transaction_sdo(struct run *run, const struct sdo_request *request);

/* Takes the bus from the drivers, sets the link's bit rate, and waits for the link. */
enum step_result transaction_set_bitrate(struct run *run, uint32_t bitrate);

/* For the runner. transaction_receive is true if the frame concerns no driver. */
bool transaction_receive(struct run *run, const struct frame *frame);
bool transaction_has_frame(const struct run *run);
void transaction_take_frame(struct run *run, struct frame *frame);
void transaction_advance(struct run *run);
void transaction_fail(struct run *run);

/* ---- preconditions.c: the checks that keep a procedure from harming a valve ---- */

/* The valve at the order's address, or NULL. */
struct valve *preconditions_target(const struct run *run);

/* Each refuses unless the valves are off, and keeps them so. */
step_action preconditions_reserve_target;
step_action preconditions_reserve_bus;

/* Refuses an address that the gateway knows to be in use, and reserves an absent valve's. */
step_action preconditions_reserve_new_address;

/* Refuses unless the user has confirmed the cautions. */
step_action preconditions_confirm;

/* Comes before the first write: the same, then charges the EEPROM's write budget, and commits. */
step_action preconditions_begin_writing;

/* Waits until the reserved valves are at rest, and pauses their drivers. */
extern const struct step preconditions_pausing[];

/* Sets the link to the order's `at_bitrate`, if it has one. */
extern const struct step preconditions_setting_bitrate[];

/* Each gives STEP_CONTINUE, or refuses. */
step_action preconditions_check_bus_is_unused;
enum step_result preconditions_check_bitrate_ops(struct run *run, uint32_t bitrate);

/* Sets the configured bit rate again. */
step_action preconditions_restore_bitrate;

/* False while the driver's last request is still open. */
bool preconditions_pause_driver(struct run *run, uint8_t address, enum driver_pause pause);
void preconditions_release(struct run *run);

/* ---- common.c: steps that are the same on every protocol ---- */

/* Sets the next bit rate in each round of a step whose list scans the bus. */
step_action scan_next_bitrate;
step_action scan_conclude;

/* Adds the valve at the address from what its driver knows. False if that is too little. */
bool scan_add_configured(struct run *run, uint8_t address);

/* Copies the one listed device that has no address into `run->found`. */
step_action scan_pick_unaddressed;

bool address_is_by_uds(const struct run *run);
step_action address_write_by_uds;
enum step_result address_report(struct run *run, enum procedure_outcome outcome);

#endif
