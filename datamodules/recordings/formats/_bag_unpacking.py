"""A ROS 2 bag whose files are compressed whole, unpacked once. The library would do so at each opening."""

import shutil
from pathlib import Path
from tempfile import TemporaryDirectory, gettempdir

import yaml

_GROWTH = 20  # the free space that is kept for a bag, in multiples of its packed size
_copies: dict[tuple[tuple[Path, int, int], ...], "TemporaryDirectory[str]"] = {}


def unpacked(path: Path) -> Path:
    """`path`, or a temporary copy without compression, which lasts until `forget_unpacked` or the exit."""
    packed = sorted(path.resolve().glob("*.zstd")) if path.is_dir() else []
    if not packed:
        return path
    key = tuple(
        (file, file.stat().st_size, file.stat().st_mtime_ns) for file in (*packed, path / "metadata.yaml")
    )
    if key not in _copies or not Path(_copies[key].name).is_dir():
        metadata = yaml.safe_load((path / "metadata.yaml").read_bytes())
        facts = metadata["rosbag2_bagfile_information"]
        if (str(facts.get("compression_mode")).lower(), facts.get("compression_format")) != ("file", "zstd"):
            return path
        if shutil.disk_usage(gettempdir()).free < _GROWTH * sum(size for _, size, _ in key):
            forget_unpacked()
        files = [path / Path(name).name for name in facts["relative_file_paths"]]
        facts |= {"compression_mode": "", "compression_format": ""}
        facts["relative_file_paths"] = [file.stem for file in files]
        copy = TemporaryDirectory(prefix="sagittal-bag-")
        try:
            for file in files:
                _unpack(file, Path(copy.name, file.stem))
            Path(copy.name, "metadata.yaml").write_text(yaml.safe_dump(metadata))
        except BaseException:
            copy.cleanup()
            raise
        _copies[key] = copy
    return Path(_copies[key].name)


def forget_unpacked() -> None:
    """Delete the temporary copies."""
    while _copies:
        _copies.popitem()[1].cleanup()


def _unpack(file: Path, target: Path) -> None:
    import pyarrow as pa

    with (
        file.open("rb") as packed,
        pa.CompressedInputStream(packed, "zstd") as stream,
        target.open("wb") as out,
    ):
        shutil.copyfileobj(stream, out, 2**20)
