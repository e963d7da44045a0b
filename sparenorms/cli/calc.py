"""`sparenorms calc`: one model, on numbers given as options."""

from typing import Annotated, Any

import typer
from typer import Option

from sparenorms.cli.output import Json, print_json, print_records, print_rows

LABELS = {
    "exact": "H, replacements in one position",
    "approximation": "closed form",
    "as_printed": "closed form as misprinted (do not use)",
    "z": "Z",
    "k": "K",
    "t_gamma": "t_gamma",
    "gamma": "gamma, the share reaching t_gamma",
    "chosen_gamma": "chosen gamma",
    "life_for_gamma": "life for the chosen gamma",
    "sample_size": "sample size for that precision",
    "mtbf": "MTBF",
    "w": "Kendall's W",
    "p_value": "p-value",
}

LeadTime = Annotated[float, Option(help="Days from an order to the supplier until its delivery.")]
FillRate = Annotated[float | None, Option(help="Wanted share of requests met at once; 0.95 if no target is given.")]
WaitingDays = Annotated[float | None, Option(help="Longest mean wait of a request.")]
SetSize = Annotated[float, Option(metavar="N", help="Pieces that each request takes.")]
OrderEvery = Annotated[float, Option(help="Days between a dealer's orders; 0 if each part is reordered at once.")]
PackSize = Annotated[float, Option(metavar="N", help="Every order is a multiple of this.")]
RateCv = Annotated[float, Option(help="How uncertain the yearly rate is: its sd / mean.")]


def register(app: typer.Typer) -> None:
    calc = typer.Typer(help="Try one model on plain numbers.", no_args_is_help=True)
    for command in (stock, warehouse, renewal, gamma, queue, allocate, experts):
        calc.command()(command)
    app.add_typer(calc, name="calc")


def stock(
    per_year: Annotated[float, Option(help="Expected requests a year. A set counts once.")],
    lead_time_days: LeadTime,
    fill_rate: FillRate = None,
    service_level: Annotated[float | None, Option(help="Wanted probability of covering a lead time's demand.")] = None,
    waiting_days: WaitingDays = None,
    set_size: SetSize = 1,
    order_every_days: OrderEvery = 0,
    pack_size: PackSize = 1,
    rate_cv: RateCv = 0,
    as_json: Json = False,
) -> None:
    """One part's stock at one dealer, and the service that each level buys."""
    supply = (lead_time_days, set_size, order_every_days, pack_size, rate_cv)
    _run("stock", as_json, per_year, supply, fill_rate, service_level, waiting_days)


def warehouse(
    per_year: Annotated[str, Option(metavar="LIST", help="Each dealer's requests a year, such as 24,12,6.")],
    lead_time_days: LeadTime,
    transport_days: Annotated[str, Option(metavar="LIST", help="Days to each dealer, or one figure for all.")] = "2",
    fill_rate: FillRate = None,
    waiting_days: WaitingDays = None,
    pieces: Annotated[float | None, Option(metavar="N", help="Most pieces in all, placed for the least wait.")] = None,
    set_size: SetSize = 1,
    order_every_days: OrderEvery = 0,
    pack_size: PackSize = 1,
    rate_cv: RateCv = 0,
    as_json: Json = False,
) -> None:
    """One part's stock, split between a central warehouse and the dealers."""
    supply = (lead_time_days, set_size, order_every_days, pack_size, rate_cv)
    _run("warehouse", as_json, per_year, transport_days, supply, fill_rate, waiting_days, pieces)


