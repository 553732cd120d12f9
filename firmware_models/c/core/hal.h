/* All that the core asks of a board. docs/firmware.md tells how to port it. */
#ifndef HAL_H
#define HAL_H

#include <stdbool.h>
#include <stdint.h>

/* A port may set these on the compiler's command line. */
#ifndef MAX_PACKET_BYTES
#define MAX_PACKET_BYTES 251u /* the largest payload of a radio frame */
#endif
#ifndef MAX_BODY_BYTES
#define MAX_BODY_BYTES 1024u /* of one request or reply */
#endif
#ifndef STORE_BYTES
#define STORE_BYTES 10240u /* for a node's packets */
#endif
#if MAX_BODY_BYTES < MAX_PACKET_BYTES + 15 || MAX_BODY_BYTES < 128 || MAX_BODY_BYTES > 65535
#error "MAX_BODY_BYTES must be 128 to 65535, and hold a packet and 15 bytes more"
#endif
#if STORE_BYTES < MAX_PACKET_BYTES
#error "STORE_BYTES must hold a packet"
#endif

/* What a survey of links needs. Each returns false if the radio missed a deadline. The UART is on, and the
 * stopwatch runs. */
typedef struct {
    /* While the receiver is on, hal_uart_read passes each frame with a right CRC to survey_hear. */
    bool (*receive)(bool on);
    /* Called with the receiver on. It returns once the frame has left and the receiver is on again. */
    bool (*send)(const uint8_t *packet, uint32_t packet_bytes, int8_t level_dbm);
} hal_survey;

typedef struct {
    const char *name; /* up to 64 characters */
    bool simulated;
    uint32_t ram_bytes, cpu_hz, bit_rate_bps;
    uint16_t overhead_bits; /* on the air, around each packet */
    uint16_t ack_bits;      /* on the air, for a whole acknowledgement */
    const int8_t *levels_dbm;
    uint8_t level_count;
    const hal_survey *survey; /* may be left out */
} hal_identity;

/* 115,200 baud, 8N1. While it is off, the UART should draw no current. */
void hal_uart_power(bool on);
uint8_t hal_uart_read(void);       /* waits for as long as the host takes */
void hal_uart_write(uint8_t byte); /* returns once the byte has left */

void hal_marker(bool high);

/* A stopwatch. It runs around every step but sleep, so the radio's functions may use it. */
void hal_timer_start(void);
uint32_t hal_timer_stop_us(void);

/* The deepest sleep that keeps RAM. Returns how long it really was. */
uint32_t hal_sleep_us(uint32_t duration_us);

/* Each returns false if the radio missed a deadline. Send and listen start the radio's oscillator and stop
 * it again, unless standby keeps it running. */
bool hal_radio_standby(bool on);
bool hal_radio_send(const uint8_t *packet, uint32_t packet_bytes, int8_t level_dbm);
bool hal_radio_listen(uint32_t window_us);

/* The core's entry. The port calls it once its hardware is set up, and it never returns. */
void link_serve(const hal_identity *board);
void survey_hear(const uint8_t *packet, uint32_t packet_bytes, int8_t rssi_dbm);

#endif
