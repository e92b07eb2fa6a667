# The values that config keys accept, checked before any work starts. A key that a config lacks is skipped.
# type: int, float, bool, text or path; min and max are inclusive, above and below exclusive;
# choices lists further values; optional admits null.
seed: {type: int, min: 0, below: 4294967296}
group: {type: text, optional: true}
run_dir: {type: path, optional: true}
sweep_dir: {type: path}

model.name: {type: text}
model.network: {type: text}
model.lr: {type: float, above: 0}
model.schedule: {choices: [constant, cosine]}
model.weight_decay: {type: float, min: 0}
model.augment: {type: bool}
model.equivariant: {type: bool}
model.width: {type: int, min: 1, max: 16384}
model.depth: {type: int, min: 1, max: 256}
model.dropout: {type: float, min: 0, below: 1}
model.jitter: {type: float, min: 0}
model.scaling: {choices: [training, centred, window]}
model.activation: {choices: [elu, gelu, identity, leaky_relu, relu, selu, silu, tanh]}

robot.urdf: {type: path, optional: true, exists: true}
robot.symmetry: {type: path, optional: true, exists: true}
robot.tolerance: {type: float, min: 0, optional: true}
robot.fixed_base: {type: bool, optional: true}

data.path: {type: path, optional: true, exists: true}
data.mapping: {type: path, optional: true, exists: true}
data.require_official: {type: bool}
data.samples: {type: int, min: 20, max: 100000000}
data.sample_seed: {type: int, min: 0}
data.tolerance: {type: float, min: 0, optional: true}
data.train_fraction: {type: float, above: 0, max: 1}
data.validation_share: {type: float, above: 0, below: 1}
data.window: {type: int, min: 1, max: 100000}
data.batch_size: {type: int, min: 1, max: 1000000}
data.eval_batch_size: {type: int, min: 1}
data.validation_stride: {type: int, min: 1}
data.test_stride: {type: int, min: 1}

trainer.max_steps: {type: int, min: 1, optional: true}
trainer.max_epochs: {type: int, min: 1, optional: true}
trainer.val_check_interval: {type: int, min: 1, optional: true}
trainer.patience: {type: int, min: 1, optional: true}
trainer.accelerator: {choices: [auto, cpu, gpu, cuda, mps]}
trainer.devices: {type: int, min: 1, max: 64}
trainer.precision: {choices: [32-true, 32, 64-true, 64, bf16-mixed, 16-mixed]}
trainer.threads: {type: int, min: 1, max: 1024, optional: true}
trainer.gradient_clip_val: {type: float, above: 0, optional: true}
trainer.log_every_n_steps: {type: int, min: 1}
trainer.checkpoint_seconds: {type: float, min: 0}
trainer.enable_progress_bar: {type: bool}

logger.mode: {choices: [auto, online, offline]}

launcher.name: {choices: [local, slurm]}
launcher.concurrency: {type: int, min: 1, optional: true}
launcher.gpus: {type: int, min: 0, optional: true}
launcher.cpus: {type: int, min: 1}
launcher.memory_gb: {type: float, min: 0.1, optional: true}
launcher.minutes: {type: int, min: 2}
launcher.signal_seconds: {type: int, min: 1, max: 65535}
launcher.max_requeues: {type: int, min: 0}
launcher.max_array_size: {type: int, min: 1, optional: true}
