"""The parser that every command starts from."""

import argparse

from sagittal import __version__


def command_parser(
    description: str | None,
    *,
    prog: str | None = None,
    epilog: str | None = None,
    formatter_class: type[argparse.HelpFormatter] = argparse.HelpFormatter,
) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog=prog, description=description, epilog=epilog, formatter_class=formatter_class
    )
    parser.add_argument("--version", action="version", version=f"sagittal {__version__}")
    return parser
