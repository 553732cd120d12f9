# make firmware   a .hex and an .elf for each board
# make host       the firmware as a program for this computer, with sanitizers
# docs/firmware.md describes the options in ports/nrf5/options.mk.
BUILD ?= ../../build/firmware
CROSS ?= arm-none-eabi-
SANITIZE ?= -fsanitize=address,undefined -fno-sanitize-recover=all

include coder/rlnc.mk
include ports/nrf5/options.mk

CORE := $(wildcard core/*.c) $(RLNC_SOURCES)
NRF5 := $(wildcard ports/nrf5/*.c)
HEADERS := $(wildcard core/*.h ports/*/*.h) $(RLNC_HEADERS) Makefile
C99 := -std=c99 -Icore -I$(RLNC_INCLUDE) -Wall -Wextra -Wpedantic -Wshadow -Wconversion $(EXTRA_CFLAGS)
# No C library: only the compiler's own helpers are linked.
ARM := $(C99) -O2 -g -mthumb -ffreestanding -nostdlib -ffunction-sections -fdata-sections \
	-fno-tree-loop-distribute-patterns -Wl,--gc-sections

microbit := -mcpu=cortex-m0 -DMICROBIT $(MICROBIT_OPTIONS) -Wl,--defsym=ram_bytes=16K
nrf52840dk := -mcpu=cortex-m4 -DNRF52840DK $(DK_OPTIONS) -DSTORE_BYTES=131072u -Wl,--defsym=ram_bytes=256K
BOARDS := microbit nrf52840dk

.PHONY: firmware host always
.DELETE_ON_ERROR:

firmware: $(BOARDS:%=$(BUILD)/%.hex)
	$(CROSS)size $(^:.hex=.elf)

host: $(BUILD)/host

$(BUILD)/host: $(CORE) ports/host/main.c $(HEADERS) | $(BUILD)
	$(CC) $(C99) -O1 -g $(SANITIZE) $(filter %.c,$^) -o $@

$(BOARDS:%=$(BUILD)/%.elf): $(BUILD)/%.elf: $(CORE) $(NRF5) ports/nrf5/nrf5.ld $(HEADERS) $(BUILD)/%.options
	$(CROSS)gcc $(ARM) $($*) -T ports/nrf5/nrf5.ld $(filter %.c,$^) -lgcc -o $@

# Rewritten only when the options change, so that an image never keeps those of an earlier build.
$(BOARDS:%=$(BUILD)/%.options): $(BUILD)/%.options: always | $(BUILD)
	@echo '$($*)' | cmp -s - $@ || echo '$($*)' > $@

$(BUILD)/%.hex: $(BUILD)/%.elf
	$(CROSS)objcopy -O ihex $< $@

include count/count.mk

$(BUILD):
	mkdir -p $@
