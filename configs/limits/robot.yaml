# See run.yaml for the rules.
robot.urdf: {type: path, optional: true, exists: true}
robot.symmetry: {type: path, optional: true, exists: true}
robot.tolerance: {type: float, min: 0, optional: true}
robot.fixed_base: {type: bool, optional: true}
robot.package_paths: {type: paths, optional: true, exists: true, incidental: true}
