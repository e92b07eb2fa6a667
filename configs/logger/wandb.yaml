# Weights & Biases. See docs/reports.md.
name: wandb
project: ${oc.env:WANDB_PROJECT,sagittal}
entity: null   # null: WANDB_ENTITY, or else your default team
mode: auto     # auto (or online): online when logged in and connected, else offline; offline: always
system_metrics: null   # the use of GPUs, cores and memory, every 15 s; null: only when training on a GPU
