"""Small files written from each format's layout, around one known piece of water."""

import re
import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lblnav.errors import InputError, InputWarning
from lblnav.formats.casts import read_cast

DEPTH_M = np.array([1.0, 12.0, 30.0, 75.0])
TEMPERATURE_C = np.array([15.0, 15.0, 10.0, 5.0])
# Mackenzie (1981) at salinity 35, and PSS-78's 42.914 mS/cm times its ratio at each temperature.
SPEED_MPS = (
    1448.96 + np.polyval([2.374e-4, -5.304e-2, 4.591, 0], TEMPERATURE_C) + 1.630e-2 * DEPTH_M
).round(2)
CONDUCTIVITY = (
    42.914
    * np.polyval([1.0031e-9, -6.9698e-7, 1.104259e-4, 2.00564e-2, 0.6766097], TEMPERATURE_C)
    * (1 + 1.3e-5 * DEPTH_M)
)
PRESSURE_DBAR = 1.0083 * DEPTH_M
FEET, FEET_PER_S, FAHRENHEIT = DEPTH_M / 0.3048, SPEED_MPS / 0.3048, 1.8 * TEMPERATURE_C + 32


def rows(*columns, between=" "):
    table = np.column_stack(np.broadcast_arrays(*columns))
    return "".join(between.join(f"{cell:10.4f}" for cell in row) + "\n" for row in table)


def cnv(*columns):
    names = "".join(f"# name {i} = {name}\n" for i, (name, _) in enumerate(columns))
    body = rows(*(values for _, values in columns))
    return f"* Sea-Bird SBE 9 Data File:\n{names}# bad_flag = -9.990e-29\n*END*\n{body}"


PAIRS = rows(DEPTH_M, SPEED_MPS)
PRESSURE = "prDM: Pressure, Digiquartz [db]", PRESSURE_DBAR
TEMPERATURE = "t090C: Temperature [ITS-90, deg C]", TEMPERATURE_C
SALINITY = "sal00: Salinity, Practical [PSU]", 35
EDF = "// This is a MK21 EXPORT DATA FILE  (EDF)\nLatitude : 45 0.0N\nTerminal Depth : 760 m\n"
SECTION = "Section 2020-100 10:00:00 45:00:00 -10:00:00\n"
FILES = {
    "csv": "Sound_Speed_mps,note,depth_m\n" + rows(SPEED_MPS, 7, DEPTH_M, between=","),
    "csv in feet": "Depth [ft],SV (ft/s)\n" + rows(FEET, FEET_PER_S, between=","),
    "csv of a ctd": "pressure_dbar,temperature_c,salinity_psu\n"
    + rows(PRESSURE_DBAR, TEMPERATURE_C, 35, between=","),
    "cnv": cnv(PRESSURE, TEMPERATURE, SALINITY),
    "cnv in S/m": cnv(PRESSURE, TEMPERATURE, ("c0S/m: Conductivity [S/m]", CONDUCTIVITY / 10)),
    "cnv in uS/cm, psi and F": cnv(
        ("prDE: Pressure, Digiquartz [psi]", PRESSURE_DBAR * 1.450377),
        ("t090F: Temperature [ITS-90, deg F]", FAHRENHEIT),
        ("c0uS/cm: Conductivity [uS/cm]", CONDUCTIVITY * 1000),
    ),
    "cnv with lookalikes": cnv(
        ("dNMEA: Depth, NMEA [salt water, m]", 4000),
        ("ptempC: Pressure Temperature [deg C]", 21),
        ("T2-T190C: Temperature Difference, 2 - 1 [ITS-90, deg C]", 0.01),
        ("avgsvCM: Average Sound Velocity [Chen-Millero, m/s]", 1480),
        ("depSF: Depth [salt water, ft]", FEET),
        TEMPERATURE,
        SALINITY,
    ),
    "cnv with dead sensors": cnv(
        PRESSURE,
        ("svCM: Sound Velocity [Chen-Millero, m/s]", 0),
        (TEMPERATURE[0], np.nan),
        ("t190C: Temperature, 2 [ITS-90, deg C]", TEMPERATURE_C),
        SALINITY,
    ).replace("       nan", "-9.990e-29"),
    "cnv with a flagged scan": cnv(PRESSURE, TEMPERATURE, SALINITY, ("flag: flag", 0))
    + "    90.0000    11.0000    35.0000 -9.990e-29\n",
    "cnv with cells that touch": cnv(PRESSURE, ("scan: Scan", 5), TEMPERATURE, SALINITY)
    .replace("     5.0000    1", "12345678901    1")
    .replace("\n  ", "\n   "),
    "old edf": f"{EDF}Depth (m) - Temperature (°C) - Sound Velocity (m/s)\n"
    + rows(DEPTH_M, TEMPERATURE_C, SPEED_MPS, between="\t"),
    "old edf in feet": f"{EDF}// Sound velocity derived with assumed salinity: 35.00 ppt\n"
    "Depth (ft) - Temperature (°F)\n" + rows(FEET, FAHRENHEIT),
    "new edf": f"{EDF}// Data Fields\nField1 : Frame\nField2 : Depth (m)\n"
    "Field3 : Sound Velocity (m/s)\n// Data\n" + "".join(f"A9 {x}\n" for x in PAIRS.splitlines()),
    "vp2": "[HEADER]\nLatitude=999\nPressureTare=10.1\nPressureTareSubtracted=0\n[DATA]\n"
    "Ticks\tPressure\tSound Velocity\t\n\tdBar\tMs-1\n"
    + rows(1, PRESSURE_DBAR[::-1] + 10.1, SPEED_MPS[::-1], between="\t"),
    "raw castaway": "% Device;1\n% Start latitude;\n% \nPressure (Decibar);Temperature (Celsius);"
    "Conductivity (MicroSiemens per Centimeter)\n"
    + rows(PRESSURE_DBAR, TEMPERATURE_C, CONDUCTIVITY * 1000, between=";").replace(".", ","),
    "asvp": f"( SoundVelocity 1.0 0 202001010000 45.0 -10.0 -1 0 0 probe P 4 )\n{PAIRS}",
    "vel": f"FTP New\n{PAIRS}",
    "vel in feet": "FTP NEW 2\n" + rows(FEET, FEET_PER_S),
    "iss": f"00000 SVS +45.0 -10.0 100000 20100 OTHER 000017 00004 00075.0 00.00 x\n{PAIRS}",
    "iss datagram": "$MVS01,0,4,10,00,00,01,01,2020\n" + rows(DEPTH_M, SPEED_MPS, between=","),
    "caris": f"[SVP_VERSION_2]\nC:\\é.svp\n{SECTION}{PAIRS}{SECTION}0 1450\n200 1460\n",
    "caris with no version": SECTION + PAIRS,
}


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("casts") / "cast.dat"

    def read(content):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_cast(path, tolerance_s=0)

    return read


