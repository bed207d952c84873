"""Text with two readings is refused, with the way to write each. Text with one reading opens."""

import numpy as np
import pytest

import roaflow
from helpers.arrays import quietly
from helpers.common import invoke
from roaflow import InputError

PERCENT, REMAINDER = "a percentage or a comment.*as a decimal.*with #", "a remainder or a comment.*with #"


@pytest.mark.parametrize("quote", ['"', ""])
@pytest.mark.parametrize(
    ("value", "ways"),
    [
        *(
            (f"{each} % of critical", PERCENT)
            for each in (".25", "7", "140", "1e-1", "-3", "1/2", "a*4", "a + 4")
        ),
        ("4 % damping", PERCENT),
        ("1..4 % damping", PERCENT),
        *(
            (f"a % {each}", REMAINDER)
            for each in ("2 pi", "2pi", "π", "(2*pi)", "360 degrees", "a", "-3", "a*b c")
        ),
        *((f"3{dot}25", r"a decimal or a product.*2\.5.*2\*5") for dot in "·⋅∙•"),
        ("a^1·5", "a decimal or a product"),
        *(
            (each, r"a list or a sum.*\[-2, -1\]")
            for each in ("[-4 -3]", "[3 4]", "[1 +2]", "[a -1]", "[-.5 -.25]")
        ),
        *(
            (each, r"a range or a difference.*3\.\.5.*3 - 5")
            for each in ("2–7", "0.1 – 0.4", "1e2—1e3", "−3–−1", "1e−3–1e−2", "1/2–3/4", "10²–10³", "3‐5")
        ),
        *((each, r"\(a\^b\)\^c or a\^\(b\^c\)") for each in ("a^2^3", "a.^2.^3", "a^-1^2", "a**2^3", "a²^3")),
        ("√a²", r"sqrt\(a\)\^b or sqrt\(a\^b\)"),
        ("b(1)", "could be b1 or b_1"),
    ],
)
def test_a_value_with_two_readings_is_refused(model, value, ways, quote):
    with pytest.raises(InputError, match=ways):
        roaflow.load(model('x = "-x + k*x^2"', f"a = 2\nb1 = 1\nb_1 = 2\nk = {quote}{value}{quote}"))


@pytest.mark.parametrize(
    ("value", "number"),
    [
        ("5; % damping", 5),
        ("5 # % of critical", 5),
        ('"5" % damping', 5),
        ("0 % none", 0),
        ("a^2 % 2nd power", 4),
        ("a/4 % a quarter", 0.5),
        ("3*a % k", 6),
        ("a % (Eq. 3), for 2·5 or 3–5", 2),
        ("3·10⁻²", 0.03),
        ("3·10^2", 300),
        ("1.5·2", 3),
        ("3 · 5", 15),
        ("a²·5", 20),
        ("[a - 1]*3", 3),
        ("a–3", -1),
        ("a^2–3", 1),
        ("7−5", 2),
        ("1e–2", 0.01),
        ("a^(1^3)", 2),
        ("a**3**2", 512),
        ("a^abs(a^2)", 16),
    ],
)
def test_a_value_with_one_reading_opens_in_silence(model, value, number):
    system = quietly(model("x = -x + k*x^2", f"a = 2\nk = {value}"))
    assert (system.parameters["k"], system.reading.notes) == (number, ())


def test_the_same_holds_in_ranges_limits_equations_and_options(model):
    for parts, ways in [
        (("x = -k*x", "k = [1, 4] % damping"), PERCENT),
        (("x = -x", "", "[limits]\nx <= 10 % overshoot"), PERCENT),
        (("x = -x", "", '[limits]\ntop = "x <= 1–2"'), "a range or a difference"),
        (("x = -x\ny = -y - y % x", ""), REMAINDER),
        (("(x)' = -1.000 x % 2 pi", ""), REMAINDER),
        (("x = -x + e^x^2 - 1", ""), "from the left in MATLAB"),
    ]:
        with pytest.raises(InputError, match=ways):
            roaflow.load(model(*parts))
    for value in ("3–5", "2·5", "5 % off", "2^3^2"):
        assert invoke("show", "wkh", "-p", f"Re={value}").exit_code == 2


@pytest.mark.parametrize(("own", "other"), [("pi", "π"), ("π", "pi")])
def test_a_declared_pi_is_not_mixed_with_the_number(model, own, other):
    assert roaflow.load(model(f"x = -{own}*x", f"{own} = 7")).A.item() == -7
    for parts in ((f"x = -{other}*x", f"{own} = 7"), (f"{own} = -{other}*{own}", "")):
        with pytest.raises(InputError, match=f"{other} could be the {own} that is declared, or the number"):
            roaflow.load(model(*parts))


@pytest.mark.parametrize("separator", ["\u2028", "\u2029", "\x85"])
def test_only_a_line_end_ends_a_comment(model, tmp_path, separator):
    assert roaflow.load(model(f'x = "-x"  # was:{separator}y = "-y"', "")).states == ("x",)
    assert beside(tmp_path, f"# was:{separator}5 5\n2 0\n0 3").tolist() == [[2, 0], [0, 3]]


@pytest.mark.parametrize("name", ["Ro", "ro", "flux", "Omega", "nu", "Reynolds", "Ri"])
def test_physics_among_the_parameters_of_a_channel_is_refused(tmp_path, name):
    (tmp_path / "m.toml").write_text(f'[parameters]\n{name} = 1\n[channel]\nU = "y"')
    with pytest.raises(InputError, match=r"under \[channel\]|define Re by it|no stratified"):
        roaflow.load(tmp_path / "m.toml")


def beside(folder, table):
    (folder / "A.csv").write_text(table, "utf-8")
    (folder / "table.toml").write_text('[arrays]\nA = "A.csv"\nH = "none"')
    return quietly(folder / "table.toml").A


@pytest.mark.parametrize(
    "table",
    ["-2,750;0\n0;-1", "-2,750\t0\n0\t-1", '"-2,750",0\n0,-1', "-2.750;0,5\n0;-1", "-2,750;0.5\n0;-1"],
)
def test_a_mark_that_could_set_thousands_apart_is_refused(tmp_path, table):
    with pytest.raises(InputError, match=r"could be -2750 or -2\.750; write each decimal with a point"):
        beside(tmp_path, table)


@pytest.mark.parametrize(
    "table", ["-2,750;0,5\n0;-1", "-2,750;0,500\r\n0;-1", "-2.750,0.5\r0,-1", "-2,75\t5e-1\n0\t-1"]
)
def test_another_cell_can_show_that_it_is_decimal(tmp_path, table):
    assert np.array_equal(beside(tmp_path, table), [[-2.75, 0.5], [0, -1]])


@pytest.mark.parametrize("cell", ["-1,500.25", "-1.500,25", "-1\u00a0500,25", "-1'500.25"])
def test_a_second_mark_shows_which_sets_thousands_apart(tmp_path, cell):
    assert beside(tmp_path, f"{cell};0\n0;-1")[0, 0] == -1500.25


@pytest.mark.parametrize("value", ["[.5, 3/4]", '"[0.5, 0.75]"', "[1/2,.75]; % both ends", "0.5..3/4"])
def test_a_range_may_have_any_numbers_for_its_ends(model, value):
    assert roaflow.load(model("x = -k*x", f"k = {value}")).ranges == {"k": roaflow.Range(0.5, 0.75)}
