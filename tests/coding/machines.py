"""The coder's loops compiled for any CPU, and three ways to run them: here, in unicorn, and in Bochs.

A job is one block of memory. It starts with the eight operands, the pointers among them as offsets.
"""

import ctypes
import re
import struct
import subprocess
from pathlib import Path

import llvmlite.binding as llvm
import numpy as np
from llvmlite import ir

from emulator.coding.products import I8, I64, pointer_at
from emulator.coding.tiles import Operands, emit_combinations

llvm.initialize_all_targets()
llvm.initialize_all_asmprinters()


def compiled(instructions, bits, triple):
    """`void combine(char *job)`, and the machine that it is for: one with just the features asked for."""
    module = ir.Module()
    function = ir.Function(module, ir.FunctionType(ir.VoidType(), [I8.as_pointer()]), "combine")
    builder, (job,) = ir.IRBuilder(function.append_basic_block()), function.args
    numbers = [builder.load(pointer_at(builder, job, 8 * at, I64)) for at in range(8)]
    operands = [
        builder.gep(job, [value]) if at in (0, 1, 3, 5) else value for at, value in enumerate(numbers)
    ]
    emit_combinations(builder, instructions, bits, Operands(*operands))
    builder.ret_void()
    features = ",".join(instructions.features)
    machine = llvm.Target.from_triple(triple).create_target_machine(
        features=features, codemodel="small", reloc="pic"
    )
    code = llvm.parse_assembly(str(module))
    code.triple, code.data_layout = triple, str(machine.target_data)
    passes = llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options(speed_level=2))
    passes.getModulePassManager().run(code, passes)
    return code, machine


def busiest_loop(instructions, triple, mnemonic):
    """The assembly of the block that has this instruction most often."""
    code, machine = compiled(instructions, 8, triple)
    blocks = re.split(r"\n(?:\.LBB\w+:|\t(?:j\w+|b\.\w+)\t.*)", machine.emit_assembly(code))
    return max(blocks, key=lambda block: block.count(mnemonic))


def run_here(instructions, bits, jobs):
    engine = llvm.create_mcjit_compiler(*compiled(instructions, bits, llvm.get_process_triple()))
    engine.finalize_object()
    combine = ctypes.CFUNCTYPE(None, ctypes.c_void_p)(engine.get_function_address("combine"))
    memories = [np.frombuffer(job, np.uint8).copy() for job in jobs]
    for memory in memories:
        combine(memory.ctypes.data)
    return [memory.tobytes() for memory in memories]


def run_in_unicorn(instructions, bits, jobs):
    """On 64-bit ARM."""
    import unicorn
    from unicorn import arm64_const as registers

    code, machine = compiled(instructions, bits, "aarch64-unknown-linux-gnu")
    sections = {
        part.name(): part.data()
        for part in llvm.ObjectFileRef.from_data(machine.emit_object(code)).sections()
    }
    assert b".rela.text" not in sections, "the code would have to be linked"
    cpu, start, stop, data = unicorn.Uc(unicorn.UC_ARCH_ARM64, unicorn.UC_MODE_ARM), 0x1000, 0x800, 0x100000
    cpu.mem_map(0, 2**24)
    cpu.mem_write(start, sections[b".text"])
    cpu.reg_write(registers.UC_ARM64_REG_CPACR_EL1, 3 << 20)  # allows NEON
    results = []
    for job in jobs:
        cpu.mem_write(data, job)
        cpu.reg_write(registers.UC_ARM64_REG_X0, data)
        cpu.reg_write(registers.UC_ARM64_REG_SP, data)
        cpu.reg_write(registers.UC_ARM64_REG_LR, stop)
        cpu.emu_start(start, stop)
        results.append(bytes(cpu.mem_read(data, len(job))))
    return results


def bochs_inverts_gfni():
    """Before 2.8, Bochs gives the complement of every byte that GF2P8AFFINEQB makes. Mended in 12ce649b4."""
    banner = subprocess.run(["bochs", "--help"], capture_output=True, text=True, stdin=subprocess.DEVNULL)
    major, minor = re.search(r"Emulator (\d+)\.(\d+)", banner.stdout + banner.stderr).groups()
    return (int(major), int(minor)) < (2, 8)


def run_in_bochs(instructions, bits, jobs, folder):
    """On a Tiger Lake, which has AVX-512 and GFNI. The program is the machine's only firmware."""
    code, machine = compiled(instructions, bits, "x86_64-unknown-linux-gnu")
    (folder / "combine.o").write_bytes(machine.emit_object(code))
    memory = b"".join(struct.pack("<Q", len(job)) + job for job in jobs) + bytes(8)
    images = []
    for number, start in enumerate(range(0, len(memory), 2**17), 1):  # Bochs loads only 128 kB of an image
        (folder / f"jobs{number}").write_bytes(memory[start : start + 2**17])
        images.append(f"optramimage{number}: file=jobs{number}, address={0x200000 + start:#x}")
    here = Path(__file__).parent
    link = ["cc", "-nostdlib", "-static", f"-Wl,-T,{here / 'bare_x86.ld'},--build-id=none", "-o", "rom"]
    subprocess.run([*link, here / "bare_x86.S", "combine.o"], cwd=folder, check=True)
    settings = (
        "romimage: file=rom",
        *images,
        "cpu: model=tigerlake, reset_on_triple_fault=0",
        "display_library: term",
        "com1: enabled=1, mode=file, dev=results",
        "sound: driver=dummy",
        "panic: action=fatal",
    )
    (folder / "settings").write_text("\n".join(settings) + "\n")
    done = subprocess.run(
        ["bochs", "-q", "-f", "settings"],
        cwd=folder,
        input=b"continue\n",  # Debian's build starts in its debugger
        capture_output=True,
        env={"PATH": "/usr/bin:/bin", "TERM": "dumb"},
        timeout=300,
    )
    assert b"shutdown requested" in done.stderr.lower(), done.stderr.decode()[-2000:]
    with (folder / "results").open("rb") as results:
        return [results.read(len(job)) for job in jobs]
