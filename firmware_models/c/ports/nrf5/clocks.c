/* Time. TIMER0 counts microseconds but keeps the fast clock running, so it is on only during a step.
 * Sleep is timed by RTC0 at 32,768 Hz. */
#include "nrf5.h"

#define COMPARE0 (1u << 16)
#define COMPARE1 (1u << 17)
#define ON_HFCLKSTARTED (1u << 0)
#define ON_LFCLKSTARTED (1u << 1)
#define RTC_MASK 0xFFFFFFu
#define SHORTEST_TICKS 3u /* a compare value under two ticks ahead may never fire, and one tick may slip by */
#define LONGEST_TICKS 0x400000u
#define CRYSTAL_LIMIT_US 5000u
#define SLOW_CLOCK_LIMIT_US 2000000u

static bool rtc_ticks;
bool crystal_runs;

void wait_for_interrupt(void)
{
    __asm__ volatile("dsb\n\twfi" ::: "memory");
    NVIC_ICPR = WAKE_IRQS;
}

/* Reading back makes sure that the event is down before its interrupt is cleared. */
static void clear(volatile uint32_t *event)
{
    *event = 0;
    (void)*event;
}

void hal_timer_start(void)
{
    TIMER_CLEAR = 1;
    TIMER_START = 1;
}

static uint32_t now_us(void)
{
    TIMER_CAPTURE0 = 1;
    return TIMER_CC0;
}

uint32_t hal_timer_stop_us(void)
{
    uint32_t elapsed_us = now_us();
    TIMER_STOP = 1;
    TIMER_SHUTDOWN = 1; /* stopped only, the timer would go on drawing current */
    return elapsed_us;
}

bool wait_for(volatile uint32_t *event, uint32_t limit_us)
{
    uint32_t start_us = now_us();
    bool happened;
    TIMER_CC1 = start_us + limit_us;
    TIMER_INTENSET = COMPARE1;
    for (;;) {
        clear(&TIMER_COMPARE1);
        bool late = now_us() - start_us >= limit_us;
        happened = event && *event;
        if (happened || late)
            break;
        wait_for_interrupt();
    }
    TIMER_INTENCLR = COMPARE1;
    return happened;
}

/* nRF52840 anomaly 201: the event may come twice. Were its interrupt left on, the second would end every
 * later WFI at once, and the CPU would run through each frame and each sleep. */
bool crystal_start(void)
{
    clear(&CLOCK_HFCLKSTARTED);
    CLOCK_INTENSET = ON_HFCLKSTARTED;
    CLOCK_HFCLKSTART = 1;
    crystal_runs = wait_for(&CLOCK_HFCLKSTARTED, CRYSTAL_LIMIT_US);
    CLOCK_INTENCLR = ON_HFCLKSTARTED;
    return crystal_runs;
}

void crystal_stop(void)
{
    CLOCK_HFCLKSTOP = 1;
    crystal_runs = false;
}

static void sleep_ticks(uint32_t ticks)
{
    uint32_t start = RTC_COUNTER;
    RTC_CC0 = (start + ticks) & RTC_MASK;
    RTC_INTENSET = COMPARE0;
    for (;;) {
        clear(&RTC_COMPARE0);
        if (((RTC_COUNTER - start) & RTC_MASK) >= ticks)
            break;
        if (ticks >= SHORTEST_TICKS)
            wait_for_interrupt();
    }
    RTC_INTENCLR = COMPARE0;
}

uint32_t hal_sleep_us(uint32_t duration_us)
{
    if (!rtc_ticks) {
        hal_timer_start();
        wait_for(0, duration_us);
        return hal_timer_stop_us();
    }
    /* A tick is 15625/512 us. The factor below is 2^32 times its inverse, which spares a long division. */
    uint32_t ticks = (uint32_t)(((uint64_t)duration_us * 140737488u + 0x80000000u) >> 32);
    for (uint32_t left = ticks; left;) {
        uint32_t part = left < LONGEST_TICKS ? left : LONGEST_TICKS;
        sleep_ticks(part);
        left -= part;
    }
    return (uint32_t)((uint64_t)ticks * 15625u / 512u);
}

bool clocks_boot(void)
{
    NVIC_ISER = WAKE_IRQS;
    TIMER_BITMODE = 3;   /* 32 bits */
    TIMER_PRESCALER = 4; /* 16 MHz / 2^4 */
#if defined(NRF52840DK)
    CLOCK_LFCLKSRC = 1; /* the kit's crystal; a micro:bit has only the RC oscillator */
#endif
    hal_timer_start();
    clear(&CLOCK_LFCLKSTARTED);
    CLOCK_INTENSET = ON_LFCLKSTARTED;
    CLOCK_LFCLKSTART = 1;
    wait_for(&CLOCK_LFCLKSTARTED, SLOW_CLOCK_LIMIT_US);
    CLOCK_INTENCLR = ON_LFCLKSTARTED;
    RTC_STOP = 0; /* nRF52840 anomaly 20: without this write, the RTC's registers may read wrongly */
    RTC_START = 1;
    wait_for(0, 1000);
    hal_timer_stop_us();
    return rtc_ticks = RTC_COUNTER != 0;
}
