# See run.yaml for the rules.
logger.mode: {choices: [auto, online, offline]}
logger.system_metrics: {type: bool, optional: true}
launcher.name: {choices: [local, slurm]}
launcher.concurrency: {type: int, min: 1, optional: true}
launcher.gpus: {type: int, min: 0, optional: true}
launcher.cpus: {type: int, min: 1}
launcher.memory_gb: {type: float, min: 0.1, optional: true}
launcher.minutes: {type: int, min: 2}
launcher.signal_seconds: {type: int, min: 1, max: 65535}
launcher.max_requeues: {type: int, min: 0}
launcher.max_array_size: {type: int, min: 1, optional: true}
launcher.runs_per_job: {type: int, min: 1}
launcher.runs_at_once: {type: int, min: 1}
