"""Download the official Mini-Cheetah recordings."""

import argparse
import shlex
from pathlib import Path

from sagittal.datamodules.recordings import official
from sagittal.errors import ConfigError, unknown


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("names", nargs="*", metavar="NAME", help="recordings to fetch (default: all 15)")
    parser.add_argument(
        "--out", type=Path, metavar="FOLDER", help="where to put them (default: the cache, where runs look)"
    )
    parser.add_argument("--url", default=official.URL, help="a mirror: the folder that holds NAME.mat")
    parser.add_argument(
        "--attempts", type=int, default=5, metavar="N", help="failed attempts allowed per file (default: 5)"
    )
    parser.add_argument("--overwrite", action="store_true", help="replace files whose checksum is wrong")


def run(args: argparse.Namespace) -> None:
    from sagittal.datamodules.recordings.download import download

    for name in args.names:
        if name not in official.BLOB_IDS:
            raise ConfigError(unknown("recording", name, sorted(official.BLOB_IDS)))
    blob_ids = {name: official.BLOB_IDS[name] for name in args.names or official.BLOB_IDS}
    folder = args.out.expanduser() if args.out else official.download_dir()
    fetched = download(args.url, blob_ids, folder, attempts=args.attempts, overwrite=args.overwrite)
    print(f"{len(fetched)} downloaded, {len(blob_ids) - len(fetched)} already there, all checksums correct.")
    print(f"They are in {folder}")
    option = " " + shlex.quote(f"data.path={folder}") if args.out else ""
    print(f"Train on them with: sagittal-train model=ecnn{option}")
