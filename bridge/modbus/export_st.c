/*
 * Prints the tags as IEC 61131-3 Structured Text. It uses only the standard's second edition and
 * ASCII, which every PLC tool reads.
 */
#include "bridge/modbus/export.h"

#include "base/array.h"
#include "bridge/sources.h"

#include <math.h>
#include <string.h>

static const char types[] =
    "TYPE VG_Request :\n"
    "STRUCT\n"
    "    Run : BOOL; (* A rising edge starts a valve that is ready. FALSE stops it. *)\n"
    "    Value1 : REAL; (* in the value's unit *)\n"
    "    Value2 : REAL;\n"
    "    ResetFault : BOOL; (* on its rising edge *)\n"
    "    RunMode : WORD := 1; (* 1 run, 2 float, 3 hand *)\n"
    "    Options : WORD;\n"
    "    Trigger : BOOL; (* a pump's changeover, on its rising edge *)\n"
    "END_STRUCT;\n"
    "END_TYPE\n\n"
    "TYPE VG_Feedback :\n"
    "STRUCT\n"
    "    Linked : BOOL; (* The gateway answers. Without it, the rest is 0 or FALSE. *)\n"
    "    Ready : BOOL; (* A rising edge of Run would start it. *)\n"
    "    Running : BOOL;\n"
    "    Blocked : BOOL; (* Run is TRUE, but off is sent until it falls and rises again. *)\n"
    "    Fault : BOOL;\n"
    "    Warning : BOOL;\n"
    "    Refused : BOOL; (* A value or mode was refused since Run last rose. *)\n"
    "    Valid1 : BOOL; (* Actual1 is live; it is 0.0 otherwise. *)\n"
    "    Valid2 : BOOL;\n"
    "    Actual1 : REAL;\n"
    "    Actual2 : REAL;\n"
    "    State : WORD;\n"
    "    TripReason : WORD;\n"
    "    ErrorClass : WORD;\n"
    "END_STRUCT;\n"
    "END_TYPE\n\n";

static const char valve_interface[] =
    "(* One valve, with the off-then-run handshake. Call it in every scan. *)\n"
    "FUNCTION_BLOCK VG_Valve\n"
    "VAR_INPUT\n"
    "    Request : VG_Request;\n"
    "    Alive : WORD; (* the gateway's alive counter *)\n"
    "    Inputs : VG_StatusBlock;\n"
    "    Steps1 : REAL := 100.0; (* register steps in one unit of the value *)\n"
    "    Steps2 : REAL := 10.0;\n"
    "    LinkTimeout : TIME := T#1s;\n"
    "END_VAR\n"
    "VAR_OUTPUT\n"
    "    Outputs : VG_CommandBlock;\n"
    "    Feedback : VG_Feedback;\n"
    "END_VAR\n"
    "VAR\n"
    "    Silence : TON;\n"
    "    ResetPulse : TP;\n"
    "    LastAlive : WORD;\n"
    "    HasScanned : BOOL;\n"
    "    HasHeard : BOOL;\n"
    "    LastRun : BOOL := TRUE; (* A Run that is TRUE in the first scan is no edge. *)\n"
    "    Started : BOOL;\n"
    "    HasRun : BOOL;\n"
    "    Fits : BOOL;\n"
    "    Bits : WORD;\n"
    "    Cause : WORD;\n"
    "END_VAR\n";

static const char valve_feedback[] =
    "(* Registers keep their last values when the connection is lost. *)\n"
    "HasHeard := HasHeard OR (HasScanned AND (Alive <> LastAlive));\n"
    "Silence(IN := Alive = LastAlive, PT := LinkTimeout);\n"
    "LastAlive := Alive;\n"
    "HasScanned := TRUE;\n"
    "Feedback.Linked := HasHeard AND NOT Silence.Q;\n"
    "Bits := 0;\n"
    "Cause := 0;\n"
    "IF Feedback.Linked THEN\n"
    "    Bits := Inputs.status;\n"
    "    Cause := Inputs.cause;\n"
    "END_IF;\n"
    "Feedback.State := Bits AND 16#000F;\n"
    "Feedback.TripReason := SHR(Cause, 8);\n"
    "Feedback.ErrorClass := Cause AND 16#00FF;\n"
    "Feedback.Ready := (Bits AND BIT_READY) <> 0;\n"
    "Feedback.Warning := (Bits AND BIT_WARNING) <> 0;\n"
    "Feedback.Running := Feedback.State = STATE_RUNNING;\n"
    "Feedback.Fault := Feedback.State = STATE_FAULT;\n"
    "Feedback.Valid1 := Feedback.Linked AND (Inputs.actual_1 >= -32767);\n"
    "Feedback.Valid2 := Feedback.Linked AND (Inputs.actual_2 >= -32767);\n"
    "Feedback.Actual1 := SEL(Feedback.Valid1, 0.0, INT_TO_REAL(Inputs.actual_1) / Steps1);\n"
    "Feedback.Actual2 := SEL(Feedback.Valid2, 0.0, INT_TO_REAL(Inputs.actual_2) / Steps2);\n\n";

