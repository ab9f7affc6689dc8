"""A plant in Portugal bids with its area and is settled at its price."""

from datetime import date, datetime, timedelta
from pathlib import Path

from rvpp.portfolio.loading import load_portfolio
from rvpp.report import pages
from rvpp.report.views.day import day_view
from rvpp.report.views.desk import desk_view
from tests.support import close
from tests.whole_days.site import DAY, EVE, Site, file, series, total, wind


def write_prices(name, day, portugal, spain):
    lines = "".join(f"{day:%Y;%m;%d};{hour};{portugal};{spain};\n" for hour in range(1, 25))
    Path(name).write_text(f"{name.partition('_')[0].upper()};\n{lines}*\n")


def test_a_day_in_portugal(at):
    for back in range(20):
        day = date.fromisoformat(DAY) - timedelta(days=back)
        write_prices(f"marginalpdbc_{day:%Y%m%d}.1", day, 100, 50)
    farm = wind()
    series("wind.csv", forecast=20, actual=20)
    prices = {"day_ahead": file("marginalpdbc_*")}
    site = Site(at, renewables=[farm], market={"zone": "PT"}, prices=prices, intraday={"auctions": [1]})
    day_ahead = site.bid(f"{EVE} 10:40")
    series("wind.csv", forecast=lambda t: 30 if t.day == 18 else 20, actual=20)
    for bid in (day_ahead, site.bid(f"{EVE} 14:48", "intraday_1")):
        (message,) = Path(bid["outbox"]).glob("*.xml")
        assert 'area="2"' in message.read_text()
    close(total(site.statement(), "day_ahead_eur"), 480 * 100, 0.01)

    settings = load_portfolio(Path())
    now = datetime.fromisoformat(f"{EVE}T16:00+02:00")
    of_the_day = day_view(settings.address("store"), "site", date.fromisoformat(DAY), now)
    assert ">Portugal<" in pages.day(pages.Site("/rvpp", now), of_the_day)
    assert ">Portugal<" in pages.desk(pages.Site("/rvpp", now), [desk_view(settings, now)], [], None)

    site.set(market={"zone": "ES"})
    replayed = at("2025-06-30 09:00", "replay", ".", "--day", DAY)
    assert replayed.status == 0, replayed.out + replayed.err
