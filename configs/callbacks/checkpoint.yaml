# Keep further checkpoints, in checkpoints/checkpoint/ of the run's folder.
checkpoint:
  _target_: pytorch_lightning.callbacks.ModelCheckpoint
  monitor: val/loss
  mode: min
  save_top_k: 3
  filename: 'step-{step}'
  auto_insert_metric_name: false
