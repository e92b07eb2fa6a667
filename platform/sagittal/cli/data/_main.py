"""Get, make, inspect and label recordings."""

from collections.abc import Sequence

from sagittal.cli._parser import command_parser
from sagittal.errors import short_errors

from . import _check as cli_check
from . import _download as cli_download
from . import _label as cli_label
from . import _simulate as cli_simulate

_COMMANDS = {"download": cli_download, "simulate": cli_simulate, "check": cli_check, "label": cli_label}


def main(argv: Sequence[str] | None = None) -> None:
    parser = command_parser(description=__doc__)
    commands = parser.add_subparsers(dest="command", required=True)
    for name, module in _COMMANDS.items():
        text = module.__doc__ or ""
        module.add_arguments(commands.add_parser(name, help=text.partition("\n")[0], description=text))
    args = parser.parse_args(argv)
    with short_errors():
        _COMMANDS[args.command].run(args)
