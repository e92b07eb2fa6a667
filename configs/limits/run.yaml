# The values that config keys accept, checked before any work starts. A key that a config lacks is skipped.
# type: int, float, bool, text, path, or paths (one, a list or a mapping);
# min and max are inclusive, above and below exclusive;
# choices lists further values; optional admits null; incidental keys do not change a run's result.
# Every file in this folder is read.
seed: {type: int, min: 0, below: 4294967296}
group: {type: text, optional: true}
run_dir: {type: path, optional: true}
sweep_dir: {type: path}
init_from: {type: path, optional: true, exists: true}
on_code_change: {choices: [accept, new], optional: true}

trainer.max_steps: {type: int, min: 1, optional: true}
trainer.max_epochs: {type: int, min: 1, optional: true}
trainer.val_check_interval: {type: int, min: 1, optional: true}
trainer.first_validation: {type: int, min: 1, optional: true}
trainer.figures: {type: bool, incidental: true}
trainer.patience: {type: int, min: 1, optional: true}
trainer.accelerator: {choices: [auto, cpu, gpu, cuda, mps], incidental: true}
trainer.devices: {type: int, min: 1, max: 64}
trainer.precision: {choices: [32-true, 32, 64-true, 64, bf16-mixed, 16-mixed]}
trainer.tf32: {type: bool, optional: true, feature: true}
trainer.threads: {type: int, min: 1, max: 1024, optional: true, incidental: true}
trainer.gradient_clip_val: {type: float, above: 0, optional: true}
trainer.log_every_n_steps: {type: int, min: 1}
trainer.checkpoint_seconds: {type: float, min: 0, incidental: true}
trainer.enable_progress_bar: {type: bool, incidental: true}
