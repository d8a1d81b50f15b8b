"""Algorithms that breed a population by crossover and mutation."""
