# See run.yaml for the rules. The data modules check their arguments by them too.
data.path: {type: path, optional: true, exists: true}
data.mapping: {type: path, optional: true, exists: true}
data.require_official: {type: bool}
data.samples: {type: int, min: 20, max: 100000000}
data.sample_seed: {type: int, min: 0}
data.tolerance: {type: float, min: 0, optional: true}
data.train_fraction: {type: float, above: 0, max: 1}
data.validation_share: {type: float, above: 0, below: 1}
data.window: {type: int, min: 1, max: 100000}
data.window_seconds: {type: float, min: 0, max: 60, optional: true}
data.lags: {type: int, min: 1, max: 2000, optional: true}
data.horizon: {type: float, min: 0, max: 3600, optional: true}
data.labels: {choices: [measured, derived], optional: true}
data.batch_size: {type: int, min: 1, max: 1000000}
data.eval_batch_size: {type: int, min: 1, incidental: true}
data.validation_stride: {type: int, min: 1, optional: true}
data.test_stride: {type: int, min: 1}
data.test_share: {type: float, above: 0, below: 1, optional: true}
data.rate: {type: float, above: 0, max: 100000, optional: true}
data.check: {choices: [warn, strict, "off", false], incidental: true}  # YAML reads a bare off as false
