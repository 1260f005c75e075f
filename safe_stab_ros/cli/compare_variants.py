"""What `compare` sets side by side: laws, the values of one parameter, or both."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from safe_stab_ros.cli.compare_setup import nominal_gain
from safe_stab_ros.config import Config, build_controller, parse_assignment
from safe_stab_ros.control.laws import Law

PAPERS_LAWS = ("clf_cbf_qp", "m_clf_cbf_qp", "safety_qp")
MOST_VARIANTS = 12  # panels that one figure can hold


class Variant(NamedTuple):
    law: str
    setting: str  # such as "epsilon = 0.1"; empty without a sweep
    value: Any  # of the swept parameter
    config: Config


def variants(config: Config, laws: Sequence[str] | None, sweep: list[str] | None) -> list[Variant]:
    """Return each law with each value. Left out, the laws are the paper's, or a sweep's own."""
    laws = list(dict.fromkeys(laws or ([config["controller"]] if sweep else PAPERS_LAWS)))
    count = len(laws) * (max(len(sweep) - 1, 1) if sweep else 1)
    if count > MOST_VARIANTS:
        raise ValueError(f"that makes {count} panels, and the limit is {MOST_VARIANTS}")
    settings = _settings(config, sweep) if sweep else [("", None, config)]
    return [
        Variant(law, setting, value, _under(law, changed))
        for law in laws
        for setting, value, changed in settings
    ]


def _settings(config: Config, sweep: list[str]) -> list[tuple[str, Any, Config]]:
    name, *texts = (word.strip() for word in sweep)
    if not texts:
        raise ValueError("--sweep takes a parameter and its values, as in --sweep epsilon 0.1 1")
    if option := {"controller": "--laws", "sim.start": "--start"}.get(name):
        raise ValueError(f"--sweep cannot vary {name}; use {option}")
    configs = [config.changed(parse_assignment(f"{name}:={text}")) for text in texts]
    return [(f"{name} = {text}", each.get(name), each) for text, each in zip(texts, configs)]


def _under(law: str, config: Config) -> Config:
    """A law that needs a nominal command gets the file's gain, or else one that stabilises."""
    if not Law(law).needs_nominal:
        return config.changed({"controller": law})
    gain = config["nominal.gain"]
    if gain is None and (derived := nominal_gain(build_controller(config))) is not None:
        gain = (derived + 0.0).ravel().tolist()
    source = "none" if gain is None else "gain"
    return config.changed({"controller": law, "nominal.source": source, "nominal.gain": gain})
