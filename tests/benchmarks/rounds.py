"""What the continuous market adds to the auctions for two real wind farms, and how long its rounds take to play.

No real price of that market is at hand, so the last auction's is the STAND-IN.
"""

import resource

from tests.benchmarks.imbalance import BALANCED, SPAN
from tests.benchmarks.measure import FARMS_INTRADAY, cold, figure, ratio, scratch
from tests.benchmarks.portfolios import text_of


def timed_backtest(file):
    """Returns the result, and the CPU time of the command and its workers, which other load hardly changes."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    result = cold("backtest", file, *SPAN, "--strategies", BALANCED, "--json").json
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return result, after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def main():
    file = scratch() / "farms-continuous.toml"
    file.write_text(text_of(FARMS_INTRADAY) + "\n[continuous]\nenabled = true\nhalf_spread_eur_mwh = 2.5\n")
    without, without_s = timed_backtest(FARMS_INTRADAY)
    result, with_s = timed_backtest(file)
    print(f"{result['days']} days. {result['continuous_fills']}")
    alone, traded = without["strategies"][BALANCED], result["strategies"][BALANCED]
    for name, own in (("auctions alone", alone), ("with the rounds", traded)):
        print(
            f"  {name}: {own['net_eur']:,.0f} EUR, regret {own['regret_eur_mwh']:.2f} EUR/MWh, "
            f"imbalance {own['net_imbalance_share']:+.1%} net and {own['imbalance_share']:.1%} absolute"
        )
    figure("less absolute imbalance", 100 * (1 - traded["imbalance_mwh"] / alone["imbalance_mwh"]), "%", least=20)
    figure("more profit", (traded["net_eur"] - alone["net_eur"]) / result["produced_mwh"], "EUR/MWh", least=0.25)
    figure("net imbalance", 100 * traded["net_imbalance_share"], "%", least=-5, most=5)
    ratio("CPU time of a backtest with its rounds", without_s, with_s, most=2)