def renewal(
    t0: Annotated[float, Option("--t0", help="The time, in mean first lives.")],
    b1: Annotated[float | None, Option("--b1", help="Weibull shape of the first life. By default --b2.")] = None,
    b2: Annotated[float | None, Option("--b2", help="Weibull shape of later lives. By default --b1.")] = None,
    v: Annotated[float | None, Option("--v", help="For normal lives, in place of the shapes: sd / mean.")] = None,
    q: Annotated[
        list[float] | None,
        Option("--q", help="Mean later life / mean first life; 1 by default. Repeat it for the third life and on."),
    ] = None,
    repair_time: Annotated[
        float | None, Option(help="Mean of an exponential repair time, in mean first lives. Gives availability.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Expected replacements in one position by a given time."""
    _run("renewal", as_json, t0, b1, b2, v, q or [1.0], repair_time)


def gamma(
    mean: Annotated[float, Option(help="The mean life.")],
    size: Annotated[float, Option(help="Sample size N. With censored lives, (sd / standard error of the mean)².")],
    v: Annotated[float | None, Option("--v", help="For a normal distribution: sd / mean.")] = None,
    shape: Annotated[float | None, Option(help="For a Weibull distribution, in place of --v.")] = None,
    confidence: Annotated[float, Option(help="Confidence level of the lower bound on the mean.")] = 0.9,
    two_sided: Annotated[bool, Option("--two-sided", help="Take the lower end of a two-sided interval.")] = False,
    gamma: Annotated[float, Option(help="Also give the life that this share of parts reaches.")] = 0.9,
    precision: Annotated[float, Option(help="Also give the N that pins the mean to within this share.")] = 0.1,
    as_json: Json = False,
) -> None:
    """The gamma-percent life: the lower confidence limit of the mean life."""
    _run("gamma", as_json, mean, size, v, shape, confidence, two_sided, gamma, precision)


def queue(
    load: Annotated[float, Option(help="Requests an hour × the hours until an issued spare is replaced.")],
    waiting_cost: Annotated[float, Option(help="Cost of one machine waiting one hour.")],
    holding_cost: Annotated[float, Option(help="Cost of one spare lying idle one hour.")],
    machines: Annotated[float | None, Option(metavar="N", help="Machines served. Adds the finite_fleet model.")] = None,
    as_json: Json = False,
) -> None:
    """The cheapest number of spares, with the cost curve of each queue model."""
    _run("queue", as_json, load, waiting_cost, holding_cost, machines)


def allocate(
    failures: Annotated[str, Option(metavar="LIST", help="Failures of each element, such as 12,6,2.")],
    exposure: Annotated[float, Option(help="Meter units over which they were counted.")],
    repair_hours: Annotated[str, Option(metavar="LIST", help="Mean repair hours of each; ? where unknown.")],
    survival_probability: Annotated[float, Option(help="Wanted probability of no failure over the mission.")],
    mission: Annotated[float, Option(help="Length of the mission, in meter units.")],
    availability: Annotated[float, Option(help="Wanted availability.")],
    shares: Annotated[str, Option(help="observed, equal, or a list of weights such as 5,3,2.")] = "observed",
    units_per_hour: Annotated[float, Option(help="Meter units run in an hour, if the meter is not in hours.")] = 1.0,
    as_json: Json = False,
) -> None:
    """Share a reliability target among the elements of a machine or a line."""
    targets = (survival_probability, mission, availability)
    _run("allocation", as_json, failures, exposure, repair_hours, targets, shares, units_per_hour)


def experts(
    expert: Annotated[
        list[str], Option(metavar="LIST", help="One expert's estimate for each part; ? for none. Repeat for each.")
    ],
    as_json: Json = False,
) -> None:
    """A panel's median estimates, and Kendall's W for its agreement."""
    _run("experts", as_json, expert)


def _run(model: str, as_json: bool, *options: Any) -> None:
    from sparenorms.cli.calculations import calculate

    figures = calculate(model, *options)
    if as_json:
        print_json(figures)
    else:
        _print(figures)


def _print(figures: dict[str, Any]) -> None:
    """Print the single figures, then each table or section, then the note."""
    note = figures.pop("note", "")
    singles = {name: value for name, value in figures.items() if not isinstance(value, list | dict)}
    print_rows([LABELS.get(name, name.replace("_", " ")), value] for name, value in singles.items())
    for place, (name, value) in enumerate(figures.items()):
        if isinstance(value, list):
            print()
            print_records(value)
        elif isinstance(value, dict):
            print(f"\n{name}:" if place else f"{name}:")
            _print(value)
    if note:
        print(f"\n{note}")
