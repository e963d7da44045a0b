"""`sparenorms fit`: every candidate distribution for one table of lives."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from sparenorms.cli.options import Config
from sparenorms.cli.output import Json, print_json, print_rows, printable, shown

if TYPE_CHECKING:
    from estimators.lifetime.mle import DistributionFit
    from estimators.validation import LifeData

LEVEL = 0.9
COLUMNS = "life, failed, count and entry"


def register(app: typer.Typer) -> None:
    app.command()(fit)


def fit(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A table with life, failed, and maybe count and entry.")],
    as_json: Json = False,
    config: Config = None,
) -> None:
    """Fit Weibull and normal distributions to a table of lives."""
    from pipeline.intake.life_table import read_life_table
    from pipeline.settings import load_settings

    data, unused = read_life_table(file, load_settings(config).intake)
    if unused:
        print(f"Columns not used: {printable(', '.join(unused))}. Only {COLUMNS} are read.", file=sys.stderr)
    from estimators.lifetime.mle import fit_distributions  # Slow to import, so a bad file is refused first.

    fits = fit_distributions(data, LEVEL)
    distributions = {name: _describe(each, data) for name, each in fits.by_name.items()}
    note = fits.note
    if fits.best and (best := distributions[fits.best]) and best["poor_fit"]:
        note += f" The chosen distribution fits poorly: it is up to {best['distance']:.2f} from the Kaplan-Meier curve."
    note = note.strip()
    if as_json:
        counts = {"failures": fits.failures, "censored": fits.censored, "extrapolated": fits.extrapolated}
        print_json(distributions | {"best": fits.best, **counts, "level": LEVEL, "note": note})
        return
    print(f"Failures: {shown(fits.failures)}. Censored lives: {shown(fits.censored)}.")
    for name, figures in distributions.items():
        if figures:
            print(f"\n{name.capitalize()} distribution{' (chosen)' if name == fits.best else ''}")
            _print_distribution(figures)
    if note:
        print(f"\n{note}")


def _describe(fit: "DistributionFit | None", data: "LifeData") -> dict[str, Any] | None:
    from estimators.lifetime.nonparametric import goodness_of_fit

    if fit is None:
        return None
    figures: dict[str, Any] = {}
    for name, value in fit.figures.items():
        figures |= {name: value, f"{name}_limits": fit.limits[name]}
    goodness = goodness_of_fit(data, fit.distribution)
    return figures | {"mean_se": fit.mean_se, "aic": fit.aic, "distance": goodness.distance, "poor_fit": goodness.poor}


def _print_distribution(figures: dict[str, Any]) -> None:
    rows = [
        [f"  {name}", value, f"{LEVEL:.0%} limits {shown(limits[0])} to {shown(limits[1])}"]
        for name, value in figures.items()
        if (limits := figures.get(f"{name}_limits"))
    ]
    verdict = "from Kaplan-Meier" + (": a poor fit" if figures["poor_fit"] else "")
    print_rows([*rows, ["  AIC", figures["aic"], ""], ["  distance", f"{figures['distance']:.3f}", verdict]])
