#include "batch.h"

#include "node.h"
#include "rlnc.h"

#define TIME_BYTES 4u

enum { MARKER = 1, STANDBY = 2, DRY = 4 };
enum { SLEEP = 1, SEND, LISTEN, AWAIT_ACK, CODE, PRODUCE, SEND_PACKET, TAKE, FREE };

typedef struct {
    uint32_t kind;
    uint32_t amount; /* microseconds of sleep, or bytes of a packet or a row */
    uint32_t bits, rows;
    packet heard;
    outcome taken;
} step;

static status read_step(reader *in, step *next)
{
    next->kind = read_number(in, 1);
    if (next->kind < SLEEP || next->kind > FREE)
        return UNSUPPORTED;
    next->bits = next->kind == CODE ? read_number(in, 1) : 1;
    next->rows = next->kind == CODE ? read_number(in, 2) : 0;
    next->amount = 0;
    if (next->kind == SLEEP)
        next->amount = read_number(in, 4);
    else if (next->kind == SEND || next->kind == LISTEN || next->kind == CODE)
        next->amount = read_number(in, 2);
    next->heard.size = next->kind == TAKE ? read_number(in, 2) : 0;
    next->heard.bytes = read_bytes(in, next->heard.size);
    if (in->overrun)
        return MALFORMED;
    return next->bits == 1 || next->bits == 4 || next->bits == 8 || next->bits == 16 ? OK : UNSUPPORTED;
}

/* ---- Checking ---- */

static status check_limits(const batch *work, const step *next)
{
    (void)work;
    if (!(next->bits & RLNC_FIELDS))
        return UNSUPPORTED;
    if (next->kind == SLEEP)
        return OK;
    if (next->amount > MAX_PACKET_BYTES || rlnc_packed_bytes(next->bits, next->rows) > MAX_PACKET_BYTES)
        return TOO_LARGE;
    return next->rows * WORDS(next->amount) > STORE_BYTES / 4 ? TOO_LARGE : OK;
}

static status check_node(const batch *work, const step *next)
{
    if (next->kind < PRODUCE)
        return OK;
    if (work->repeat > 1)
        return MALFORMED;
    if (!node_has_begun() || (next->kind >= TAKE && !node_is_relay()))
        return NOT_READY;
    return next->kind == TAKE && !node_accepts(next->heard) ? BAD_PACKET : OK;
}

static status check_each(const batch *work, status (*check)(const batch *, const step *))
{
    status result = OK;
    step next;
    for (reader in = work->steps; in.left && result == OK;) {
        read_step(&in, &next);
        result = check(work, &next);
    }
    return result;
}

status batch_read(batch *work, const hal_identity *board, reader *in)
{
    work->board = board;
    work->quiet_us = read_number(in, 4);
    work->gap_us = read_number(in, 4);
    work->repeat = read_number(in, 2);
    work->level_dbm = read_signed_byte(in);
    uint32_t flags = read_number(in, 1);
    work->marker = flags & MARKER;
    work->standby = flags & STANDBY;
    work->dry = flags & DRY;
    work->steps = *in;
    if (in->overrun || !work->repeat || flags > (MARKER | STANDBY | DRY))
        return MALFORMED;

    status result;
    uint32_t report_bytes = TIME_BYTES;
    for (step next; in->left;) {
        if ((result = read_step(in, &next)) != OK)
            return result;
        report_bytes += TIME_BYTES + (next.kind == PRODUCE ? 2 + node_largest_packet_bytes() : next.kind == TAKE);
    }
    if (!offers_level(board, work->level_dbm))
        return UNSUPPORTED;
    if ((result = check_each(work, check_limits)) != OK || (result = check_each(work, check_node)) != OK)
        return result;
    return report_bytes > MAX_BODY_BYTES ? TOO_LARGE : OK;
}

/* ---- Running ---- */

static uint32_t window_us(const hal_identity *board, const step *next)
{
    uint32_t bits = next->kind == LISTEN ? 8 * next->amount + board->overhead_bits : board->ack_bits;
    return (uint32_t)(((uint64_t)bits * 1000000u + board->bit_rate_bps - 1) / board->bit_rate_bps);
}

/* The work of a step. It returns false if the radio failed. */
typedef bool action(const batch *work, step *next);

static bool send_arbitrary(const batch *work, step *next)
{
    return hal_radio_send(node_arbitrary_bytes(), next->amount, work->level_dbm);
}