static const char valve_command[] =
    "(* An edge that finds the valve not ready is lost, so that it cannot start later. *)\n"
    "IF Request.Run AND NOT LastRun THEN\n"
    "    Started := Feedback.Ready;\n"
    "    HasRun := FALSE;\n"
    "    Feedback.Refused := FALSE;\n"
    "END_IF;\n"
    "LastRun := Request.Run;\n\n"
    "(* A number that is too large would wrap round into one that the gateway takes. *)\n"
    "Fits := (ABS(Request.Value1 * Steps1) <= 32767.0)\n"
    "    AND (ABS(Request.Value2 * Steps2) <= 32767.0) AND (Request.RunMode <= 16#000F);\n"
    "IF Started AND (NOT Fits OR ((Bits AND BIT_REFUSED) <> 0)) THEN\n"
    "    Feedback.Refused := TRUE;\n"
    "    Started := FALSE;\n"
    "END_IF;\n\n"
    "(* Its state is still off while it is being enabled. *)\n"
    "HasRun := HasRun OR Feedback.Running;\n"
    "Started := Started AND Request.Run\n"
    "    AND (Feedback.Running OR ((Feedback.State = STATE_OFF) AND NOT HasRun));\n"
    "Feedback.Blocked := Request.Run AND NOT Started;\n\n"
    "Outputs.command := 0;\n"
    "Outputs.setpoint_1 := 0;\n"
    "Outputs.setpoint_2 := 0;\n"
    "Outputs.options := 0;\n"
    "IF Started THEN\n"
    "    Outputs.command := Request.RunMode;\n"
    "    Outputs.setpoint_1 := REAL_TO_INT(Request.Value1 * Steps1);\n"
    "    Outputs.setpoint_2 := REAL_TO_INT(Request.Value2 * Steps2);\n"
    "    Outputs.options := Request.Options;\n"
    "    IF Request.Trigger THEN\n"
    "        Outputs.command := Outputs.command OR BIT_TRIGGER;\n"
    "    END_IF;\n"
    "END_IF;\n\n"
    "(* Stretched, so that an edge of one scan reaches the gateway. *)\n"
    "ResetPulse(IN := Request.ResetFault, PT := T#500ms);\n"
    "IF ResetPulse.Q THEN\n"
    "    Outputs.command := Outputs.command OR BIT_RESET;\n"
    "END_IF;\n"
    "END_FUNCTION_BLOCK\n\n";

static const struct {
    const char *name;
    unsigned value;
} constants[] = {
    {"STATE_OFF", STATE_OFF},        {"STATE_RUNNING", STATE_RUNNING}, {"STATE_FAULT", STATE_FAULT},
    {"BIT_WARNING", STATUS_WARNING}, {"BIT_REFUSED", STATUS_REFUSED},  {"BIT_READY", STATUS_READY},
    {"BIT_RESET", COMMAND_RESET},    {"BIT_TRIGGER", COMMAND_TRIGGER},
};

/* Prints a string literal, with nothing in it that could end or begin a comment or a pragma. */
static void print_literal(FILE *out, const char *text)
{
    fputc('\'', out);
    for (const unsigned char *at = (const unsigned char *)text; *at != '\0'; at++) {
        bool is_plain = *at >= ' ' && *at <= '~' && strchr("'$*{}", *at) == NULL;
        fprintf(out, is_plain ? "%c" : "$%02X", *at);
    }
    fputc('\'', out);
}

/* A REAL needs digits on both sides of its point. */
static void print_real(FILE *out, double value)
{
    fprintf(out, value == round(value) ? "%.1f" : "%.7E", value);
}

static void print_block_type(FILE *out, const char *name, enum map_block_id block)
{
    fprintf(out, "TYPE %s :\nSTRUCT\n", name);
    for (const struct map_field *field = map_fields; field < map_fields + FIELD_COUNT; field++) {
        if (field->block == block) {
            fprintf(out, "    %s : %s; (* +%u: %s *)\n", field->name,
                    field->format == FORMAT_INT16 ? "INT" : "WORD", field->offset, field->meaning);
        }
    }
    fputs("END_STRUCT;\nEND_TYPE\n\n", out);
}

static void print_valve_block(FILE *out)
{
    fputs(valve_interface, out);
    fputs("VAR CONSTANT\n", out);
    for (size_t i = 0; i < ARRAY_LENGTH(constants); i++) {
        fprintf(out, "    %s : WORD := 16#%04X;\n", constants[i].name, constants[i].value);
    }
    fputs("END_VAR\n\n", out);
    fputs(valve_feedback, out);
    fputs(valve_command, out);
}

/* ---- The plant ---- */

/* The tag groups that belong to valves. */
struct valves {
    const struct tag_group *first;
    const struct tag_group *end;
};

static uint32_t address_of(enum map_block_id block, const struct tag_group *group)
{
    return map_blocks[block].address + map_blocks[block].length * group->index;
}

static bool is_owned(const struct tag_group *group)
{
    return group->valve->control == SOURCE_MODBUS;
}

