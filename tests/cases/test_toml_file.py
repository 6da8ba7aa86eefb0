import pytest

from gridproof import InputError
from gridproof.cases.toml_file import read_toml


def read(tmp_path, text, encoding="utf-8"):
    (tmp_path / "s.toml").write_bytes(text.encode(encoding))
    top = read_toml(tmp_path / "s.toml", ["network", "banks", "limits"])
    steps = [bank.whole("steps", minimum=1) for bank in top.sections("banks", ["name", "steps"])]
    return top.path("network"), steps, top.section("limits", ["low"]).number("low", 0.9)


def test_values_defaults_and_paths(tmp_path):
    assert read(tmp_path, 'Network = "a.m"\r\nbanks = [{steps = 2}]', "utf-16") == (tmp_path / "a.m", [2], 0.9)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('netwrok = "a"', r"s\.toml: unknown key 'netwrok'; did you mean 'network'"),
        ("", "'network' is missing"),
        ("network = 3", "network must be text"),
        ('banks = [{name = "C", steps = 1.5}]', r"banks, entry 1 \(C\): steps must be a whole number"),
        ("banks = [3]", "entry 1 of banks must be a table"),
        ('network = "a"\n[limits]\nlow = "x"', r"\[limits\]: low must be a number"),
        ("network = ", "not valid TOML"),
        ("format_version = 2", "reads version 1"),
        ("a = " + "[" * 5000, "nested too deeply"),
    ],
)
def test_errors_name_their_place(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)
