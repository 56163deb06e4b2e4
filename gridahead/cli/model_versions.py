"""The command that shows and chooses the model versions."""

import textwrap
from typing import Annotated

import typer

import gridahead
from gridahead.cli.parameters import SitePath
from gridahead.common.errors import InputError

LIVE = {"days": "{:.0f}", "mae_kw": "{:,.4g}", "skill": "{:.2f}", "coverage": "{:.0%}"}
ROW = "{:7}{:>8}  {:13}{:18}{:>10}{:>10}{:>7}{:>10}"


def models(
    site: SitePath,
    rollback: Annotated[bool, typer.Option("--rollback", help="Go back to the champion before this one.")] = False,
    pin: Annotated[bool, typer.Option("--pin", help="Keep the champion, whatever is trained.")] = False,
    unpin: Annotated[bool, typer.Option("--unpin", help="Let a better model replace the champion again.")] = False,
    series: Annotated[
        str | None, typer.Option(metavar="S", help="Which model: load, solar or wind. Default: all.")
    ] = None,
    version: Annotated[int | None, typer.Option(metavar="N", help="The version to roll back to, or to pin.")] = None,
) -> None:
    """List the forecast models' versions; roll back, pin or unpin.

    The version in use is called the champion.
    """
    if rollback + pin + unpin > 1:
        raise InputError("Give only one of --rollback, --pin and --unpin.")
    if version is not None and not (rollback or pin):
        raise InputError("--version needs --rollback or --pin.")
    if rollback or pin:
        versions = (gridahead.pin if pin else gridahead.roll_back)(site, series=series, version=version)
    else:
        versions = gridahead.unpin(site, series=series) if unpin else gridahead.list_models(site, series=series)
    if not versions:
        print("There is no model yet. `gridahead train`, or the first plan, makes one.")
        return
    print(ROW.format("series", "version", "state", "data until", "live days", "MAE, kW", "skill", "coverage"))
    for each in versions:
        live = [text.format(each.live_scores[name]) if name in each.live_scores else "–" for name, text in LIVE.items()]
        print(ROW.format(each.series, each.version, each.state, f"{each.trained_until:%Y-%m-%d %H:%M}", *live))
        print(textwrap.fill(each.why, 100, initial_indent=" " * 17, subsequent_indent=" " * 17))
