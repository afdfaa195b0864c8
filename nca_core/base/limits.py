"""The largest sizes that any package takes. Panels read this, so it imports nothing."""

MAX_CELLS = 4096 * 4096
MAX_IMAGE_SIDE = 16384
MAX_SEED = 2**63 - 1
