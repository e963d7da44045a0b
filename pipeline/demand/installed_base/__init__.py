"""The demand that the machines on the register will make."""
