/* 64 kB of firmware, which a PC sees at 0xF0000, and starts 16 bytes before its end. */
OUTPUT_FORMAT(binary)
SECTIONS {
    .rom 0xF0000 : { *(.start) *(.text*) *(.rodata*) . = 0xFFF0; *(.reset) . = 0x10000; }
    /DISCARD/ : { *(*) }
}
