name: wandb
project: sagittal
entity: null
mode: auto   # auto, online or offline
