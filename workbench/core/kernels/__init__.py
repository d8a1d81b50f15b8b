"""For compiled inner loops: their decorators and cache, their random numbers, and a clock that skips compiling."""
