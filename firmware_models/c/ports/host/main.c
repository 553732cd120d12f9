/* The firmware as a POSIX program. Its radio and its clock are make-believe: time passes only while it
 * sleeps or is on the air, and it never waits for either.
 *
 *   host           serve a pseudo-terminal, whose name is printed
 *   host --stdio   serve stdin and stdout until the input ends, and log the hardware's events to stderr
 *
 * In a survey it is alone on the air, and hears nothing.
 */
#define _XOPEN_SOURCE 700

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <termios.h>
#include <unistd.h>

#include "hal.h"

static const int8_t levels_dbm[] = {4, 0, -4, -8, -12, -16, -20, -30};
static bool receive(bool on);
static const hal_survey survey = {receive, hal_radio_send};
static const hal_identity board = {
    .name = "host port",
    .simulated = true,
    .ram_bytes = 16384,
    .cpu_hz = 16000000,
    .bit_rate_bps = 1000000,
    .overhead_bits = 80,
    .ack_bits = 80,
    .levels_dbm = levels_dbm,
    .level_count = sizeof levels_dbm,
    .survey = &survey,
};

static FILE *from_host, *to_host, *events;
static bool uart_on;
static uint32_t stopwatch_us;

static void note(const char *event, long value)
{
    if (events)
        fprintf(events, "%s %ld\n", event, value);
}

static void insist(bool condition, const char *action)
{
    if (!condition) {
        fprintf(stderr, "cannot %s\n", action);
        exit(1);
    }
}

void hal_uart_power(bool on)
{
    note("uart", uart_on = on);
}

uint8_t hal_uart_read(void)
{
    insist(uart_on, "read while the UART is off");
    int byte = getc(from_host);
    if (byte == EOF)
        exit(0);
    return (uint8_t)byte;
}

void hal_uart_write(uint8_t byte)
{
    insist(uart_on, "write while the UART is off");
    putc(byte, to_host);
    if (byte == 0)
        fflush(to_host);
}

void hal_marker(bool high)
{
    note("marker", high);
}

void hal_timer_start(void)
{
    stopwatch_us = 0;
}

uint32_t hal_timer_stop_us(void)
{
    return stopwatch_us;
}

uint32_t hal_sleep_us(uint32_t duration_us)
{
    note("sleep", (long)duration_us);
    return duration_us;
}

bool hal_radio_standby(bool on)
{
    note("standby", on);
    return true;
}

bool hal_radio_send(const uint8_t *packet, uint32_t packet_bytes, int8_t level_dbm)
{
    if (events) {
        fprintf(events, "send %d ", level_dbm);
        for (uint32_t at = 0; at < packet_bytes; at++)
            fprintf(events, "%02x", packet[at]);
        fputc('\n', events);
    }
    stopwatch_us += 8 * packet_bytes + board.overhead_bits; /* a bit takes 1 us */
    return true;
}

bool hal_radio_listen(uint32_t window_us)
{
    note("listen", (long)window_us);
    stopwatch_us += window_us;
    return true;
}

static bool receive(bool on)
{
    note("receive", on);
    return true;
}

static void open_terminal(void)
{
    int ours = posix_openpt(O_RDWR | O_NOCTTY);
    insist(ours >= 0 && !grantpt(ours) && !unlockpt(ours), "make a pseudo-terminal");
    /* Holding the host's end open as well lets a host close the port and open it again. */
    int hosts = open(ptsname(ours), O_RDWR | O_NOCTTY);
    struct termios raw;
    insist(hosts >= 0 && !tcgetattr(hosts, &raw), "open the pseudo-terminal");
    raw.c_iflag = raw.c_oflag = raw.c_lflag = 0;
    from_host = fdopen(ours, "rb");
    to_host = fdopen(dup(ours), "wb");
    insist(!tcsetattr(hosts, TCSANOW, &raw) && from_host && to_host, "set up the pseudo-terminal");
    puts(ptsname(ours));
    fflush(stdout);
}

int main(int count, char **arguments)
{
    if (count == 1) {
        open_terminal();
    } else if (count == 2 && !strcmp(arguments[1], "--stdio")) {
        from_host = stdin;
        to_host = stdout;
        events = stderr;
        setvbuf(events, NULL, _IOFBF, BUFSIZ);
    } else {
        fprintf(stderr, "usage: %s [--stdio]\n", arguments[0]);
        return 2;
    }
    link_serve(&board);
}
