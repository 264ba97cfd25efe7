"""The paper's methods: decompositions over paths or arcs, on HiGHS."""
