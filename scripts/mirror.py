"""The same as `sagittal-mirror`; see `--help`."""

from sagittal.cli.mirror import main

if __name__ == "__main__":
    main()
