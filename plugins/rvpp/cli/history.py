"""`forecast`, `backtest` and `tune`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from rvpp import api, clock
from rvpp.cli import options, output
from rvpp.errors import BadInput
from rvpp.portfolio.settings import MOST_NET_IMBALANCE
from rvpp.store.names import load_own
from rvpp.values import as_text

if TYPE_CHECKING:
    from rvpp.studies.tuning import Trial


def forecast(
    file: options.PortfolioFile,
    first: options.First,
    last: options.Last,
    score: Annotated[bool, typer.Option("--score", help="Print the error, pinball loss and tails instead.")] = False,
    quantiles: Annotated[str, typer.Option(metavar="LEVELS", help="Add a column for each, as in 0.05,0.5.")] = "",
    as_json: options.AsJson = False,
) -> None:
    """Print low, median and high as CSV, each day as of its own morning."""
    if score and quantiles:
        raise BadInput(
            "--score judges low, median and high, and prints no quantiles. Give only one of the two options."
        )
    with output.progress("Days") as progress:
        if score:
            table = api.score(file, first, last, progress=progress)
        else:
            table = api.forecast(file, first, last, quantiles=quantiles, progress=progress)
    warnings, assumptions = table.attrs["warnings"], table.attrs["assumptions"]
    output.warn(warnings)
    output.assume(assumptions)
    if score:
        _show_score(table, (last - first).days + 1, as_json)
        return
    table = table.assign(time=[time.isoformat() for time in table["time"]], series=table["series"].map(as_text))
    if as_json:
        output.print_json({"rows": table.to_dict("records"), "warnings": warnings, "assumptions": assumptions})
    else:
        table.to_csv(sys.stdout, index=False, lineterminator="\n")


def _show_score(table: Any, days: int, as_json: bool) -> None:
    scores, vendors = table.to_dict("index"), table.attrs["vendors"]
    if as_json:
        said = {key: table.attrs[key] for key in ("warnings", "assumptions")}
        output.print_json({"days": days, "series": scores, "vendors": vendors, **said})
        return
    forms = {
        "periods": "d",
        "mean_absolute_error": ".2f",
        "pinball_loss": ".2f",
        "below_low": ".1%",
        "above_high": ".1%",
    }
    rows = ([name, *(format(one[key], form) for key, form in forms.items())] for name, one in scores.items())
    output.table(["series", "periods", "mean error", "pinball loss", "below low", "above high"], rows)
    for plant, ranking in vendors.items():
        forms = {"rank": "d", "periods": "d", "mean_absolute_error": ".2f", "against_blend": ".2f", "weight": ".0%"}
        rows = ([one["name"], *(format(one[key], form) for key, form in forms.items())] for one in ranking)
        output.table([f"forecasts of {plant}", "rank", "periods", "mean error", "against the blend", "weight"], rows)


def backtest(
    file: options.PortfolioFile,
    first: options.First,
    last: options.Last,
    strategies: Annotated[
        str, typer.Option(help="Models, `paper` or `perfect`. `profit:5:0+balanced` sets the budgets and the steps.")
    ] = "profit,paper",
    bids: Annotated[Path | None, typer.Option(metavar="DIR", help="Write each bid to DIR/STRATEGY/DAY.")] = None,
    settlement: options.Settlement = None,
    out: options.Reports = options.REPORTS,
    as_json: options.AsJson = False,
) -> None:
    """Bid past days auction by auction, each as of its own gate, and settle them on what happened."""
    with output.progress("Days") as progress:
        table = api.backtest(file, first, last, options.words(strategies), settlement, bids=bids, progress=progress)
    from rvpp.report import pages, rendering
    from rvpp.studies.backtest import Backtest

    result = Backtest.model_validate(table.attrs["result"])
    page = pages.backtest(pages.Site(None, clock.now()), result)
    report = output.save_report(out / f"backtest-{result.portfolio}-{result.settlement}.html", page)
    output.warn([*[output.SIMULATED] * result.simulated, *filter(None, [result.continuous_fills]), *result.warnings])
    output.warn(f"{day} is left out: {why}" for day, why in result.left_out.items())
    if as_json:
        output.print_json({**dict(result), "report": report})
        return
    rows = (
        (
            name if s.budget is None else f"{name}:{s.budget}",
            s.net_eur,
            s.regret_eur,
            None if s.regret_eur_mwh is None else f"{s.regret_eur_mwh:.2f}",
            s.penalty_eur,
            _imbalance(s.net_imbalance_mwh, s.net_imbalance_share, "+"),
            _imbalance(s.imbalance_mwh, s.imbalance_share),
            s.worst_day_eur,
            s.worst_10_percent_eur,
            " to ".join(map(output.eur, s.versus_paper_interval_eur or ())),
        )
        for name, s in result.strategies.items()
    )
    imbalances = ["net imbalance MWh", "absolute MWh"]
    output.table(
        ["EUR", "net", "regret", "a MWh", "penalty", *imbalances, "worst day", "worst 10%", "over paper, 95%"], rows
    )
    for name, strategy in result.strategies.items():
        if strategy.contracts_eur:
            print(f"Contracts brought {name} {output.eur(strategy.contracts_eur)} EUR, which its net counts.")
        if strategy.profit_range:
            print(f"{name} settled {strategy.profit_range}.")
    if result.beats_perfect:
        print(rendering.WHY_PERFECT_IS_BEATEN)
    markets = list(dict.fromkeys(market for one in result.strategies.values() for market in one.by_market_eur))
    if len(markets) > 1:
        earning = {name: one.by_market_eur for name, one in result.strategies.items() if one.by_market_eur}
        output.table(["EUR by market", *markets], ([name, *map(eur.get, markets)] for name, eur in earning.items()))
    output.warn(["The imbalance prices are stand-ins."] * result.stand_in_imbalance)
    if result.stand_in_intraday_days:
        output.warn([f"On {result.stand_in_intraday_days} days the day-ahead price stands in for an intraday one."])
    output.facts(
        {"days": f"{result.days} settled as '{result.settlement}', {len(result.left_out)} left out", "report": report}
    )


def _imbalance(mwh: float | None, share: float | None, sign: str = "") -> str:
    return f"{round(mwh or 0):{sign},}" + ("" if share is None else f" ({round(100 * share):{sign}}%)")


def tune(
    file: options.PortfolioFile,
    first: options.First,
    last: options.Last,
    budgets: Annotated[str, typer.Option(help="Hours to try, for prices and for units.")] = "0,2,5,9",
    target_eur: Annotated[float | None, typer.Option(callback=options.finite, help="A daily profit to reach.")] = None,
    confidence: Annotated[
        float, typer.Option(min=0, max=1, callback=options.finite, help="On what share of days.")
    ] = 0.9,
    max_net_imbalance: Annotated[
        float,
        typer.Option(
            min=0,
            max=1,
            callback=options.finite,
            metavar="SHARE",
            help="Of output, either way. Give 1 to allow a standing position.",
        ),
    ] = MOST_NET_IMBALANCE,
    settlement: options.Settlement = None,
    out: options.Reports = options.REPORTS,
    as_json: options.AsJson = False,
) -> None:
    """Choose steps and budgets on the first two thirds of the days, and report them on the rest."""
    from rvpp.report import pages
    from rvpp.studies.tune import keep_tuning, tune

    portfolio, hours = load_own(file), options.words(budgets)
    if not all(word.isdecimal() and int(word) <= 24 for word in hours):
        raise BadInput(f"--budgets is '{budgets}'. Give whole hours from 0 to 24, separated by commas.")
    with output.progress("Days") as progress:
        result = tune(
            portfolio,
            first,
            last,
            list(map(int, hours)),
            settlement or portfolio.market.settlement,
            target_eur,
            confidence,
            progress,
            max_net_imbalance,
        )
    report = output.save_report(
        out / f"tune-{portfolio.name}.html", pages.tuning(pages.Site(None, clock.now()), result)
    )
    output.warn([*[output.SIMULATED] * result.simulated, *filter(None, [result.continuous_fills]), *result.warnings])
    output.warn(f"{day} is left out: {why}" for day, why in result.left_out.items())
    try:
        keep_tuning(portfolio, result)
    except OSError as error:
        output.warn([f"The History page will not show this tuning: {error}"])
    if as_json:
        output.print_json({**dict(result), "report": report})
        return
    rows = (
        (
            c.steps,
            c.price_hours,
            c.unit_hours,
            *_trial(c.earlier),
            *_trial(c.later),
            "yes" * c.on_frontier,
        )
        for c in result.candidates
    )
    more = ["worst 5%", "net imbalance", "absolute"]
    output.table(["steps", "prices h", "units h", "earlier mean EUR", *more, "later mean EUR", *more, "frontier"], rows)
    hourly = (
        (
            f"{one.steps}, {one.budget} {one.hours} h",
            one.costs_eur_day,
            None if one.costs_eur_mwh is None else f"{one.costs_eur_mwh:.2f}",
            one.worst_day_gains_eur,
            one.worst_10_percent_gain_eur,
        )
        for one in result.insurance
    )
    output.table(["each hour of budget", "costs EUR a day", "EUR/MWh", "worst day gains EUR", "worst 10% gain"], hourly)
    chosen, target = result.chosen, None
    limit = f"{100 * max_net_imbalance:g}% of output (--max-net-imbalance)"
    within = f"within {limit}" if result.is_within_imbalance else f"NO setting keeps to {limit}. This is the nearest"
    if result.target_met is not None:
        shares = f"{chosen.earlier.share_on_target:.0%} of earlier days, {chosen.later.share_on_target:.0%} of later"
        target = f"{'met' if result.target_met else 'NOT met by any budgets'}: reached on {shares}"
    output.facts(
        {
            "chosen": f'steps = "{chosen.steps}", {chosen.price_hours} h for prices, {chosen.unit_hours} h for units',
            "target": target,
            "imbalance": within,
            "report": report,
        }
    )


def _trial(trial: "Trial") -> tuple[float, float, str, str]:
    net = _imbalance(trial.net_imbalance_mwh, trial.net_imbalance_share, "+")
    return trial.mean_eur, trial.worst_5_percent_eur, net, _imbalance(trial.imbalance_mwh, trial.imbalance_share)
