"""The same as `sagittal-predict`; see `--help`."""

from sagittal.cli.predict import main

if __name__ == "__main__":
    main()
