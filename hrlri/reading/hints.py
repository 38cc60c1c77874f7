"""What to say about a formula or a key that is refused. No hint may lead to another equation."""

import ast
import re
from collections.abc import Collection

from hrlri.reading.dialects import NAME, function_name

SYSTEMS = "systems are not supported: there is one real field, u"
VELOCITY = "the velocity is written u_t, and a term −γ·u_t is best given as `damping: γ`"
DERIVATIVES = (
    "the derivatives that g may use are u_t, and u_x, u_y and u_z along the axes of the domain; "
    "others are not supported. The equation already has u_tt − speed²·Δu, and `damping: γ` adds "
    "γ·u_t"
)
MISPLACED_DELTA = (
    "delta(…) may stand only in g, where it is a point source or an impurity. Elsewhere, write a "
    "narrow bump"
)

_VELOCITY = re.compile(r"(u|phi|psi|theta|[φψθ])_?(t|dot)|du(_?dt)?|d_?t_?u|dot_?u")
_DERIVATIVE = re.compile(r"u_?[xyzt]{1,4}|d2?u_?d[xyzt]2?|(Δ|(lap|laplacian|grad|nabla)_?)u")
_DIFFERENTIATES = re.compile(r"d[xyzt]?|diff|derivative|grad(ient)?|lap(lac(e|ian))?|del2|δ")

_PROBLEM_KEYS = (
    "g",
    "T",
    "initial",
    "domain",
    "boundary",
    "speed",
    "density",
    "stiffness",
    "damping",
    "symmetry",
)
# Other names for a key, and what that key holds.
_ALSO_CALLED = {
    "u": (r"u_?0|displacement", "the initial value"),
    "v": (rf"v_?0|velocity|({_VELOCITY.pattern})_?0?", "the initial velocity u_t"),
    "tau": (r"dt|time_?step|τ", "the time step"),
    "T": (r"t_?(end|max|final)|final_?time", "the final time"),
    "speed": (r"c|wave_?speed", "the speed of the waves"),
    "density": (r"rho|ρ", "the factor of u_tt"),
    "stiffness": (r"tension|modulus", "the factor of u_x in the flux"),
    "symmetry": (r"geometry|radial|coordinates", "a radial geometry"),
    "damping": (r"gamma|γ|friction", "the factor of u_t"),
}


def misplaced_key(key: str, known: Collection[str]) -> str:
    """Where a key belongs that means something, but not among `known`. Otherwise empty."""
    for name, (others, meaning) in _ALSO_CALLED.items():
        if name in known and re.fullmatch(others, key.lower()):
            return f"{meaning} is called `{name}`"
    if key in _PROBLEM_KEYS and "problem" in known and "tau" in known:
        return f"it belongs to the problem, so set `{key}` in the problem's file or mapping"
    if key == "studies" and "g" in known:
        return "this is a file of studies, for `hrlri run`, and not a problem"
    return ""


def is_velocity(name: str) -> bool:
    return name == "v" or bool(_VELOCITY.fullmatch(name))


def unknown_name(name: str, variables: Collection[str], parameters: Collection[str]) -> str:
    known = ", ".join([*variables, *parameters][:40])
    start, end = f"unknown name {name[:80]!r}", f". Known here: {known}" if known else ""
    if "u" in variables:
        if name == "v":
            return f"{start}: {VELOCITY}. If v is a second field, {SYSTEMS}"
        if is_velocity(name):
            return f"{start}: {VELOCITY}"
        if _DERIVATIVE.fullmatch(name):
            return f"{start}: {DERIVATIVES}"
    if name in ("u", "u_t", "u_x", "u_y", "u_z", "v", "t", "T", "N", "x", "y", "z"):
        return f"{start}: this value cannot depend on {name}{end}"
    advice = "give it a value under `parameters`"
    if name == "E":
        advice += ", or write exp(…) for a power of Euler's number"
    elif "u" in variables:
        advice += (
            ". If it is the field, that is called u; if a second one, systems are not supported"
        )
    return f"{start}: {advice}{end}"


def unknown_function(name: str, variables: Collection[str], functions: Collection[str]) -> str:
    start = f"unknown function {name[:80]!r}"
    if "u" in variables and _DIFFERENTIATES.fullmatch(name.lower()):
        return f"{start}: {DERIVATIVES}"
    # Only slips of the fingers: a name that is merely similar, such as sinc, is another function.
    word = name.lower()
    slips = [re.sub(r"(.)\1", r"\1", word)]
    slips += [word[:i] + word[i + 1] + word[i] + word[i + 2 :] for i in range(len(word) - 1)]
    meant = next((slip for slip in slips if slip in functions), None)
    hint = f"; did you mean {meant!r}?" if meant else "."
    in_g = ", and delta in g" if "u" in variables else ""
    return f"{start}{hint} Known: {', '.join(functions)}{in_g}"


def not_a_function(name: str, call: ast.Call) -> str:
    inside = ", ".join(map(ast.unparse, call.args))
    if name == "u" and re.fullmatch(r"[xyzt](, [xyzt])*", inside):
        return "write the field as u, without its arguments"
    return f"{name} is not a function: write * in every product, as in {name}*({inside[:60]})"


def hidden_delta(name: str, call: ast.Call) -> str:
    return f"{not_a_function(name, call)}. For Dirac's delta, give the parameter another name"


def stray_character(character: str, variables: Collection[str]) -> str:
    if "u" in variables and character in "'′∂∇∆\u0307":
        return f": {DERIVATIVES}"
    return {
        "=": ": write only the right-hand side",
        "\\": ": write plain text such as sin(u)/2, not LaTeX",
        "√": ": write sqrt(…)",
        ";": f": write one formula ({SYSTEMS})",
    }.get(character, "")


def bad_syntax(source: str, functions: Collection[str]) -> str:
    for match in re.finditer(rf"({NAME.pattern}) (?=([\w.]+))", source):
        if function_name(match[1]) in functions:
            return f"put the argument of {match[1]} in brackets, as in {match[1]}({match[2]})"
    if re.search(r"(^|[-+*/(]) ?\|", source):
        return "write abs(…) for |…|"
    return "check the brackets, and write * in every product"
