"""Where the C coder lies, in a checkout or an installed package: `python -m firmware_models.c_coder`."""

from pathlib import Path

FOLDER = Path(__file__).resolve().parent / "c" / "coder"

if __name__ == "__main__":
    print(FOLDER.as_posix())  # CMake takes forward slashes on every system
