/* Random linear network coding in GF(2), GF(16) and GF(256): an encoder, a recoder and a decoder.
 *
 * A generation is n payloads of one size. Any n independent packets of it give it back. Packets have
 * relayjoule's format, and from the same seed they are those of its Python nodes, byte for byte.
 *
 * All state is in the caller's struct and the caller's array of words, which must outlive it. Coders share
 * nothing, so each may have a thread of its own. Payloads and packets may lie at any address. A call that
 * returns an error changes nothing, but for a failed init, after which the coder answers RLNC_NOT_READY.
 * Formats, memory, payloads and packets are checked; a pointer to a coder or to a result must be valid.
 */
#ifndef RLNC_H
#define RLNC_H

#include <stddef.h>

#include "rlnc_rows.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Errors are negative. */
typedef enum {
    RLNC_OK = 0,
    RLNC_NOT_INNOVATIVE = 1,   /* a sound packet that tells nothing new */
    RLNC_OTHER_GENERATION = 2, /* a sound packet of a generation or flow that the decoder does not expect */
    RLNC_BAD_PACKET = -1,      /* its size, version, index or spare bits do not fit the format */
    RLNC_BAD_ARGUMENT = -2,
    RLNC_TOO_LITTLE_MEMORY = -3,
    RLNC_NOT_READY = -4
} rlnc_status;

/* What all the nodes of a flow agree on. Packets do not carry it. */
typedef struct {
    uint32_t field;         /* 2, 16 or 256 */
    uint32_t n;             /* 1 to 65,535 */
    uint32_t payload_bytes; /* 1 to 65,535 */
    bool systematic;        /* whether this node sends each payload uncoded first; a decoder takes both kinds */
    bool rounds;            /* version 2 of the format, with seeds for coefficients; or else version 1 */
} rlnc_format;

/* ---- Sizes, which are constant expressions ---- */

#define RLNC_HEADER_BYTES 4u
#define RLNC_MAX_FLOW 4095u
#define RLNC_BITS(field) ((field) == 256 ? 8u : (field) == 16 ? 4u : 1u)
#define RLNC_VECTOR_BYTES(field, n) (((n) * UINT32_C(1) * RLNC_BITS(field) + 7u) / 8u)
#define RLNC_INDEX_BYTES(n) ((n) > 256 ? 2u : 1u)

/* Of a packet with all its coefficients. No other is longer. */
#define RLNC_PACKET_BYTES(field, n, payload_bytes) (RLNC_HEADER_BYTES + RLNC_VECTOR_BYTES(field, n) + (payload_bytes))

/* The length of each coder's array of uint32_t. */
#define RLNC_ENCODER_WORDS(field, n, payload_bytes) \
    (((n) + 1u) * RLNC_WORDS(payload_bytes) + RLNC_VECTOR_WORDS_(field, n) + 1u)
#define RLNC_RECODER_WORDS(field, n, payload_bytes, capacity) \
    (((capacity) + 2u) * RLNC_WORDS(RLNC_VECTOR_BYTES(field, n) + (payload_bytes)) + \
     RLNC_SPAN_WORDS_(field, n, capacity) + 1u)
#define RLNC_DECODER_WORDS(field, n, payload_bytes) \
    ((n) * RLNC_WORDS(payload_bytes) + RLNC_SPAN_WORDS_(field, n, n) + RLNC_VECTOR_WORDS_(field, n))

#define RLNC_VECTOR_WORDS_(field, n) RLNC_WORDS(RLNC_VECTOR_BYTES(field, n))
#define RLNC_SPAN_WORDS_(field, n, rows) (((rows) + 1u) * RLNC_VECTOR_WORDS_(field, n) + 2u * (rows))

/* ---- Packets ---- */

/* It lies in its coder's memory, until that coder makes the next. */
typedef struct {
    const uint8_t *bytes;
    uint32_t size; /* 0 after an error */
} rlnc_packet;

#define RLNC_CODED UINT32_C(0xFFFFFFFF)

typedef struct {
    uint16_t flow;
    uint16_t generation; /* in rounds, modulo 256 */
    uint16_t to_come;    /* in rounds, how many packets follow before the sender pauses */
    uint32_t index;      /* which payload it is, or RLNC_CODED */
} rlnc_header;

