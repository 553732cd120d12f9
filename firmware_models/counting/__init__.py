"""Count the compiled coder's instructions on emulated Cortex-M cores, and fit a profile's coding cost.

Run `python -m firmware_models.counting`. See docs/c-coder.md.
"""
