import bz2
import gzip
import io
import lzma
import zipfile

import pytest

from skfrechet.io import read_edge_list

pytestmark = pytest.mark.filterwarnings("ignore:.*'NA' is read as a node")

CLEAN = """\
time,source,target,weight
2024-01-13 09:30,007,NA,1.5
2024-01-13 10:00,NA,Zoë,2
2024-01-14 08:00,007,NA,0.25
2024-01-14 23:59,007,NA,1
2024-01-16 00:00,Zoë,7,3
"""
HEADER, *ROWS = CLEAN.splitlines(keepends=True)
BODY = "".join(ROWS)
EXPECTED = {
    ("2024-01-13", "007", "NA"): 1.5,
    ("2024-01-13", "NA", "Zoë"): 2,
    ("2024-01-14", "007", "NA"): 1.25,
    ("2024-01-16", "Zoë", "7"): 3,
}


def zipped(*names):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name in names:
            archive.writestr(name, CLEAN)
    return buffer.getvalue()


def dates_as(form):
    text = CLEAN
    for day in 13, 14, 16:
        text = text.replace(f"2024-01-{day}", form.format(day))
    return text


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "edges"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_edge_list(path, **{"freq": "D", "directed": True} | options)

    return read


def links(data):
    return {
        (str(time)[:10], data.nodes[i], data.nodes[j]): weight
        for time, snapshot in zip(data.times, data.snapshots, strict=True)
        for (i, j), weight in snapshot.todok().items()
    }


