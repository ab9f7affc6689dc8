"""The paper's model, with `deterministic` and `energy`: price losses, deviations, ranges and the warm start."""
