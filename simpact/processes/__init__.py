"""What a config can add to the core model: one folder for each process.

    NAME/__init__.py     its parameters, personal table, timers and logs, as a `Process`
    NAME/kernels.py      its reactions to the core model's hooks, and to its own timers
    NAME/indicators.py   its indicators, if it has any

Only `kernels.py` may load Numba. `registry` lists the folders, and the other modules here are what
a process is written with. docs/architecture.md has an example.
"""
