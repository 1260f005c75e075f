"""Every kind of bag gives the same messages, and a damaged one gives those that it can."""

import random
import tracemalloc

import made_bags as made
import pytest

from safe_stab_ros.recordings import bag as bag_module
from safe_stab_ros.recordings.bag import Bag

ROWS = made.drive()
each_format = pytest.mark.parametrize("kind", made.FORMATS)


def read(path):
    warnings = []
    with Bag(path, warnings.append) as bag:
        messages = list(bag.messages(bag.counts))
    return [(round(m.time - made.EPOCH, 4), m.topic) for m in messages], " ".join(warnings)


def expected(rows=ROWS):
    return [(round(time, 4), topic) for time, topic, _, _ in rows]


def assert_same(found, rows=ROWS):
    assert sorted(found) == sorted(expected(rows))
    assert [time for time, _ in found] == sorted(time for time, _ in found)


@pytest.mark.parametrize(
    ("kind", "compression"),
    [(kind, None) for kind in made.FORMATS]
    + [("ros1", "BZ2"), ("ros1", "LZ4"), ("sqlite3", "FILE"), ("sqlite3", "MESSAGE")]
    + [("mcap", "STORAGE")],
)
def test_each_format_and_compression_is_read_whole(tmp_path, kind, compression):
    found, warnings = read(made.write(tmp_path, ROWS, kind, 8000, compression))
    assert_same(found)
    assert warnings == ""


@each_format
def test_a_bag_written_topic_by_topic_is_read_in_order_of_time(tmp_path, kind):
    assert_same(read(made.write(tmp_path, sorted(ROWS, key=lambda row: row[1]), kind, 4000))[0])


@pytest.mark.parametrize("kind", ["mcap", "sqlite3"])
def test_a_bag_is_found_by_its_file_its_metadata_or_its_bare_folder(tmp_path, kind):
    bag = made.write(tmp_path, ROWS, kind).rename(tmp_path / "run #1? 100%")
    assert_same(read(made.data_file(bag))[0])
    assert_same(read(bag / "metadata.yaml")[0])
    (bag / "metadata.yaml").write_text("rosbag2_bagfile_information: [")
    assert_same(read(bag)[0])
    (bag / "metadata.yaml").unlink()
    assert read(bag)[1] == ""


def test_the_parts_of_a_split_bag_are_read_in_order(tmp_path):
    for number, rows in ((10, ROWS[100:]), (9, ROWS[:100])):
        part = made.data_file(made.write(tmp_path / str(number), rows))
        part.rename(tmp_path / f"run_{number}.mcap")
    assert_same(read(tmp_path)[0])
    (tmp_path / "run_11.mcap").touch()
    assert "run_11.mcap is empty" in read(tmp_path)[1]
    (tmp_path / "other_0.mcap").touch()
    with pytest.raises(ValueError, match="holds several recordings"):
        read(tmp_path)


@each_format
@pytest.mark.parametrize("padding", [0, 5000], ids=["cut", "zeroed"])
def test_a_bag_that_is_cut_off_gives_its_beginning(tmp_path, kind, padding):
    rows = made.drive(seconds=8.0)
    file = made.data_file(bag := made.write(tmp_path, rows, kind, chunk=8000))
    data = file.read_bytes()
    file.write_bytes(data[: len(data) * 2 // 3] + bytes(padding))
    found, warnings = read(bag)
    assert "cut off" in warnings
    assert 0.4 * len(rows) < len(found) < len(rows)
    assert_same(found[:150], rows[:150])


@each_format
def test_any_damage_gives_messages_or_one_sentence(tmp_path, kind):
    file = made.data_file(made.write(tmp_path, ROWS[:40], kind, chunk=4000))
    data, chance, outcomes = file.read_bytes(), random.Random(1), set()
    for trial in range(60):
        at = chance.randrange(len(data))
        rest = chance.randbytes(30) + data[at + 30 :] if trial % 2 else b""
        file.write_bytes(data[: at if trial else 20] + rest)
        try:
            outcomes.add(len(read(file)[0]) > 0)
        except ValueError as error:
            assert file.name in str(error)
            outcomes.add(False)
    assert outcomes == {True, False}


@each_format
def test_a_message_of_garbage_is_left_out_and_named(tmp_path, kind):
    rows = [*ROWS[:9], (ROWS[8][0], "/scan", made.SCAN, b"\0\1\0\0" + b"\xff" * 40), *ROWS[9:]]
    found, warnings = read(made.write(tmp_path, rows, kind))
    assert_same(found)
    assert warnings == "left out a damaged message on /scan (LaserScan)"


def test_a_range_is_read_with_or_without_its_newer_field(tmp_path):
    kind, store = "sensor_msgs/msg/Range", made.types("mcap")
    newer = bytes(store.serialize_cdr(made.build(store, kind, {"range": 0.5}), kind))
    path = made.write(tmp_path, [(0.0, "/sonar", kind, newer), (0.1, "/sonar", kind, newer[:-4])])
    with Bag(path, pytest.fail) as bag:
        assert [message.content.range for message in bag.messages(bag.counts)] == [0.5, 0.5]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (None, "does not exist"),
        (b"", "is empty"),
        (b"x,y\n1,2\n", "is not a bag"),
        (b"version https://git-lfs.github.com/spec/v1\n", "git lfs pull"),
    ],
)
def test_what_is_no_bag_is_refused(tmp_path, content, words):
    if content is not None:
        (tmp_path / "run.mcap").write_bytes(content)
    with pytest.raises(ValueError, match=words):
        read(tmp_path / "run.mcap")


def test_a_folder_of_bags_names_them(tmp_path):
    bag = made.write(tmp_path, ROWS[:3])
    with pytest.raises(ValueError, match=f"give one of {bag}"):
        read(tmp_path)


def test_without_the_library_the_message_says_how_to_get_it(tmp_path, monkeypatch):
    monkeypatch.setattr(bag_module, "find_spec", lambda name: None)
    with pytest.raises(ValueError, match="pip install rosbags"):
        read(tmp_path)


@each_format
def test_nothing_is_kept_for_each_message(tmp_path, kind):
    def peak(count):
        rows = [(0.01 * index, "/cmd_vel", made.TWIST, data) for index in range(count)]
        path = made.write(tmp_path / str(count), rows, kind, chunk=20_000)
        tracemalloc.start()
        with Bag(path, pytest.fail) as bag:
            assert sum(1 for _ in bag.messages(bag.counts)) == count
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    data = bytes(48) if kind == "ros1" else b"\0\1\0\0" + bytes(48)
    peak(1)  # loads the types
    assert peak(5000) - peak(500) < 20 * 4500  # bytes
