"""EM's grammar, and EM and EML as texts of one Document."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ecell
from ecell._ecell3.document import Document, Entity
from ecell._ecell3.em_text import format_em
from ecell._ecell3.eml_text import format_eml, parse_eml
from ecell._ecell3.loading import parse_em


def contents(document):
    return [(e.class_name, e.full_id, e.properties, e.info) for e in document.entities]


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("3", ["3"]),
        ("12. .5 -1E-018 +2 -INF", ["12.", ".5", "-1E-018", "+2", "-INF"]),
        ("[1 2][3 [4]]", [["1", "2"], ["3", ["4"]]]),
        ("[_ :.:X-1] Variable:/a/b:X ../er", [["_", ":.:X", "-1"], "Variable:/a/b:X", "../er"]),
        ("'a' \"b\" 'c'", ["a", "b", "c"]),
        (r'"a\" "# |;" ""', ["a\\", "# |;", ""]),
        ('"""a\n "b" c""" # "d"\n', ['a\n "b" c']),
        ("System Variable", ["System", "Variable"]),
        ("1; p 2", ["1"]),
        ("[]", []),
        ('%"a%22%0D"', ['a"\r']),
    ],
)
def test_values(text, values):
    (root,) = parse_em(f"System System(/){{p {text};}}".encode()).entities
    assert root.properties == {"p": values}


def test_keywords_are_names_and_the_root_may_be_declared_again():
    text = b"""System System(/) "first" { Name a; Variable Variable(Process) { Variable System; } }
        Stepper\tS(s){} System System( /a//b/../ ) {}
        System System(/) { Name b; Process P(p) {} }"""
    assert contents(parse_em(text)) == [
        ("System", "System::/", {"Name": ["b"]}, "first"),
        ("S", "Stepper::s", {}, ""),
        ("System", "System:/:a", {}, ""),
        ("Variable", "Variable:/:Process", {"Variable": ["System"]}, ""),
        ("P", "Process:/:p", {}, ""),
    ]


@pytest.mark.parametrize(
    ("body", "column", "cause"),
    [
        ("k 1 | 2;", 5, "'|' is not"),
        ("k 2-1;", 3, "'2-1' is not"),
        ("k [1, 2];", 5, "commas"),
        ('Name "a;', 6, "not closed"),
        ('Name """a;', 6, "not closed"),
        ("k Variable:/:X:Value;", 3, "FullPNs in quotes"),
        ("k ;", 3, "a value for k"),
        ("k [1;", 5, "expected ']'"),
        ("k 1 }", 5, "semicolon"),
        ("Variable Variable(1x) {}", 19, "an ID"),
        ("System System(/a) {}", 1, "close the System that starts at <text>:1:1"),
        ("} System System(a) {", 17, "absolute path"),
        ("} Process P(p) {", 3, "Stepper or System"),
        ("Process P(p) {} Process P(p) {}", 17, "twice, first at <text>:2:1"),
        ("k " + "[" * 5000, 67, "nest deeper"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_syntax_error_has_its_place(body, column, cause):
    with pytest.raises(ecell.ModelError) as caught:
        ecell.loads(f"System System(/) {{\n{body}\n}}")
    assert (caught.value.line, caught.value.column) == (2, column)
    assert str(caught.value).startswith(f"<text>:2:{column}: ") and cause in str(caught.value)


def test_a_line_marker_moves_the_place():
    with pytest.raises(ecell.ModelError, match=r"^other\.em:41:3: "):
        parse_em(b"System System(/) {\n%line 40 other.em\n\n  ? }")


def test_a_missing_semicolon_that_is_legal_gets_a_warning(caplog):
    parse_em(b"System System(/) { Variable Variable(X) {\nValue 1\nFixed 1; } }")
    assert "<text>:3:1: Fixed counts as a value of Value" in caplog.text


TEXTS = st.lists(
    st.sampled_from([*"@\"'\n\r\t #%;[]{}\\<&é\0", '"""', "'''", "#x0A", "@(1)", "\n%line 1 a\n"])
    | st.text(max_size=3)
    | st.sampled_from(["1", "-1", ":.:X", "e", "%41"]),
    max_size=5,
).map("".join)


@settings(max_examples=150, derandomize=True, deadline=None, database=None)
@given(st.lists(st.recursive(TEXTS, st.lists, max_leaves=4), max_size=3), TEXTS)
def test_any_text_stays_text(values, info):
    document = Document([Entity("System", "System::/", {"p": ["first", *values]}, info)])
    assert contents(parse_em(format_em(document).encode(), trusted=False)) == contents(document)
    assert contents(parse_eml(format_eml(document).encode())) == contents(document)


def test_a_name_that_em_cannot_hold_is_refused():
    with pytest.raises(ecell.ModelError, match="cannot hold the name"):
        format_em(parse_eml('<eml><stepper class="@(1)" id="s"/></eml>'))


def test_the_order_of_members_survives_grouping_by_system():
    ids = ["System::/", "System:/:a", "Variable:/a:X", "Variable:/:Y", "Variable:/a:Z"]
    document = Document([Entity(full_id.partition(":")[0], full_id) for full_id in ids])
    assert contents(parse_em(format_em(document).encode())) == contents(document)
    assert contents(parse_eml(format_eml(document))) == contents(document)


def test_eml_in_the_old_layout():
    text = """\n<?xml version="1.0" ?><eml><system class="System" id="/"><property name="p">
        <value>
           a#x0Ab
        </value> <!-- c --> <value/></property></system></eml>"""
    assert parse_eml(text).entities[0].properties == {"p": ["a\nb", ""]}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("<sbml/>", "not EML"),
        ("<eml>\n<system></eml>", ":2:.*\n.*not well formed"),
        ("<eml><variable/></eml>", "does not belong"),
        ("<eml><stepper id='s'/></eml>", "lacks the attribute 'class'"),
        ("<eml><system id='/'><property name='k'>1</property></system></eml>", "stray text"),
        ("<!DOCTYPE eml [<!ENTITY a 'b'>]><eml/>", "entities"),
    ],
)
def test_bad_eml(text, cause):
    with pytest.raises(ecell.ModelError, match=cause):
        parse_eml(text)
