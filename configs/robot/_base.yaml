# Shared by every robot. See docs/robots.md.
name: ???
urdf: null  # a URDF, xacro or MJCF file to use instead of the catalogue's
symmetry: null  # a YAML file that declares the group, instead of searching for it
tolerance: null  # the largest relative residual that an element may have
fixed_base: null  # null: as the catalogue or the file says
joint_order: null  # file (for MJCF, the order of qpos), or a list of every joint; null: Pinocchio's order
feet: null  # links, sites or geoms, as a list or as {leg: foot}, or soles; null: found
lock: null  # joints to hold at rest and leave out: a list of names, or patterns such as *finger*
root: null  # the body or bodies of an MJCF scene that are the robot; null: found
xacro_args: null  # {name: value}
package_paths: null  # where xacro's $(find) looks first: folders, or {package: folder}
