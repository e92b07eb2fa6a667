"""The 15 Mini-Cheetah recordings of the University of Michigan (Lin, Zhang, Yu, Ghaffari, CoRL 2021)."""

import hashlib
from pathlib import Path

from sagittal.files import cache_dir

URL = (
    "https://raw.githubusercontent.com/Danfoa/MorphoSymm/28f3fe6709dfb2afc743097c65d89d0dcbeed4c1"
    "/morpho_symm/data/mini_cheetah/umich_dataset/mat"
)

_TRAINING_IDS = {
    "air_walking_gait": "05ab80c28c52ce05b385c4f6c7b614b9b67f8a04",
    "asphalt_road": "65d88505fa396094e73cb62ca376a17aca4efafe",
    "concrete_difficult_slippery": "c45a35bed5b65fe7a10a7d22ab1ae4b7b0fb042c",
    "concrete_galloping": "4504a0086f4ff03adc5ff1f55fc005366fc2f4cd",
    "concrete_left_circle": "f76d7feb44af1e6a60875785e6214ee9d2ff397c",
    "grass": "873c63ef422c18472d57ee762fec66c1d41e070e",
    "middle_pebble": "be9d91b8c1755e5f5e304835ab94c5f8414c4410",
    "old_asphalt_road": "f5aae45c903a57a8b2cd8b6fc945e706e953fa32",
    "rock_road": "8cb7d74b088af3875822eed0e5f693e03896932f",
    "sidewalk": "8942640ee5206315d3941eee65477951955b6b19",
}
_TEST_IDS = {
    "air_jumping_gait": "04fe3dfb28253a25fb029e03f5a3cad4c91cc8f1",
    "concrete_pronking": "630b8126dd86d95b4e53eba027add1d24be9cd6a",
    "concrete_right_circle": "f681b694cedc3f950de2a136be000bdf8c130765",
    "forest": "c64714c70bf8746e2d15b78eadbc73952c04174e",
    "small_pebble": "624f29a5cf913139f0cd34d7e21c1bdc5e1139ff",
}

TRAINING = tuple(_TRAINING_IDS)
TEST = tuple(_TEST_IDS)
BLOB_IDS = _TRAINING_IDS | _TEST_IDS


def blob_id(path: Path) -> str:
    """Git's id of a file: the SHA-1 of `blob <size in bytes>`, a zero byte and the content."""
    start = hashlib.sha1(b"blob %d\0" % path.stat().st_size, usedforsecurity=False)
    with path.open("rb") as file:
        return hashlib.file_digest(file, lambda: start).hexdigest()


def is_official(path: Path) -> bool:
    return path.stem in BLOB_IDS and path.is_file() and blob_id(path) == BLOB_IDS[path.stem]


def download_dir() -> Path:
    """Where `sagittal-data download` puts `NAME.mat`. It may not exist yet, or hold only some of them."""
    return cache_dir() / "mini_cheetah_official"
