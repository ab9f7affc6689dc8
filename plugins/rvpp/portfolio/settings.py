"""The portfolio file's tables of settings. docs/portfolio.md is the reference."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, NonNegativeFloat, PositiveFloat, model_validator

from rvpp.market.zones import ZoneCode
from rvpp.portfolio.sources import Sources, Zone, without_secret
from rvpp.portfolio.units.unit import BudgetHours, Name, Share
from rvpp.values import Frozen

ModelName = Literal["deterministic", "energy", "profit", "scenario"]
SolverName = Literal["auto", "cplex", "highs"]
Rule = Literal["penalty", "dual"]
Steps = Literal["plan", "curve", "balanced"]
Location = Annotated[str, Field(min_length=1), AfterValidator(without_secret)]

FEW_UNITS = 20
"""A portfolio with more is a large one: its plan is searched for, and its plants are shown by bidding unit."""
MOST_UNITS = 2000
MOST_NET_IMBALANCE = 0.1
"""Beyond this share of output, either way, a net imbalance is a standing position."""


class Bidding(Frozen):
    model: ModelName = "profit"
    steps: Steps = "plan"
    imbalance_aversion_eur_mwh: NonNegativeFloat = 10.0
    """For `balanced`: what the desk would pay to avoid a MWh of imbalance, beyond its price."""
    coverage: float = Field(default=0.8, gt=0, lt=1)
    solver: SolverName = "auto"
    gap: Share | None = None
    time_limit_s: PositiveFloat = 100.0
    block_minutes: Literal[15, 60] = 60
    cvar_weight: Share = 0.0
    cvar_share: float = Field(default=0.1, gt=0, le=1)

    @property
    def draws_a_curve(self) -> bool:
        """`scenario` chooses its own steps, whatever `steps` says."""
        return self.steps != "plan" and self.model != "scenario"

    @property
    def is_balanced(self) -> bool:
        return self.steps == "balanced" and self.model != "scenario"

    @property
    def leans(self) -> bool:
        """Whether quantities move between their bounds with the expected imbalance prices."""
        return self.steps != "plan" or self.model == "scenario"


class Budgets(Frozen):
    day_ahead: BudgetHours = 0
    reserve_up: BudgetHours = 0
    reserve_down: BudgetHours = 0


class Prices(Frozen):
    day_ahead: Sources
    reserve_up: Sources | None = None
    reserve_down: Sources | None = None
    imbalance_surplus: Sources | None = None
    imbalance_shortfall: Sources | None = None
    intraday_1: Sources | None = None
    intraday_2: Sources | None = None
    intraday_3: Sources | None = None
    continuous: Sources | None = None
    activation_up: Sources | None = None
    activation_down: Sources | None = None


class Awards(Frozen):
    """The operators' word. docs/sources.md says which files each key takes."""

    day_ahead: Sources | None = None
    viable: Sources | None = None
    """REE's schedule after its restrictions, with the contracts."""
    intraday_1: Sources | None = None
    intraday_2: Sources | None = None
    intraday_3: Sources | None = None
    reserve: Sources | None = None
    activation: Sources | None = None
    """The balancing energy that was called, as mean MW."""


class ReceiptSettings(Frozen):
    required: bool = False


class Intraday(Frozen):
    auctions: tuple[Literal[1, 2, 3], ...] = ()
    min_trade_mw: NonNegativeFloat = 0.5


class Continuous(Frozen):
    enabled: bool = False
    half_spread_eur_mwh: NonNegativeFloat = 2.5
    """What a trade is taken to lose against the market's price."""
    stale_minutes: int = Field(default=120, ge=15, le=1440)
    """Readings that are older raise an alert."""
    silent_minutes: int = Field(default=120, ge=15, le=1440)
    """So do orders that have stood for this long with no fill reported."""
    keep_days: int = Field(default=35, ge=1, le=36500)
    """For how long the store keeps each list of orders."""


class DeskTable(Frozen):
    """Where the desk keeps its own table of notices or of trades, and how to read it."""

    path: Annotated[str, Field(min_length=1)] | None = None
    sheet: str | None = None
    day_first: bool | None = None
    decimal: Literal[".", ","] | None = None
    timezone: Zone | None = None


class Reserve(Frozen):
    max_up_share: Share = 0.1
    activation_minutes: PositiveFloat = 5.0
    up_down_ratio: PositiveFloat | None = None
    max_down_mw: NonNegativeFloat | None = None
    firm: bool = True
    energy_bids: bool = False
    programme: Sources | None = None
    """The cleared day-ahead programme: a table with one column per bidding unit."""


class GridLimits(Frozen):
    max_export_mw: NonNegativeFloat | None = None
    max_import_mw: NonNegativeFloat | None = None


class ConnectionSettings(GridLimits):
    name: Name
    units: tuple[Name, ...] = Field(min_length=1)
    """Units, or bidding units."""


class Forecasting(Frozen):
    history_days: int = Field(default=180, ge=14, le=1100)
    default_plant_error: Share = 0.3
    default_demand_error: Share = 0.1
    default_price_error: NonNegativeFloat = 0.4
    default_price_eur_mwh: float | None = None


class MarketSettings(Frozen):
    zone: ZoneCode = "ES"
    price_floor_eur_mwh: float | None = None
    price_cap_eur_mwh: float | None = None
    settlement: Rule = "dual"
    imbalance_charge_eur_mwh: NonNegativeFloat = 0.0
    """What a balance party pays on each MWh of imbalance, beyond its price."""

    @model_validator(mode="after")
    def _floor_below_cap(self) -> Self:
        floor, cap = self.price_floor_eur_mwh, self.price_cap_eur_mwh
        if floor is not None and cap is not None and floor >= cap:
            raise ValueError(f"price_floor_eur_mwh ({floor:g}) is not below price_cap_eur_mwh ({cap:g}).")
        return self


class Guards(Frozen):
    """A bid that trips one of these waits for approval."""

    min_profit_p10_eur: float | None = None
    max_value_at_risk_eur: NonNegativeFloat | None = None
    max_volume_jump: NonNegativeFloat | None = None
    max_collateral_eur: NonNegativeFloat | None = None


class Approval(Frozen):
    when: Literal["guard", "always"] = "guard"
    cutoff_minutes: float = Field(default=10.0, ge=2)
    """Airflow needs a minute or so to act on the default and publish."""
    default: Literal["approve", "reject"] = "reject"


class Alerts(Frozen):
    webhook_connection: str = "rvpp_webhook"
    smtp_connection: str = "smtp_default"
    email: tuple[str, ...] = ()
    max_net_imbalance: NonNegativeFloat = MOST_NET_IMBALANCE
    """The Desk warns if the last 30 days lean one way by more than this share of their output."""


class Documents(Frozen):
    sender: str = Field(default="RVPP", pattern=r"^[ -~]{1,16}$")
    """OMIE's agent code."""
    provider_eic: str = Field(default="RVPP", pattern=r"^[ -~]{1,16}$")
    day_ahead_xsd: str | None = None
    intraday_xsd: str | None = None
    reserve_xsd: str | None = None


class StorageSettings(Frozen):
    store: Location | None = None
    outbox: Location | None = None
