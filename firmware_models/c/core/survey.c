#include "survey.h"

#define PLACES 3u
#define HEAD_BYTES 9u /* of a probe: token (4), the sender's place (1), number (4) */

static const hal_survey *radio; /* only while a survey is open */
static struct {
    uint32_t token, place, packet_bytes;
    int8_t level_dbm;
} seat;

/* The host asks each board once a round, so one arrival for each sender is room enough. */
static struct {
    uint32_t number;
    int8_t rssi_dbm;
    bool waits;
} latest[PLACES];

void survey_end(void)
{
    if (!radio)
        return;
    hal_timer_start();
    radio->receive(false);
    hal_timer_stop_us();
    radio = 0;
}

/* A board whose radio has failed must not go on to report silence. */
static status after_radio(bool done)
{
    hal_timer_stop_us();
    if (!done)
        survey_end();
    return done ? OK : RADIO_TIMEOUT;
}

status survey_begin(const hal_identity *board, reader *in)
{
    if (!board->survey)
        return UNSUPPORTED;
    seat.token = read_number(in, 4);
    seat.place = read_number(in, 1);
    seat.level_dbm = read_signed_byte(in);
    seat.packet_bytes = read_number(in, 2);
    if (in->overrun || in->left || seat.place >= PLACES || seat.packet_bytes < HEAD_BYTES)
        return MALFORMED;
    if (!offers_level(board, seat.level_dbm))
        return UNSUPPORTED;
    if (seat.packet_bytes > MAX_PACKET_BYTES)
        return TOO_LARGE;
    for (uint32_t place = 0; place < PLACES; place++)
        latest[place].waits = false;
    radio = board->survey;
    hal_timer_start();
    return after_radio(radio->receive(true));
}

/* It is made where the reply will go, since a micro:bit has no RAM to spare. */
static status send_probe(uint32_t number, uint8_t *probe)
{
    uint8_t *rest = put_number(put_number(put_number(probe, seat.token, 4), seat.place, 1), number, 4);
    put_number(rest, 0, seat.packet_bytes - HEAD_BYTES);
    hal_timer_start();
    return after_radio(radio->send(probe, seat.packet_bytes, seat.level_dbm));
}

status survey_probe(reader *in, uint8_t **out)
{
    uint32_t number = read_number(in, 4), sends = read_number(in, 1);
    if (in->overrun || in->left || sends > 1)
        return MALFORMED;
    if (!radio)
        return NOT_READY;
    if (sends && send_probe(number, *out) != OK)
        return RADIO_TIMEOUT;
    for (uint32_t place = 0; place < PLACES; place++) {
        if (latest[place].waits) {
            *out = put_number(put_number(*out, place, 1), latest[place].number, 4);
            *out = put_number(*out, (uint8_t)latest[place].rssi_dbm, 1);
        }
        latest[place].waits = false;
    }
    return OK;
}

void survey_hear(const uint8_t *packet, uint32_t packet_bytes, int8_t rssi_dbm)
{
    if (!radio || packet_bytes != seat.packet_bytes || get_number(packet, 4) != seat.token)
        return;
    uint32_t place = packet[4];
    if (place >= PLACES || place == seat.place)
        return;
    latest[place].number = get_number(packet + 5, 4);
    latest[place].rssi_dbm = rssi_dbm;
    latest[place].waits = true;
}
