"""The same as `sagittal-train`; see `--help`."""

from sagittal.cli.train import main

if __name__ == "__main__":
    main()
