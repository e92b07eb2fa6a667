# Stop on any logged metric. For val/loss, trainer.patience does the same.
early_stopping:
  _target_: pytorch_lightning.callbacks.EarlyStopping
  monitor: val/loss
  mode: min
  patience: 5    # validations
  min_delta: 0.0
