/* From reset to 64-bit mode with AVX-512 on. Then each job at 0x200000, which follows its length, goes
 * through `combine` and out of the serial port. Intel's manual, volume 3, has the registers. */
    .code16
    .section .reset, "ax"
    ljmp $0xF000, $0

    .section .start, "ax"
start:
    mov $0x1000, %di /* page tables that map the first 16 MB to itself */
    mov $0x3000, %cx
    xor %al, %al
    rep stosb
    movl $0x2003, 0x1000
    movl $0x3003, 0x2000
    .irp page, 0, 1, 2, 3, 4, 5, 6, 7
    movl $\page * 0x200000 + 0x83, 0x3000 + 8 * \page
    .endr
    mov $0x1000, %eax
    mov %eax, %cr3
    mov $0x40220, %eax /* OSXSAVE, OSFXSR, PAE */
    mov %eax, %cr4
    mov $0xC0000080, %ecx /* EFER */
    mov $0x100, %eax /* long mode */
    xor %edx, %edx
    wrmsr
    lgdtl %cs:descriptors - start
    mov $0x80000003, %eax /* paging, protection */
    mov %eax, %cr0
    ljmpl $8, $long_mode

    .code64
long_mode:
    mov $0x80000, %esp
    xor %ecx, %ecx
    mov $0xE7, %eax /* the state of x87, SSE, AVX and AVX-512 */
    xsetbv
    .irp setting, 0x3FB83, 0x3F801, 0x3F900, 0x3FB03 /* port and value: 115,200 baud, 8N1 */
    mov $\setting >> 8, %dx
    mov $\setting & 255, %al
    out %al, %dx
    .endr
    mov $0x200000, %ebx
next_job:
    mov (%rbx), %rbp
    add $8, %rbx
    test %rbp, %rbp
    jz finish
    mov %rbx, %rdi
    call combine
next_byte:
    mov $0x3F8, %dx
    mov (%rbx), %al
    out %al, %dx
    mov $0x3FD, %dx
1:  in %dx, %al
    test $0x40, %al /* sent */
    jz 1b
    inc %rbx
    dec %rbp
    jnz next_byte
    jmp next_job
finish:
    mov $0x8900, %dx /* where Bochs takes this word */
    mov $shutdown, %esi
    mov $8, %ecx
    rep outsb
    hlt

shutdown:
    .ascii "Shutdown"
descriptors:
    .word 15
    .long descriptors
    .word 0
    .quad 0x00209A0000000000 /* 64-bit code */
