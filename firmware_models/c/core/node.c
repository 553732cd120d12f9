#include "node.h"

#define ADDRESS_MASK 0xFFFF0FFFu /* the generation and the flow in a header */
#define STORE_WORDS (STORE_BYTES / 4)
#define PACKET_WORDS WORDS(MAX_PACKET_BYTES)
/* What a coder needs beyond its rows: at most three packets; or one, and a bit for each of the store's words. */
#define SPARE_WORDS (3 * PACKET_WORDS + STORE_WORDS / 32 + 2)

enum { SOURCE_CODES = 1, RELAY_CODES = 2 };
enum { DENSE, SYSTEMATIC_SOURCE, SYSTEMATIC_BOTH };
typedef enum { NOBODY, SOURCE, FIFO, RECODER } part;

static uint32_t store[STORE_WORDS + SPARE_WORDS];
static rlnc_random arbitrary;

static struct {
    part part;
    rlnc_format format;
    uint32_t scheme, largest_bytes;
    uint16_t flow;
    bool begun;
    packet produced;

    bool holding, rekey; /* of a relay */
    uint32_t address;    /* of what it holds */
    rlnc_random next_key;
    union {
        rlnc_encoder encoder;
        rlnc_recoder recoder;
        struct {
            uint32_t units, used, oldest;
        } queue;
    } as;
} node;

void node_boot(void)
{
    /* Zeros would toggle fewer wires than real data, and so draw less current. */
    rlnc_random_bits(&arbitrary, (uint8_t *)store, 8 * STORE_BYTES);
}

void node_forget(void)
{
    node.part = NOBODY;
    node.begun = node.holding = false;
    node.largest_bytes = node.produced.size = 0;
}

void node_free(void)
{
    node.holding = false;
    if (node.part == RECODER)
        rlnc_recoder_clear(&node.as.recoder);
    else if (node.part == FIFO)
        node.as.queue.used = node.as.queue.oldest = 0;
}

/* ---- Setting up ---- */

status node_configure(reader *in)
{
    uint32_t role = read_number(in, 1), scheme = read_number(in, 1), systematic = read_number(in, 1);
    uint32_t bits = read_number(in, 1), n = read_number(in, 2), memory = read_number(in, 2);
    uint32_t payload_bytes = read_number(in, 2), flow = read_number(in, 2);
    if (in->overrun || in->left || role > 1 || scheme > 3 || systematic > SYSTEMATIC_BOTH)
        return MALFORMED;
    if (!n || !memory || !payload_bytes || flow > RLNC_MAX_FLOW)
        return MALFORMED;
    if (bits != 1 && bits != 4 && bits != 8)
        return UNSUPPORTED;

    uint32_t vector_bytes = rlnc_packed_bytes(bits, n);
    bool sends_coded = role ? scheme != 0 : scheme & SOURCE_CODES;
    uint32_t largest_bytes = RLNC_HEADER_BYTES + (sends_coded ? vector_bytes : RLNC_INDEX_BYTES(n)) + payload_bytes;
    if (largest_bytes > MAX_PACKET_BYTES)
        return TOO_LARGE;

    part plays = !role ? SOURCE : scheme & RELAY_CODES ? RECODER : FIFO;
    uint32_t units = plays == SOURCE || (plays == RECODER && memory > n) ? n : memory;
    uint32_t unit_words = plays == RECODER ? WORDS(vector_bytes + payload_bytes) + WORDS(vector_bytes) + 2
                                           : WORDS(plays == FIFO ? largest_bytes : payload_bytes);
    if (unit_words > STORE_WORDS / units)
        return TOO_LARGE;

    node_forget();
    node.scheme = scheme;
    node.flow = (uint16_t)flow;
    node.largest_bytes = largest_bytes;
    node.format.field = sends_coded ? 1u << bits : 2; /* the smallest, where it is of no account */
    node.format.n = n;
    node.format.payload_bytes = payload_bytes;
    node.format.systematic = systematic >= (role ? SYSTEMATIC_BOTH : SYSTEMATIC_SOURCE);
    rlnc_status started = RLNC_OK;
    if (plays == SOURCE)
        started = rlnc_encoder_init(&node.as.encoder, &node.format, store, STORE_WORDS + SPARE_WORDS, 0);
    else if (plays == RECODER)
        started = rlnc_recoder_init(&node.as.recoder, &node.format, units, store, STORE_WORDS + SPARE_WORDS, 0);
    else
        node.as.queue.units = units;
    if (started != RLNC_OK)
        return TOO_LARGE;
    node.part = plays;
    node_free();
    return OK;
}

