/* The source or relay that the board plays. Given the same key and packets, it makes the same bytes as the
 * emulator's node. It knows nothing of the radio or of time. */
#ifndef NODE_H
#define NODE_H

#include "message.h"
#include "rlnc.h"

#define WORDS(bytes) RLNC_WORDS(bytes)

typedef enum { STORED, DROPPED, INNOVATIVE, NON_INNOVATIVE } outcome;

typedef rlnc_packet packet; /* its size is 0 if there is none */

void node_boot(void);
void node_forget(void);

/* These take the body of a request. */
status node_configure(reader *in);
status node_load(reader *in);
status node_begin(reader *in);

bool node_has_begun(void);
bool node_is_relay(void);
uint32_t node_largest_packet_bytes(void);
bool node_accepts(packet heard);

/* Only once it has begun; take and free only at a relay, and take only what it accepts. */
void node_produce(void);
packet node_produced(void);
outcome node_take(packet heard);
void node_free(void);

/* Work for its own sake, on whatever the store holds. It leaves the node as it is. */
const uint8_t *node_arbitrary_bytes(void);
void node_code_arbitrary_rows(uint32_t bits, uint32_t rows, uint32_t row_bytes);

#endif
