"""Small random days. Whole numbers from short ranges make ties and zeros common."""

import numpy as np

from tests.support import demand, plant, problem


def awkward_day(seed):
    """Negative and zero prices, blocks, budgets from none to all, several units, and the limits beyond the paper."""
    rng = np.random.default_rng(seed)
    blocks, block_periods = int(rng.integers(2, 5)), int(rng.choice([1, 1, 2]))
    periods = blocks * block_periods

    def curve(least, most, scale=1):
        return rng.integers(least, most + 1, periods) * float(scale)

    def budget():
        return int(rng.choice([0, 1, 1, 2, 2, blocks]))

    def sometimes(value, chance=0.2):
        return value if rng.random() < chance else None

    def reserve():
        low = curve(0, 2, 3)
        return {"low": low, "median": low + curve(0, 2, 4), "budget": budget()}

    def some_plant(name):
        low = curve(1, 4, 2) - 2 * (rng.random() < 0.5)
        keys = {"low": low, "median": low + curve(0, 3, 2), "min_mw": int(rng.choice([0, 0, 0, 1]))}
        costs = {"cost_eur_mwh": int(rng.choice([0, 5, 5, 12])), "curtailable": bool(rng.random() < 0.6)}
        return plant(name, budget=budget(), max_reserve_mw=sometimes(2), **keys, **costs)

    def some_demand(name):
        medians = [curve(2, 5, 2) for _ in range(rng.integers(1, 3))]
        profiles = [
            {"name": f"p{i}", "cost_eur": 20 * i, "median": m, "high": m + curve(0, 2, 2)}
            for i, m in enumerate(medians)
        ]
        ramps = {key: int(rng.choice([12, 44, 200, 200])) for key in ("ramp_up_mw_h", "ramp_down_mw_h")}
        limits = {
            "min_mw": 3,
            "max_mw": 15,
            "min_energy_mwh": periods * rng.choice([0, 0, 1.4]),
            "reserve_ramp_up_mw_min": 0.2,
        }
        return demand(name, budget=budget(), profiles=profiles, flex_up=0.5, flex_down=0.3, **ramps, **limits)

    median = curve(-1, 4, 10)
    return problem(
        period_hours=float(rng.choice([1, 0.25])),
        block_periods=block_periods,
        max_up_share=float(rng.choice([0, 0.1, 0.3])),
        up_down_ratio=sometimes(1.5),
        firm_reserve=bool(rng.random() < 0.3),
        max_down_mw=sometimes(3),
        max_export_mw=sometimes(12),
        max_import_mw=sometimes(14),
        day_ahead={
            "low": median - curve(0, 3, 10),
            "median": median,
            "high": median + curve(0, 2, 10),
            "budget": budget(),
        },
        reserve_up=reserve(),
        reserve_down=reserve(),
        renewables=[some_plant(f"plant{i}") for i in range(rng.choice([0, 1, 2, 2, 3]))],
        demands=[some_demand(f"load{i}") for i in range(rng.choice([0, 1, 1, 2]))],
    )


def papers_day(seed, periods=5):
    """Positive prices, no ties and no curtailment: where the printed model applies."""
    rng = np.random.default_rng(seed)

    def curve(least, most):
        return rng.uniform(least, most, periods).round(2)

    def below(median):
        return {"median": median, "low": median * curve(0.3, 0.9), "budget": int(rng.integers(0, 3))}

    price, loads = curve(30, 70), [curve(8, 20), curve(8, 20)]
    profiles = [
        {"name": f"p{i}", "cost_eur": 30 * i, "median": m, "high": m + curve(1, 5)} for i, m in enumerate(loads)
    ]
    return problem(
        max_up_share=0.2,
        day_ahead=below(price) | {"high": price + curve(2, 20)},
        reserve_up=below(curve(60, 90)),
        reserve_down=below(curve(20, 40)),
        renewables=[plant(name, cost_eur_mwh=5, **below(curve(6, 20))) for name in ("wind", "pv")],
        demands=[
            demand(budget=int(rng.integers(0, 3)), profiles=profiles, flex_up=0.2, flex_down=0.2, ramp_up_mw_h=22)
        ],
    )