static bool send_produced(const batch *work, step *next)
{
    packet made = node_produced();
    (void)next;
    return !made.size || hal_radio_send(made.bytes, made.size, work->level_dbm);
}

/* `amount` has become the window. */
static bool listen_for(const batch *work, step *next)
{
    (void)work;
    return hal_radio_listen(next->amount);
}

static bool code(const batch *work, step *next)
{
    (void)work;
    node_code_arbitrary_rows(next->bits, next->rows, next->amount);
    return true;
}

static bool produce(const batch *work, step *next)
{
    (void)work, (void)next;
    node_produce();
    return true;
}

static bool take(const batch *work, step *next)
{
    (void)work;
    next->taken = node_take(next->heard);
    return true;
}

static bool free_held(const batch *work, step *next)
{
    (void)work, (void)next;
    node_free();
    return true;
}

static bool nothing(const batch *work, step *next)
{
    (void)work, (void)next;
    return true;
}

/* A table, so that finding a step's work costs the same in a dry batch. */
static action *const actions[] = {
    [0] = nothing,  [SEND] = send_arbitrary, [LISTEN] = listen_for,         [AWAIT_ACK] = listen_for,
    [CODE] = code,  [PRODUCE] = produce,     [SEND_PACKET] = send_produced, [TAKE] = take,
    [FREE] = free_held,
};

/* The protocol's own bookkeeping is done before and after, with the marker low. A dry batch does
 * just that, so that the host can measure it and take it off. */
static bool time_step(const batch *work, step *next, uint32_t *busy_us)
{
    if (next->kind == SLEEP) {
        hal_marker(work->marker);
        *busy_us = hal_sleep_us(next->amount);
        hal_marker(false);
        return true;
    }
    /* The longest listening window stays even then: by it, the host finds the batch in a meter's trace. */
    bool beacon = (next->kind == LISTEN) & (next->amount == MAX_PACKET_BYTES);
    action *perform = actions[next->kind * (uint32_t)((!work->dry) | beacon)];
    if (next->kind == LISTEN || next->kind == AWAIT_ACK)
        next->amount = window_us(work->board, next);
    next->taken = DROPPED;
    hal_timer_start();
    hal_marker(work->marker);
    bool done = perform(work, next);
    hal_marker(false);
    *busy_us = hal_timer_stop_us();
    return done;
}

static uint8_t *put_result(uint8_t *out, const step *done)
{
    if (done->kind == PRODUCE) {
        packet made = node_produced();
        out = put_bytes(put_number(out, made.size, 2), made.bytes, made.size);
        /* The room that is left gets filled too, so that this takes as long as in a dry batch. */
        put_bytes(out, node_arbitrary_bytes(), node_largest_packet_bytes() - made.size);
        return out;
    }
    return done->kind == TAKE ? put_number(out, done->taken, 1) : out;
}

/* Each round adds its times to the same places in the report. Returns its end, or 0 if the radio failed. */
static uint8_t *run_round(const batch *work, bool first, uint8_t *out, uint32_t *elapsed_us)
{
    step next;
    for (reader in = work->steps; in.left;) {
        uint32_t busy_us;
        read_step(&in, &next);
        if (!time_step(work, &next, &busy_us))
            return 0;
        out = put_number(out, busy_us + (first ? 0 : get_number(out, TIME_BYTES)), TIME_BYTES);
        out = put_result(out, &next);
        *elapsed_us += busy_us + hal_sleep_us(work->gap_us);
    }
    return out;
}

status batch_run(const batch *work, uint8_t **out)
{
    uint8_t *report = *out, *end = report;
    hal_uart_power(false);
    uint32_t elapsed_us = hal_sleep_us(work->quiet_us);
    if (work->standby) {
        hal_timer_start();
        end = hal_radio_standby(true) ? end : 0;
        elapsed_us += hal_timer_stop_us();
    }
    for (uint32_t round = 0; end && round < work->repeat; round++)
        end = run_round(work, round == 0, report + TIME_BYTES, &elapsed_us);
    if (work->standby)
        hal_radio_standby(false);
    elapsed_us += hal_sleep_us(work->quiet_us);
    hal_uart_power(true);
    if (!end)
        return RADIO_TIMEOUT;
    put_number(report, elapsed_us, TIME_BYTES);
    *out = end;
    return OK;
}
