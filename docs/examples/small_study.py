"""Compare a plain and an equivariant network over three seeds, from Python. Writes the folder `study`."""

from pathlib import Path

from sagittal.experiments import compose, train
from sagittal.experiments.reports import write_report

SETTINGS = ["experiment=laptop", "data.train_fraction=0.1", "trainer.patience=1", "sweep_dir=study"]
QUIET = ["logger=csv", "trainer.figures=false", "trainer.enable_progress_bar=false"]

for model in ("mlp", "emlp"):
    for seed in range(3):
        train(compose([*SETTINGS, *QUIET, f"model={model}", f"seed={seed}"]))
print(write_report(Path("study")))
