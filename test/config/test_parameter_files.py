"""Parameter files as people write them: the same result as the clean form, or the cause."""

import pytest

from safe_stab_ros.config import (
    ConfigError,
    NoSectionError,
    dump_parameters,
    load_config,
    read_parameters,
)
from safe_stab_ros.config.locations import shipped_names

CLEAN = """\
/**:
  ros__parameters:
    model:
      type: linear
      states: ["x", "y"]
      a: [1.0, 0.0, 0.0, 1.0]
      b: [1.0, 0.0, 0.0, 1.0]
    goal: [0.0, 0.0]
    obstacles:
      circles: [0.0, 4.0, 2.0]
    controller: safety_qp
    epsilon: 0.02
    rate: 200.0
    escape: true
"""
CIRCLES = "[0.0, 4.0, 2.0]"
A = "a: [1.0, 0.0, 0.0, 1.0]"


@pytest.fixture
def save(tmp_path):
    def write(content, name="robot.yaml"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


def edited(old, new):
    assert old in CLEAN
    return CLEAN.replace(old, new)


def section(key, *lines):
    return f"{key}:\n  ros__parameters:\n" + "".join(f"    {line}\n" for line in lines)


def test_the_clean_form_reads_as_written(save):
    assert read_parameters(save(CLEAN)) == {
        "model.type": "linear",
        "model.states": ["x", "y"],
        "model.a": [1.0, 0.0, 0.0, 1.0],
        "model.b": [1.0, 0.0, 0.0, 1.0],
        "goal": [0.0, 0.0],
        "obstacles.circles": [0.0, 4.0, 2.0],
        "controller": "safety_qp",
        "epsilon": 0.02,
        "rate": 200.0,
        "escape": True,
    }


SAME = {
    "an integer": edited("200.0", "200"),
    "an exponent": edited("0.02", "2e-2"),
    "a quoted number": edited("0.02", "'0.02'"),
    "capitals": edited("safety_qp", "Safety_QP"),
    "a hyphen": edited("safety_qp", "safety-qp"),
    "on": edited("true", "on"),
    "a mixed list": edited(CIRCLES, "[0, 4.0, 2]"),
    "a tight list": edited(CIRCLES, "[0,4,2]"),
    "nested circles": edited(CIRCLES, "[[0, 4, 2]]"),
    "a quoted list": edited(CIRCLES, '"[0, 4, 2]"'),
    "a block list": edited(CIRCLES, "\n      - 0\n      - 4\n      - 2"),
    "a tuple from launch_ros": edited(CIRCLES, "!!python/tuple [0.0, 4.0, 2.0]"),
    "a nested matrix": edited(A, "a: [[1, 0], [0, 1]]"),
    "rows set apart": edited(A, "a: [1,0, 0,1]"),
    "bare names": edited('["x", "y"]', "[x, y]"),
    "a dotted key": edited("obstacles:\n      circles", "obstacles.circles"),
    "an empty list": CLEAN + "    obstacles.polygons: []\n",
    "a list of empty text": CLEAN + '    cbf.expressions: [""]\n',
    "empty groups": CLEAN + "    sim: {}\n    robot:\n",
    "a group in two parts": edited("      b:", "    model:\n      b:"),
    "another node's section": CLEAN + section("amcl", "alpha1: 0.2", "rate: 1.0"),
    "document marks": "---\n" + CLEAN + "---\n",
    "a byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 with no mark": CLEAN.encode("utf-16-be"),
    "UTF-32": CLEAN.encode("utf-32"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "Latin-1 in a comment": ("# 90° Cortés\n" + CLEAN).encode("latin-1"),
    "pasted from the web": CLEAN.replace("  ", "\xa0\xa0"),
}


@pytest.mark.parametrize("form", SAME)
def test_other_spellings_give_the_clean_form(save, form):
    # repr tells 200 from 200.0, as ROS does.
    assert repr(read_parameters(save(SAME[form]))) == repr(read_parameters(save(CLEAN)))


BOMB = "a0: &a0 [x, x]\n" + "".join(f"a{i + 1}: &a{i + 1} [*a{i}, *a{i}]\n" for i in range(60))
REFUSED = {
    "line 12: unknown parameter 'epsilonn'; did you mean epsilon?": edited("epsilon", "epsilonn"),
    "did you mean obstacles.circles?": edited("obstacles", "obstacle"),
    "'circles'; did you mean obstacles.circles?": edited("      circles", "    circles"),
    "obstacles is a group": edited("\n      circles:", ""),
    "line 15: rate is written twice (first on line 13)": CLEAN + "    rate: 50.0\n",
    "obstacles.circles is written twice": CLEAN + "    obstacles.circles: [9, 9, 1]\n",
    "epsilon is written twice": CLEAN + section("/**", "epsilon: 0.5"),
    "line 13 has a tab": edited("    rate", "\trate"),
    "line 12: epsilon has a decimal comma; write '0.02'": edited("0.02", "0,02"),
    "line 15: alpha has a decimal comma": CLEAN + "    cbf: {alpha: 1,5}\n",
    "line 10: obstacles.circles seems to have a decimal": edited(CIRCLES, "[0,5, 4,5, 2,5]"),
    "goal seems to have a decimal comma in 1,5": edited("[0.0, 0.0]", "[1,5, 2]"),
    "model.a seems to have a decimal comma": edited(A, "a: [1,0, 0,0, 0,0, 1,0]"),
    "octal": edited("200.0", "0200"),
    "line 12: epsilon has no value": edited(" 0.02", ""),
    "row 2 of model.a must hold 2 entries": edited(A, "a: [[1, 0], [0]]"),
    "model.a must be 2 by 2, but is 1 by 4": edited(A, "a: [[1, 0, 0, 1]]"),
    "row 1 of obstacles.circles must hold x, y, radius": edited(CIRCLES, "[[0,1],[2,3],[4,5]]"),
    "close the bracket on line 8": edited("[0.0, 0.0]", "[0.0, 0.0"),
    "must be ros__parameters": edited("ros__", "ros_"),
    "line 1: 'epsilon' is not inside ros__parameters": "epsilon: 0.01\n",
    "line 13: 'rate' is not inside ros__parameters": edited(
        "    rate: 200.0\n    escape: true", "  rate: 5"
    ),
    "the file is empty": "# nothing\n",
    "not a ROS 2 parameter file": "x,y\n1,2\n",
    "not a text file": b"PK\x03\x04\x00\x00\x08\x00rest",
    "line 2 holds a character": "a:\n  b: \x07\n",
    "second document": CLEAN + "---\n" + CLEAN,
    "did you mean safe_stab_controller?": CLEAN + section("safe_stab_controler", "rate: 1.0"),
    "allow no aliases": BOMB,
    "more than 20 levels": "a: " + "[" * 21 + "]" * 21,
    "nest": "a: " + "[" * 100_000,
    "limit of 8 MiB": CLEAN + "#" * 9_000_000,
}


@pytest.mark.parametrize("cause", REFUSED)
def test_a_fault_is_refused_with_the_file_and_the_cause(save, cause):
    with pytest.raises(ConfigError) as refusal:
        load_config(save(REFUSED[cause]))
    assert cause in str(refusal.value)
    assert "robot.yaml: " in str(refusal.value) and "\n" not in str(refusal.value)


def test_a_million_obstacles_in_a_small_file_are_refused(save):
    with pytest.raises(ConfigError, match="limit of 400,000"):
        load_config(save(edited(CIRCLES, "[" + "9,9,1," * 1_000_000 + "]")))


@pytest.mark.parametrize(
    ("key", "node", "applies"),
    [
        ("/**", "/a/b/pilot", True),
        ("/*", "/pilot", True),
        ("/*", "/a/pilot", False),
        ("/**/pilot", "/pilot", True),
        ("/**/pilot", "/a/b/pilot", True),
        ("/*/pilot", "/a/pilot", True),
        ("/*/pilot", "/pilot", False),
        ("/*/pilot", "/a/b/pilot", False),
        ("pilot", "/pilot", True),
        ("/pilot", "/a/pilot", False),
        ("/a/**", "/a/pilot", True),
        ("/a/**", "/ab/pilot", False),
    ],
)
def test_node_keys_match_as_in_ros(save, key, node, applies):
    path = save(section(key, "rate: 5.0"))
    if applies:
        assert read_parameters(path, node) == {"rate": 5.0}
    else:
        with pytest.raises(NoSectionError, match=f"no section matches the node {node}"):
            read_parameters(path, node)


def test_a_namespace_may_be_written_as_nested_keys(save):
    path = save("a:\n  pilot:\n    ros__parameters: {rate: 5.0}\n")
    assert read_parameters(path, "/a/pilot") == {"rate": 5.0}


def test_a_bare_node_name_is_refused_in_a_namespace_even_beside_a_wildcard(save):
    path = save(CLEAN + section("safe_stab_controller", "keep_in.circle: [0, 0, 20]"))
    assert read_parameters(path, "/safe_stab_controller")["keep_in.circle"] == [0, 0, 20]
    with pytest.raises(ConfigError, match=r"write `/\*\*/safe_stab_controller`"):
        read_parameters(path, "/robot1/safe_stab_controller")


def test_later_sections_win_whatever_their_key(save):
    path = save(section("/pilot", "rate: 5.0") + section("/**", "rate: 7.0"))
    assert read_parameters(path, "/pilot") == {"rate": 7.0}


def test_the_closed_loop_takes_only_sim_parameters_from_the_simulator(save):
    simulator = section("safe_stab_simulator", "sim.start: [1, 9]", "epsilon: 5.0")
    config = load_config(save(edited("/**", "safe_stab_controller") + simulator))
    assert (config["sim.start"], config["epsilon"]) == ([1.0, 9.0], 0.02)


def test_a_file_for_one_robot_in_a_namespace_needs_no_option(save):
    assert load_config(save(edited("/**", "/robot1/safe_stab_controller")))["rate"] == 200.0


def test_a_file_for_several_robots_needs_a_choice(save):
    path = save(edited("/**", "/a/**") + edited("/**", "/b/**").replace("200.0", "300.0"))
    with pytest.raises(ConfigError, match="--node /a/safe_stab_controller"):
        load_config(path)
    assert load_config(path, node="/b/safe_stab_controller")["rate"] == 300.0


def test_a_skipped_section_of_ours_is_reported(save):
    config = load_config(save(CLEAN + section("/a/safe_stab_controller", "rate: 300.0")))
    assert config["rate"] == 200.0
    assert "/a/safe_stab_controller are not applied" in config.warnings[0]


def test_parameters_of_ros_itself_may_stand_in_the_file(save):
    path = save(CLEAN + "    use_sim_time: true\n    qos_overrides./tf.publisher.depth: 5\n")
    assert dict(load_config(path)) == dict(load_config(save(CLEAN, "clean.yaml")))
    assert read_parameters(path)["use_sim_time"] is True


def test_relative_paths_start_at_the_parameter_file(save, tmp_path):
    path = save(CLEAN + "    sim.world: maps/world.csv\n")
    assert load_config(path)["sim.world"] == str(tmp_path / "maps" / "world.csv")


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("paper_exmaple", "did you mean paper_example?"),
        ("paper_example.yaml", "no file or shipped configuration"),
        ("missing/paper_example.yaml", "does not exist"),
        (".", "is a folder"),
    ],
)
def test_a_missing_file_is_never_replaced_by_a_shipped_one(name, cause, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(ConfigError) as refusal:
        load_config(name)
    assert cause in str(refusal.value)


@pytest.mark.parametrize("name", shipped_names())
def test_a_dumped_configuration_reads_back_the_same(name, save):
    config = load_config(name)
    assert dict(load_config(save(dump_parameters(config.given)))) == dict(config)


def test_dumped_text_is_quoted_so_that_ros_keeps_it_text():
    text = dump_parameters({"model.states": ["y", "n"], "model.g": ["1e-2"], "goal": []})
    assert all(f'- "{word}"' in text for word in ("y", "n", "1e-2")) and "goal" not in text