@pytest.mark.filterwarnings("ignore::lblnav.errors.InputWarning")
@pytest.mark.parametrize("name", FILES)
@pytest.mark.parametrize("encoding", ["utf-8", "latin-1", "utf-16"])
def test_every_layout_gives_the_same_water(read, name, encoding):
    if encoding == "latin-1" and name.startswith("csv"):
        encoding = "utf-8-sig"
    profile = read(FILES[name].replace("\n", "\r\n").encode(encoding)).profile
    assert profile.depth_m == pytest.approx(DEPTH_M, abs=0.02)
    assert profile.sound_speed_mps == pytest.approx(SPEED_MPS, abs=0.12)


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (FILES["caris"], "first of 2 casts"),
        (FILES["vel in feet"], "taken as feet"),
        (cnv(PRESSURE, TEMPERATURE, (SALINITY[0], 0.1)), "water this fresh"),
        (cnv(PRESSURE, TEMPERATURE), "35 is assumed"),
        (FILES["asvp"] + "80 3072\n", "1 reading that cannot be sea water"),
        ("depth_m,sound_speed_mps\n0,1500\n9,1350\n", "that no sea has"),
        ("depth_m,sound_speed_mps\n0,1500\n5,\n9,1490\n", "missing"),
    ],
)
def test_a_guess_or_a_fault_is_a_warning(read, text, warning):
    with pytest.warns(InputWarning, match=warning):
        assert any(warning in note for note in read(text).notes)


@pytest.mark.parametrize(
    ("text", "error"),
    [
        ("", "empty"),
        ("Dear all,\nthe cast is attached.\n", "not a sound-speed cast"),
        (b"\x89PNG\r\n\x1a\n\0\0", "not a sound-speed cast"),
        ("time_s,depth_m\n0,5\n1,6\n", "no column of speed"),
        ("Depth (cubits),SV (m/s)\n0,1500\n9,1501\n", "no column of depth"),
        ("depth_m,sound_speed_mps\n0,1500\n5,15OO\n", "line 3"),
        ("depth_m,sound_speed_mps\n0,1500\n-50,1490\n", "positive down"),
        ("depth_m,sound_speed_mps\n0,1.5\n50,1.49\n", "no usable sample"),
        ("Dive 4\ndepth_m;sound_speed_mps\n0;1500\n", "needs two depths"),
        ("FTP NEW\n", "no usable sample"),
        ("FTP NEW\n0 0\n1 0\n2 0\n", "no usable sample"),
        (cnv((PRESSURE[0], DEPTH_M / 1000), TEMPERATURE, (SALINITY[0], 0.01)), "no usable sample"),
        ("* Sea-Bird SBE 9 Data File:\n*END*\n0A1B2C\n", "Data Conversion"),
    ],
)
def test_an_error_names_the_file_and_the_cause(read, text, error):
    with pytest.raises(InputError, match=f"cast.dat.*{error}"):
        read(text)


def test_rows_of_a_table_in_any_order_are_all_kept(read):
    order = [2, 0, 3, 0, 1]
    text = "depth_m,sound_speed_mps\n" + rows(DEPTH_M[order], SPEED_MPS[order], between=",")
    assert read(text).profile == read(FILES["csv"]).profile


def gives_a_profile_or_an_input_error(read, content):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)
        try:
            profile = read(content).profile
        except InputError as error:
            assert "cast.dat" in str(error)
        else:
            assert np.all((profile.sound_speed_mps >= 1300) & (profile.sound_speed_mps <= 2000))


@given(st.binary())
def test_any_bytes(read, content):
    gives_a_profile_or_an_input_error(read, content)


@pytest.mark.parametrize("name", FILES)
@given(data=st.data())
def test_any_damage(read, name, data):
    pieces = re.split(r"(\s+|,)", FILES[name])
    junk = st.sampled_from(["", "\n", "0", "-1", "nan", "inf", "1e308", "1e8", "5", "1500", '"'])
    for _ in range(data.draw(st.integers(1, 5))):
        pieces[data.draw(st.integers(0, len(pieces) - 1))] = data.draw(junk | st.text(max_size=3))
    kept = len(pieces) - data.draw(st.integers(0, len(pieces)))
    gives_a_profile_or_an_input_error(read, "".join(pieces[:kept]).encode(errors="replace"))
