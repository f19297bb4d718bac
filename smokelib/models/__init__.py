"""The model, its expressions and notation, and the files that hold one."""
