"""Boosted trees, fitted by LightGBM and kept as plain arrays, so that a stored model can never run code."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from rvpp.arrays import Array, Indices

_ROUNDS = 100
_DEPTH = 8
_SETTINGS = {
    "objective": "huber",  # A front that comes some hours late is a large error, and teaches nothing of the plant.
    "alpha": 0.15,
    "learning_rate": 0.13,
    "num_leaves": 24,
    "max_depth": _DEPTH,
    "min_data_in_leaf": 20,
    "extra_trees": True,
    "feature_fraction": 0.5,
    "max_bin": 63,
    "use_missing": False,
    # The same data gives the same trees, on any number of cores.
    "num_threads": 1,
    "deterministic": True,
    "force_col_wise": True,
    "verbose": -1,
}

NODE = np.dtype([("feature", "i2"), ("number", "f8"), ("left", "i4"), ("right", "i4")])
"""`number` is a split's threshold or a leaf's value. A leaf leads to itself both ways."""


@dataclass(frozen=True)
class Trees:
    nodes: np.ndarray
    roots: Indices

    @classmethod
    def fit(cls, features: Array, target: Array, weights: Array, seed: int) -> Self:
        """Returns trees whose sum predicts the target. `features` runs by row and feature, without gaps."""
        import lightgbm  # A bid whose models are fitted need not load it.

        booster = lightgbm.train(
            _SETTINGS | {"seed": seed}, lightgbm.Dataset(features, target, weight=weights), _ROUNDS
        )
        nodes: list[tuple[int, float, int, int]] = []
        roots = [_add_node(tree["tree_structure"], nodes) for tree in booster.dump_model()["tree_info"]]
        return cls(np.array(nodes, NODE), np.array(roots))

    def predict(self, features: Array) -> Array:
        feature, number, left, right = (np.ascontiguousarray(self.nodes[key]) for key in NODE.names or ())
        rows = np.arange(len(features))[:, None]
        reached = np.tile(self.roots, (len(features), 1))
        for _ in range(_DEPTH):
            reached = np.where(features[rows, feature[reached]] <= number[reached], left[reached], right[reached])
        return np.asarray(number[reached].sum(axis=1))


def _add_node(node: dict[str, Any], nodes: list[tuple[int, float, int, int]]) -> int:
    """Appends a node after all that hangs below it, and returns its place."""
    if "leaf_value" in node:
        nodes.append((0, node["leaf_value"], len(nodes), len(nodes)))
    else:
        left = _add_node(node["left_child"], nodes)
        right = _add_node(node["right_child"], nodes)
        nodes.append((node["split_feature"], node["threshold"], left, right))
    return len(nodes) - 1