VARIANTS = {
    "clean": CLEAN,
    "tabs": CLEAN.replace(",", "\t"),
    "padded": CLEAN.replace(",", " , "),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "blanks, quoted dates": HEADER.replace(",", " ")
    + "".join(f'"{row[:16]}"{row[16:]}'.replace(",", " \t ") for row in ROWS),
    "blanks, bare dates": CLEAN.replace(",", " "),
    "date and clock apart": "date,time,from,to,weight\n" + BODY.replace(" ", ","),
    "no header": BODY,
    "upper case": HEADER.upper() + BODY,
    "unknown names": "Datum,Von,Nach,Gewicht\n" + BODY,
    "commented header": "# " + HEADER + BODY,
    "comments": "# made today\n% by us\n" + CLEAN + "# " + ROWS[0],
    "title": "Contacts, January 2024\nExported 2024-02-01\n\n" + CLEAN,
    "title, no header": "Contacts,,,\n" + BODY,
    "empty rows": CLEAN.replace("\n", "\n\n,,,\n"),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "quoted": "".join('"' + r.replace(",", '","') + '"\n' for r in CLEAN.splitlines()),
    "unsorted": HEADER + "".join(ROWS[::-1]),
    "split accents": CLEAN.replace("ë", "e\u0308", 1),
    "hard spaces": CLEAN.replace(" ", "\xa0"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "day first": dates_as("{}.01.2024"),
    "month first": dates_as("1/{}/24"),
    "month names": dates_as("{} Jan 2024"),
    "utf-8-sig": CLEAN.encode("utf-8-sig"),
    "after a truncation": bytes(500) + CLEAN.encode(),
    **{m.__name__: m.compress(CLEAN.encode()) for m in (gzip, bz2, lzma)},
    "zip": zipped("edges.csv", "__MACOSX/._edges.csv"),
}


@pytest.mark.parametrize("variant", VARIANTS)
def test_files_as_people_save_them(read, variant):
    data = read(VARIANTS[variant], weight=-2 if "trailing" in variant else -1)
    assert links(data) == EXPECTED
    assert (data.n_rows, len(data.snapshots)) == (5, 4)


@pytest.mark.parametrize("encoding", ["cp1252", "utf-16", "utf-16-be", "utf-32"])
def test_another_encoding_must_be_named(read, encoding):
    with pytest.raises(ValueError, match=r"encoding='cp1252'.*'utf-16'"):
        read(CLEAN.encode(encoding))
    assert links(read(CLEAN.encode(encoding), encoding=encoding)) == EXPECTED


def test_code_pages(read):
    assert (
        "Łoś"
        in read(CLEAN.replace("Zoë", "Łoś").encode("cp1250"), encoding="cp1250").nodes
    )


@pytest.mark.parametrize(
    ("content", "message", "option", "link"),
    [
        (
            "01/02/2024,a,b\n",
            "day or the month first.*dayfirst=",
            {"dayfirst": True},
            ("2024-02-01", "a", "b", 1),
        ),
        (
            "24-01-13,a,b\n",
            "its year.*date_format=",
            {"date_format": "%y-%m-%d"},
            ("2024-01-13", "a", "b", 1),
        ),
        (
            "2024-01-01,2024-03-01,a,b\n",
            "which column is the time.*time=1",
            {"time": 1, "source": 2, "target": 3},
            ("2024-03-01", "a", "b", 1),
        ),
        (
            "t,u,v\n86400,a,b\n",
            "plain numbers.*unit=",
            {"unit": "s"},
            ("1970-01-02", "a", "b", 1),
        ),
        (
            "t;u;v;w\n2024-01-01;a;b;1,234\n",
            "Line 2.*thousands.*decimal=",
            {"decimal": ","},
            ("2024-01-01", "a", "b", 1.234),
        ),
        (
            "t;u;v;w\n2024-01-01;a;b;1.234\n",
            "Line 2.*thousands.*decimal=",
            {"decimal": ","},
            ("2024-01-01", "a", "b", 1234),
        ),
        (
            "a,b,2024-01-01\n#ai,b,2024-01-01\n",
            "Line 2.*node or start a comment",
            {"comment": ""},
            ("2024-01-01", "#ai", "b", 1),
        ),
        (
            "a,b,3\n",
            r"which column is the time. Choose time=2 \(values like '3'\)\.",
            {"time": 2, "unit": "D"},
            ("1970-01-04", "a", "b", 1),
        ),
        (
            "9,2024-01-01,a,b\n",
            "which column is the source",
            {"source": 2, "target": 3},
            ("2024-01-01", "a", "b", 1),
        ),
    ],
)
def test_ambiguity_names_the_option_that_settles_it(
    read, content, message, option, link
):
    with pytest.raises(ValueError, match=message):
        read(content)
    assert links(read(content, **option))[link[:3]] == link[3]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("2024-01-13,007", "expected 4 fields, but found 2"),
        ("2024-01-13,007,NA,1,5", "expected 4 fields, but found 5"),
        ("soon,007,NA,1", "the time 'soon' is not a date"),
        ("2024-02-30,007,NA,1", "the time '2024-02-30' is not a date"),
        ("2024-13-01,007,NA,1", "the time '2024-13-01' is not a date"),
        ("2024-01-13,,NA,1", "the source is missing"),
        ("2024-01-13,007,NA,", "the weight '' is not a finite number"),
        ("2024-01-13,007,NA,inf", "the weight 'inf' is not a finite number"),
        ('2024-01-13,"007,NA,1', "a quote is not closed"),
    ],
)
@pytest.mark.parametrize("before", ["", "# note\n\n" + CLEAN])
def test_a_bad_row_is_reported_by_line(read, before, row, message):
    line = before.count("\n") + 1
    with pytest.raises(ValueError, match=f"Line {line}: {message}"):
        read(f"{before}{row}\n{BODY}", weight=3)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no rows"),
        (HEADER, "no rows"),
        ("a b\nb c\n", "three fields"),
        (b"\x89PNG\0\1\2" * 9, "encoding|not a text file"),
        (gzip.compress(CLEAN.encode())[:-9], "archive is damaged"),
        (zipped("a.csv", "b.csv"), "holds 2 files"),
        (zipped("[Content_Types].xml"), "workbook"),
    ],
    ids=range(7),
)
def test_unreadable_files(read, content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


def test_names_that_may_be_one_node_draw_a_warning(read):
    with pytest.warns(UserWarning, match="'ZOË' and 'Zoë' are read as two nodes"):
        read(CLEAN.replace("Zoë", "ZOË", 1))


def test_nothing_after_the_header_is_passed_over(read):
    with pytest.raises(ValueError, match="Line 2: the time 'UTC'"):
        read(HEADER + "UTC,id,id,kg\n" + BODY)
    with pytest.raises(ValueError, match=r"Line 2: .*quote left open"):
        read(HEADER + '2024-01-13,"a,b,1\n2024-01-13,c",d,1\n' + BODY)


def test_thousands_apart(read):
    assert sum(links(read("t;u;v;w\n2024-01-01;a;b;1 200,5\n")).values()) == 1200.5


def test_lines_passed_over_are_listed(read):
    assert read("A title\n\n# note\n" + CLEAN).skipped_lines == [1, 3]


def test_a_number_before_two_names_is_the_time(tmp_path):
    (tmp_path / "edges").write_text("0,a,b\n5,b,c\n")
    data = read_edge_list(tmp_path / "edges")
    assert (list(data.times), list(data.nodes)) == ([0, 5], ["a", "b", "c"])
