"""O_pop: odds that use the line strengths seen in a noise sample. An extension of the paper."""
