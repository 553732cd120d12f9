/* The main loop: take a request, obey it once, and answer it as often as it is asked. */
#include "batch.h"
#include "frame.h"
#include "node.h"
#include "rlnc.h"
#include "survey.h"

enum { HELLO = 1, RUN, CONFIGURE, LOAD, BEGIN, SURVEY, PROBE };

static frame_parser parser;
static uint8_t reply[FRAME_BYTES];
static uint32_t reply_bytes;
static uint32_t last_head, last_crc; /* of the request that `reply` answers */
static bool greeted;

static uint8_t *put_identity(uint8_t *out, const hal_identity *board)
{
    out = put_number(out, board->simulated, 1);
    out = put_number(out, RLNC_FIELDS, 1);
    out = put_number(out, MAX_BODY_BYTES, 2);
    out = put_number(out, MAX_PACKET_BYTES, 2);
    out = put_number(out, board->ram_bytes, 4);
    out = put_number(out, STORE_BYTES, 4);
    out = put_number(out, board->cpu_hz, 4);
    out = put_number(out, board->bit_rate_bps, 4);
    out = put_number(out, board->overhead_bits, 2);
    out = put_number(out, board->ack_bits, 2);
    out = put_number(out, board->level_count, 1);
    out = put_bytes(out, board->levels_dbm, board->level_count);
    for (const char *letter = board->name; *letter; letter++)
        *out++ = (uint8_t)*letter;
    return out;
}

static status run(const hal_identity *board, uint32_t sequence, reader *in, uint8_t **out)
{
    batch work;
    uint8_t started[FRAME_HEAD_BYTES + FRAME_CRC_BYTES];
    status result = batch_read(&work, board, in);
    if (result != OK)
        return result;
    frame_send(started, frame_seal(started, sequence, STARTED, 0));
    return batch_run(&work, out);
}

static status obey(const hal_identity *board, const uint8_t *head, reader *in, uint8_t **out)
{
    if (head[0] != LINK_VERSION)
        return WRONG_VERSION;
    if (head[3] != PROBE)
        survey_end();
    if (head[3] == HELLO) {
        greeted = true;
        node_forget();
        *out = put_identity(*out, board);
        return OK;
    }
    if (!greeted)
        return NO_SESSION;
    switch (head[3]) {
    case RUN:
        return run(board, get_number(head + 1, 2), in, out);
    case CONFIGURE:
        return node_configure(in);
    case LOAD:
        return node_load(in);
    case BEGIN:
        return node_begin(in);
    case SURVEY:
        return survey_begin(board, in);
    case PROBE:
        return survey_probe(in, out);
    default:
        return UNSUPPORTED;
    }
}

static void answer(const hal_identity *board, const uint8_t *request, uint32_t size)
{
    uint32_t head = get_number(request, FRAME_HEAD_BYTES);
    uint32_t crc = get_number(request + size - FRAME_CRC_BYTES, FRAME_CRC_BYTES);
    if (!reply_bytes || head != last_head || crc != last_crc) {
        reader in = {request + FRAME_HEAD_BYTES, size - FRAME_HEAD_BYTES - FRAME_CRC_BYTES, false};
        uint8_t *body = reply + FRAME_HEAD_BYTES, *end = body;
        status result = obey(board, request, &in, &end);
        reply_bytes = frame_seal(reply, get_number(request + 1, 2), result, (uint32_t)(end - body));
        last_head = head;
        last_crc = crc;
    }
    frame_send(reply, reply_bytes);
}

void link_serve(const hal_identity *board)
{
    node_boot();
    hal_uart_power(true);
    for (;;) {
        uint32_t size = frame_feed(&parser, hal_uart_read());
        if (size && parser.content[3] < OK) /* a reply is an echo of our own, and is not answered */
            answer(board, parser.content, size);
    }
}
