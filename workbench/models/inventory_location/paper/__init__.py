"""The paper's evolutionary algorithm, and its two baselines."""
