"""What files call the parts of a robot. Only the choice of feet heeds names; discovery never does."""

import re


def _words(choices: str) -> re.Pattern[str]:
    return re.compile(rf"(?<![a-z])(?:[lr]|left|right|lower|upper|fore)?(?:{choices})s?(?![a-z])")


LEG = _words("leg|hip|thigh|femur|knee|shin|shank|calf|tibia|ankle|foot|toe|paw|wheel")
ARM = _words("arm|shoulder|humerus|elbow|wrist|hand|finger|thumb|gripper")
NO_LIMB = _words("head|neck|jaw|skull|tail|vertebra|caudal|wing|antenna")
ROD = _words("rod|pushrod|crank|linkage|coupler|achilles")
SPRING = _words("spring|rotor")
SHANK = _words("knee|shin|shank|calf|tibia|lower_?leg|lleg")
FOOT = re.compile("foot|feet|toe|sole|paw|tip|contact")
ANKLE = re.compile("foot|ankle|toe|sole|paw|wheel")


def says(pattern: re.Pattern[str], *names: str) -> bool:
    """Whether a name holds one of the pattern's words, in snake_case or CamelCase."""
    return any(pattern.search(re.sub(r"(?<=[a-z])(?=[A-Z])", "_", name).lower()) for name in names)
