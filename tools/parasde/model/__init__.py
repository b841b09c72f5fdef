"""Builds a model's shared object from equations, SBML or C.

`equations` and `sbml` read a file into a `system.System`, `optimise` rewrites its expressions,
`generate` prints them as C, and `build` runs the compiler.
"""
