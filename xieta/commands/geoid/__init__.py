"""`xieta geoid`: the table of its subcommands, each loaded only when it runs."""

from importlib import import_module

import click

SUBCOMMANDS = {
    "at": "Give a model's N, ξ and η at points.",
    "compare": "Set a model against control, and name suspect points.",
    "fit": "Fit a correcting surface, and write the corrected grid.",
    "curvature": "Map how far one deflection holds round a site.",
    "heights": "Give H where there is only GNSS.",
    "compute": "Compute a local geoid from gravity.",
}


class _Subcommands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(SUBCOMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return import_module(f"{__name__}.{cmd_name}").command if cmd_name in SUBCOMMANDS else None

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(SUBCOMMANDS.items()))


command = _Subcommands("geoid", help="Use, test, fit and compute geoid models.")
