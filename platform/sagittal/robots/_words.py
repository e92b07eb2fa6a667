"""What files call the parts of a robot. Feet and findings heed names; discovery never does."""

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
WHEEL = re.compile("wheel|tyre|tire")
SOLE = re.compile("(?<![a-z])[lr]?sole")
SKIN = _words("skin|taxel|tactile")
SENSOR = _words("skin|taxel|tactile|sensor|fsr|imu|gyro|acc|ft|camera|marker")


def says(pattern: re.Pattern[str], *names: str) -> bool:
    """Whether a name holds one of the pattern's words, in snake_case or CamelCase."""
    return any(pattern.search(_snake_case(name)) for name in names)


def corner(name: str) -> str | None:
    """The one of RF, LF, RH and LH that a name such as `FR_hip` or `rearLeftKnee` speaks of."""
    text = _snake_case(name)
    for word, letter in {
        "left": "l",
        "right": "r",
        "front": "f",
        "fore": "f",
        "rear": "h",
        "hind": "h",
        "back": "h",
    }.items():
        text = text.replace(word, f"_{letter}_")
    words = re.findall("[a-z]+", text)
    code = "".join(word for word in words if re.fullmatch("[lrfhb]{1,2}", word))
    if not re.fullmatch("[fhbr][lr]|[lr][fhbr]", code):
        return None
    return ("L" if "l" in code else "R") + ("F" if "f" in code else "H")


def twin_names(name: str) -> set[str]:
    """What the same part may be called on the other side."""
    pairs = {"left": "right", "Left": "Right", "LEFT": "RIGHT", "l": "r", "L": "R"}
    pairs |= {right: left for left, right in pairs.items()}
    sides = [found for side in pairs for found in re.finditer(side, name)]
    return {name[: side.start()] + pairs[side[0]] + name[side.end() :] for side in sides}


def _snake_case(name: str) -> str:
    return re.sub(r"(?<=[a-z])(?=[A-Z])", "_", name).lower()
