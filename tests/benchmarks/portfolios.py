"""Portfolio files for the benchmarks: many at once, and ones with every auction switched on."""

import re

from rvpp import shipped

INTRADAY = "\n[intraday]\nauctions = [1, 2, 3]\n"
BATTERY = """
[[batteries]]
name = "bess"
bidding_unit = "BESSV01"
purchase_unit = "BESSC01"
charge_mw = 20
discharge_mw = 20
min_mwh = 4
max_mwh = 80
wear_eur_mwh = 12
"""


def with_every_auction(text):
    return text.replace("[reserve]\n", "[reserve]\nenergy_bids = true\n") + INTRADAY


def write_fleet(folder, count, storage=""):
    """Simulated portfolios named p0000 and so on."""
    text = with_every_auction(shipped.EXAMPLE.read_text()) + storage
    for name in (f"p{index:04}" for index in range(count)):
        (folder / f"{name}.toml").write_text(text.replace('"demo"', f'"{name}"'))


def text_of(file):
    """A portfolio file's text, with its paths made absolute so that it can be saved elsewhere."""
    return re.sub(r'path = "([^"]+)"', lambda found: f'path = "{file.parent / found[1]}"', file.read_text())
