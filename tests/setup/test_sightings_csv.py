import pytest

from skyrotor.errors import SkyrotorError
from skyrotor.setup.sightings_csv import read_sightings

HEADER = "sky_az_deg,sky_el_deg,shaft_az_deg,shaft_el_deg\n"
PLAIN = HEADER + "100.5,30,-40.25,29\n200,45,140,44.125\n"


def read(tmp_path, content):
    path = tmp_path / "sightings.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_sightings(path)


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        PLAIN.replace("\n", "\r\n").encode("utf-8-sig"),
        PLAIN.replace(",", "\t").encode("utf-16"),
        "sep=;\n" + PLAIN.replace(",", ";").replace(".", ","),
        "Garden, März\n\n".encode("cp1252") + PLAIN.replace("\n", ",,\n,,,,,\n").encode(),
        HEADER + '"100,5",30°,−40.25, 29\n# cloud\n2e2,+45,140,"44,125"',
        "Shaft El (deg),Note,Sky az deg,SKY_EL_DEG,shaft_az_deg\n"
        '29,"Sun,\nhazy",100.5,30,-40.25\n44.125,,200,45,140\n',
    ],
    ids=range(7),
)
def test_as_spreadsheets_save_it(tmp_path, content):
    angles_deg = [one.angles_deg for one in read(tmp_path, content)]
    assert angles_deg == [(100.5, 30, -40.25, 29), (200, 45, 140, 44.125)]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no column called sky_az_deg"),
        (PLAIN.replace("shaft_el_deg", "el"), "no column called shaft_el_deg"),
        (HEADER, "holds 0 sightings"),
        (HEADER + "1,2,3,4\n" * 1001, "holds 1001 sightings"),
        (HEADER + "1,2,3\n", "line 2: shaft_el_deg is empty"),
        (PLAIN + "1,nan,3,4\n", 'line 4: sky_el_deg is "nan"'),
        (HEADER + "30,100,3,4\n", "from -90 to 90"),
        (HEADER + "100,5,30,2,40,1,29,0\n", "decimal commas"),
        ("sky_az_deg," + PLAIN, "two columns"),
        (b"PK\x03\x04", "workbook"),
        (PLAIN + "#DIV/0!,2,3,4\n", 'line 4: sky_az_deg is "#DIV/0!"'),
    ],
    ids=range(11),
)
def test_a_mistake_is_named(tmp_path, content, message):
    with pytest.raises(SkyrotorError, match=message):
        read(tmp_path, content)


def test_totals_together_are_refused_but_the_top_of_a_pass_is_a_sighting(tmp_path):
    path = tmp_path / "sightings.csv"
    rows = "note,sky_az_deg,sky_el_deg,shaft_az_deg,shaft_el_deg\n"
    rows += "rise,30,10,33,11\nmax,90,50,93,51\nset,180,6,183,7\n"
    path.write_text(rows)
    assert len(read_sightings(path)) == 3
    total, mean = "Somme,300,66,309,69\n", "Moyenne,100,22,103,23\n"
    for foot in (total + mean, mean + total, "Max,180,50,183,51\n"):
        path.write_text(rows + foot)
        with pytest.raises(SkyrotorError, match="total and no sighting"):
            read_sightings(path)
