"""The parts of W&B that are in use although it does not promise them. Check these before raising its bound.

Two more show only with its service running, in `test_tracking.py`: the format of a `.wandb` file, which
`--scrub` rewrites, and the server's words for a run that was "created and deleted".
"""

import pytest

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")  # from the imports of wandb


@pytest.mark.parametrize(
    "name",
    ["x_disable_stats", "x_stats_pid", "x_disable_meta", "x_disable_machine_info", "x_save_requirements"],
)
def test_wandb_still_has_the_internal_setting(name):
    import wandb

    assert name in wandb.Settings.model_fields, f"tracking/_worker.py sets wandb.Settings.{name}"