/* Checks any bytes against the format. There is no checksum: a damaged frame must be dropped by the radio. */
rlnc_status rlnc_read_header(const rlnc_format *format, const void *packet, size_t size, rlnc_header *header);

/* ---- The coders. Their members are private, but for `random`, which may be set to a new seed. ---- */

typedef struct {
    uint32_t bits, n, payload_bytes, vector_bytes;
    uint16_t flow, generation, round_left;
    bool systematic, rounds, begun;
} rlnc_state;

typedef struct {
    rlnc_state state;
    uint32_t loaded, next;
    uint16_t packet_seed;
    uint32_t *rows, *outgoing;
    rlnc_random random;
} rlnc_encoder;

/* Give each node a seed of its own. */
rlnc_status rlnc_encoder_init(rlnc_encoder *encoder, const rlnc_format *format, uint32_t *memory, size_t words,
                              uint64_t seed);

/* Copies whole payloads, which become those from index `first` on. Load them in order, at once or as they come. */
rlnc_status rlnc_encoder_load(rlnc_encoder *encoder, uint32_t first, const void *payloads, size_t size);

/* Starts to send the n payloads that are loaded. */
rlnc_status rlnc_encoder_begin(rlnc_encoder *encoder, uint16_t flow, uint16_t generation);

/* Makes the next packet, as often as it is asked. */
rlnc_status rlnc_encode(rlnc_encoder *encoder, rlnc_packet *packet);
rlnc_status rlnc_encode_uncoded(rlnc_encoder *encoder, uint32_t index, rlnc_packet *packet);

/* In rounds: the next 1 to 256 packets count down to the pause. Packets outside a round say that none follow. */
rlnc_status rlnc_encoder_start_round(rlnc_encoder *encoder, uint32_t packets);

typedef struct {
    rlnc_state state;
    rlnc_span span;
    uint32_t capacity, next, row_bytes;
    bool holds;
    uint32_t *rows, *indices, *scratch, *factors, *outgoing;
    rlnc_random random;
} rlnc_recoder;

/* `capacity` is how many packets it stores: n, or fewer. With fewer, it adds each innovative packet to all that
 * it stores, sends one of those at random, and is never systematic. */
rlnc_status rlnc_recoder_init(rlnc_recoder *recoder, const rlnc_format *format, uint32_t capacity, uint32_t *memory,
                              size_t words, uint64_t seed);

/* RLNC_OK if the packet was innovative. One of another flow or generation displaces all that is held. */
rlnc_status rlnc_recoder_take(rlnc_recoder *recoder, const void *packet, size_t size);

/* RLNC_NOT_READY if nothing is held. */
rlnc_status rlnc_recode(rlnc_recoder *recoder, rlnc_packet *packet);
rlnc_status rlnc_recoder_start_round(rlnc_recoder *recoder, uint32_t packets);

/* How many independent packets it holds. */
uint32_t rlnc_recoder_rank(const rlnc_recoder *recoder);

/* Forgets what is held, as when the generation has been acknowledged. */
void rlnc_recoder_clear(rlnc_recoder *recoder);

typedef struct {
    rlnc_state state;
    rlnc_span span;
    uint32_t *rows, *places, *scratch, *factors;
} rlnc_decoder;

rlnc_status rlnc_decoder_init(rlnc_decoder *decoder, const rlnc_format *format, uint32_t *memory, size_t words);

/* Forgets what is held, and expects this generation. */
rlnc_status rlnc_decoder_begin(rlnc_decoder *decoder, uint16_t flow, uint16_t generation);

/* RLNC_OK if the packet was innovative. The one that completes the generation takes about half of all the work. */
rlnc_status rlnc_decoder_take(rlnc_decoder *decoder, const void *packet, size_t size);

/* How many more innovative packets it needs: 0 once it has decoded. */
uint32_t rlnc_decoder_lacking(const rlnc_decoder *decoder);

/* A payload in the decoder's memory, until the next begin. NULL if it has not decoded, or has no such index. */
const uint8_t *rlnc_decoder_payload(const rlnc_decoder *decoder, uint32_t index);

#ifdef __cplusplus
}
#endif

#endif
