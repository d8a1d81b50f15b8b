"""What the exact solvers share: a head start, a process of their own, and HiGHS."""
