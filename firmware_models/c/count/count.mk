# For the instruction counter: count-cortex-m4.bin is the code from address 0x1000, and .lst its listing.
$(BUILD)/count-%.lst: count/count.c $(RLNC_SOURCES) $(HEADERS) | $(BUILD)
	$(CROSS)gcc $(ARM) -mcpu=$* -Wl,-Ttext=0x1000,-Tbss=0x20000000,-e,count_combination,--no-gc-sections \
		$(filter %.c,$^) -lgcc -o $(@:.lst=.elf)
	$(CROSS)objcopy -O binary -j .text -j .rodata $(@:.lst=.elf) $(@:.lst=.bin)
	$(CROSS)objdump -d -t $(@:.lst=.elf) > $@