static void print_array(FILE *out, const char *name, enum map_block_id block, struct valves valves)
{
    fprintf(out, "TYPE %s : ARRAY[%u..%u] OF WORD; END_TYPE\n", name,
            address_of(block, valves.first),
            address_of(block, valves.end - 1) + map_blocks[block].length - 1);
}

static void print_plant_interface(FILE *out, struct valves valves)
{
    fputs("(* The indices are register addresses, counted from 0. *)\n", out);
    print_array(out, "VG_StatusRegisters", BLOCK_STATUS, valves);
    print_array(out, "VG_CommandRegisters", BLOCK_COMMAND, valves);
    fprintf(out,
            "\n(* Every valve. Call it in every scan. *)\n"
            "FUNCTION_BLOCK VG_Plant\nVAR_INPUT\n    Alive : WORD; (* register %u *)\n"
            "    LinkTimeout : TIME := T#1s;\n    StatusRegisters : VG_StatusRegisters;\n",
            map_address(FIELD_ALIVE));
    for (const struct tag_group *group = valves.first; group < valves.end; group++) {
        if (is_owned(group)) {
            fprintf(out, "    %s_request : VG_Request;\n", group->stem);
        }
    }
    fputs("END_VAR\nVAR_OUTPUT\n    CommandRegisters : VG_CommandRegisters;\n", out);
    for (const struct tag_group *group = valves.first; group < valves.end; group++) {
        fprintf(out, "    %s_feedback : VG_Feedback;\n", group->stem);
    }
    fputs("END_VAR\nVAR\n    Inputs : VG_StatusBlock;\n    Outputs : VG_CommandBlock;\n", out);
    for (const struct tag_group *group = valves.first; group < valves.end; group++) {
        fprintf(out, "    %s_valve : VG_Valve;\n", group->stem);
    }
    fputs("END_VAR\n", out);
}

static void print_copies(FILE *out, enum map_block_id block, const struct tag_group *group)
{
    for (const struct map_field *field = map_fields; field < map_fields + FIELD_COUNT; field++) {
        uint32_t address = address_of(block, group) + field->offset;
        bool is_signed = field->format == FORMAT_INT16;
        if (field->block == block && block == BLOCK_STATUS) {
            fprintf(out,
                    is_signed ? "Inputs.%s := WORD_TO_INT(StatusRegisters[%u]);\n"
                              : "Inputs.%s := StatusRegisters[%u];\n",
                    field->name, address);
        } else if (field->block == block) {
            fprintf(out,
                    is_signed ? "CommandRegisters[%u] := INT_TO_WORD(Outputs.%s);\n"
                              : "CommandRegisters[%u] := Outputs.%s;\n",
                    address, field->name);
        }
    }
}

static void print_call(FILE *out, const struct tag_group *group)
{
    const struct valve_type *type = group->valve->type;
    fputs("\n(* ", out);
    print_literal(out, group->name);
    fprintf(out, ", slot %u, %s", group->valve->slot, type->name);
    for (size_t i = 0; i < valve_type_actual_count(type); i++) {
        fprintf(out, "; %svalue %zu is ", i < valve_type_command_count(type) ? "" : "actual ",
                i + 1);
        print_literal(out, type->values[i]->name);
        fputs(" in ", out);
        print_literal(out, type->values[i]->unit);
    }
    fputs(" *)\n", out);
    print_copies(out, BLOCK_STATUS, group);
    fprintf(out, "%s_valve(Alive := Alive, LinkTimeout := LinkTimeout, Inputs := Inputs",
            group->stem);
    for (size_t i = 0; i < valve_type_actual_count(type); i++) {
        fprintf(out, "%sSteps%zu := ", i == 0 ? ",\n    " : ", ", i + 1);
        print_real(out, type->values[i]->steps_per_unit);
    }
    if (is_owned(group)) {
        fprintf(out, ", Request := %s_request", group->stem);
    }
    fprintf(out, ");\n%s_feedback := %s_valve.Feedback;\n", group->stem, group->stem);
    if (is_owned(group)) {
        fprintf(out, "Outputs := %s_valve.Outputs;\n", group->stem);
        print_copies(out, BLOCK_COMMAND, group);
    }
}

void export_print_st(const struct tag_export *selection, FILE *out)
{
    fputs("(* For the gateway ", out);
    print_literal(out, selection->list->plant->name);
    fprintf(out, ", register map version %d. Written by valvectl map. *)\n\n", MAP_VERSION);
    print_block_type(out, "VG_CommandBlock", BLOCK_COMMAND);
    print_block_type(out, "VG_StatusBlock", BLOCK_STATUS);
    fputs(types, out);
    print_valve_block(out);

    const struct tag_group *first = &selection->list->groups[selection->first_group];
    struct valves valves = {first, first + selection->group_count};
    while (valves.first < valves.end && valves.first->valve == NULL) {
        valves.first++;
    }
    if (valves.first == valves.end) {
        return;
    }
    print_plant_interface(out, valves);
    for (const struct tag_group *group = valves.first; group < valves.end; group++) {
        print_call(out, group);
    }
    fputs("END_FUNCTION_BLOCK\n", out);
}