status node_load(reader *in)
{
    uint32_t first = read_number(in, 2);
    if (in->overrun)
        return MALFORMED;
    if (node.part != SOURCE)
        return NOT_READY;
    if (rlnc_encoder_load(&node.as.encoder, first, in->next, in->left) != RLNC_OK)
        return MALFORMED;
    node.begun = false;
    return OK;
}

status node_begin(reader *in)
{
    uint16_t generation = (uint16_t)read_number(in, 2);
    rlnc_random key = read_number(in, 4);
    key |= (rlnc_random)read_number(in, 4) << 32;
    if (in->overrun || in->left)
        return MALFORMED;
    if (node.part == NOBODY)
        return NOT_READY;
    if (node.part == SOURCE) {
        if (rlnc_encoder_begin(&node.as.encoder, node.flow, generation) != RLNC_OK)
            return NOT_READY;
        node.as.encoder.random = key;
    } else { /* a relay goes on with what it holds, and with its old stream, until it hears something else */
        node.next_key = key;
        node.rekey = true;
    }
    node.begun = true;
    return OK;
}

bool node_has_begun(void)
{
    return node.begun;
}

bool node_is_relay(void)
{
    return node.part > SOURCE;
}

uint32_t node_largest_packet_bytes(void)
{
    return node.largest_bytes;
}

/* ---- The queue of a relay that does not code ---- */

static uint8_t *queued(uint32_t place)
{
    return (uint8_t *)(store + (node.as.queue.oldest + place) % node.as.queue.units * WORDS(node.largest_bytes));
}

static outcome take_into_queue(packet heard)
{
    if (node.as.queue.used == node.as.queue.units)
        return DROPPED;
    put_bytes(queued(node.as.queue.used++), heard.bytes, heard.size);
    return STORED;
}

static void produce_from_queue(void)
{
    node.produced.size = 0;
    if (!node.as.queue.used)
        return;
    const uint8_t *oldest = queued(0);
    uint8_t *outgoing = (uint8_t *)(store + STORE_WORDS);
    rlnc_header header; /* it is as long as the largest packet, or else uncoded */
    bool is_largest = rlnc_read_header(&node.format, oldest, node.largest_bytes, &header) == RLNC_OK;
    uint32_t uncoded_bytes = RLNC_HEADER_BYTES + RLNC_INDEX_BYTES(node.format.n) + node.format.payload_bytes;
    node.produced.bytes = outgoing;
    node.produced.size = is_largest ? node.largest_bytes : uncoded_bytes;
    put_bytes(outgoing, oldest, node.produced.size);
    node.as.queue.oldest = (node.as.queue.oldest + 1) % node.as.queue.units;
    node.as.queue.used--;
}

/* ---- Sending and receiving ---- */

void node_produce(void)
{
    rlnc_encoder *encoder = &node.as.encoder;
    if (node.part == FIFO)
        produce_from_queue();
    else if (node.part == RECODER)
        rlnc_recode(&node.as.recoder, &node.produced);
    else if (node.scheme & SOURCE_CODES)
        rlnc_encode(encoder, &node.produced);
    else
        rlnc_encode_uncoded(encoder, rlnc_random_below(&encoder->random, node.format.n), &node.produced);
}

packet node_produced(void)
{
    return node.produced;
}

bool node_accepts(packet heard)
{
    rlnc_header header;
    return rlnc_read_header(&node.format, heard.bytes, heard.size, &header) == RLNC_OK &&
           (node.scheme || header.index != RLNC_CODED);
}

outcome node_take(packet heard)
{
    uint32_t address = get_number(heard.bytes, RLNC_HEADER_BYTES) & ADDRESS_MASK;
    if (!node.holding || address != node.address) {
        node_free();
        node.holding = true;
        node.address = address;
        if (node.rekey && node.part == RECODER)
            node.as.recoder.random = node.next_key;
        node.rekey = false;
    }
    if (node.part == FIFO)
        return take_into_queue(heard);
    return rlnc_recoder_take(&node.as.recoder, heard.bytes, heard.size) == RLNC_OK ? INNOVATIVE : NON_INNOVATIVE;
}

/* ---- Work for its own sake ---- */

const uint8_t *node_arbitrary_bytes(void)
{
    return (const uint8_t *)store;
}

void node_code_arbitrary_rows(uint32_t bits, uint32_t rows, uint32_t row_bytes)
{
    static uint8_t factors[MAX_PACKET_BYTES];
    static uint32_t result[PACKET_WORDS];
    rlnc_random_bits(&arbitrary, factors, rows * bits);
    rlnc_combine(bits, result, factors, store, rows, row_bytes);
}
