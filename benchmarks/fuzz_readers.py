"""Coverage-guided fuzzing of our own parsers: any file must give data or a `CatalogError`.

pip install atheris
python -m benchmarks.fuzz_readers 300      seconds; prints each different crash with its input
"""

import os
import sys
import time
import traceback
import warnings
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from tempfile import mkdtemp

import atheris

with atheris.instrument_imports(include=["data_catalog"]):
    from data_catalog.catalog import GaugesSection, load_catalog
    from data_catalog.errors import CatalogError
    from data_catalog.flows import read_flow_file
    from data_catalog.measurements import read_measurements
    from data_catalog.places.points import read_points
    from data_catalog.places.stations import read_stations
    from data_catalog.places.takings import read_takings_table, takings_in
    from data_catalog.reservoirs import read_reservoir_record, read_storage_curve

READERS: dict[bytes, Callable[[Path], object]] = {
    b"f": lambda path: read_flow_file(path, area_km2=10),
    b"d": lambda path: read_flow_file(path, "a", "cfs", None, "%d/%m/%y", ","),
    b"s": lambda path: read_stations(GaugesSection(stations=path, indices={"Q95": "low"}, attributes=("all",))),
    b"p": read_points,
    b"m": read_measurements,
    b"r": read_reservoir_record,
    b"v": read_storage_curve,
    b"k": lambda path: takings_in(read_takings_table(path)),
    b"c": lambda path: load_catalog(path, files_needed=False),
}
# The first letter of an input chooses its reader.
SEEDS = (
    "fTitle (m3/s)\n ID,PARAM,Date,Value,SYM\na,1,2001/01/30,1.5,B\na,2,2001/01/31,-9999,\nTotal,,,3,\n",
    "fID,PARAM,YEAR,DD,Jan,SYM,Feb,SYM\na,1,2001,30,1.5,B,,\n",
    "fAnnée;Mois;Jour;Débit (L/s)\n2001;janv.;30;1,5\n2001;2;1;1 234,5\n",
    "fyear,doy,a,b\n2001,130,1,2\n",
    "f# c\nagency_cd\tsite_no\tdatetime\t3_00060_00003\t3_cd\n5s\t15s\t20d\t14n\nU\t04\t2001-01-30\tIce\tA\n",
    'f{"features":[{"properties":{"time":"2001-01-30","value":"1","unit":"ft^3/s","qualifier":["ICE"]}}]}',
    'f{"value":{"timeSeries":[{"variable":{},"values":[{"value":[{"value":"1"}]}]}]}}',
    "f# GRDC-No.: 42\nYYYY-MM-DD;hh:mm; Value\n2001-01-30;--:--; 1.500\n",
    "f01022500 2001 01 30 1.50 A:e\n",
    'fdate,flow\n,cfs\n"13 Feb 2001","1,234.5"\n14/02/2001 0:00,2\n',
    "fstation,id,391\ndataType,units,m3/s\ndata,last,2001-01-14\n2001-01-13,1.5\n2001-01-14,,M\n",
    "fEinheit: ;m³/s\nWerte:\n13.01.2001 00:00:00 ; 1,5\n14.01.2001 00:00:00 ;Lücke\n",
    "fStation: 0606\nStation  Date        Débit (m³/s)  Remarque\n"
    "0606     2001/01/13  1.5           R\n0606     2001/01/14                R\n",
    "f#SANR1|*|CUNITl/s|*|RINVAL-777|*|\n#LAYOUT(timestamp,value)|*|\n200101131200 1.5\n#SANR2|*|\n200101131200 -777\n",
    "f:ObservationData HYDROGRAPH 1 m3/s\n2001-01-13 00:00:00 0.5 3\n1.5\n-1.2345\n3\n:EndObservationData\n",
    "fAnalysis,Datetime,Value\nDischarge (cfs),2001-01-13T23:00Z,1\nStage (m),2001-01-13T23:00Z,-0.1\n",
    "fid,date,hour,lon,tz,Q\na,2001-01-13,0,-80,UTC,1\na,2001-01-13,12,-80,UTC,2\n",
    'f[{"unit":"cumec","columns":"Timestamp,Value","data":[["2001-01-13T00:00Z",1],["2001-01-14",null]]}]',
    'f{"a":{"time":["2001-01-13"],"flow":[1]},"b":["2001-01-13",[1,"E"]],"c":[{"date":979344000000,"value":1}]}',
    'f<a><uom code="m3/s"/><point><t><time>2001-01-13</time><value>1</value></t></point></a>',
    "mid,date,flow,rating,error %,notes,lon\na,2020-08-01T03:00Z,25 L/s,Good,,ice,-80\na,2020-08-02,dry,,8%,,\n",
    "mdate,flow\n2020-08-01 00:00,1\n2020-08-01 06:00,2\n2020-08-01 12:00,x\n2020-08-01 18:00,4\n",
    "mmeasurement_nu\tmeasurement_dt\tq_meas_used_fg\tdischarge_va\n1\t1955-09-29\tNo\t299\n1\t1955-09-29\tYes\t2\n",
    "rdatetime,SHA_OUTFLOW_CFS,SHA_STORAGE_AF,SHA_EVAP_CFS\n2000-10-01 00:00,5,2,1\n2000-10-01 12:00,5,2,\n",
    "rDATE TIME,SENSOR_TYPE,VALUE,UNITS\n20001001 0000,OUTFLOW,5,CFS\n"
    "20001001 0000,STORAGE,---,AF\n20001002 0000,STORAGE,1,AF\n",
    "vElevation (ft),Acre-Ft\n489,0\n490,0.01\n",
    "kPermitNo,SurfGrnd,MaxL_Day,ACTIVE,LATITUDE,LONGITUDE,x\n"
    "1,Ground Water,4.0,Yes,44.5,-79.9,discharge\n1,Both,,No,0,0,\n",
    "ddate;flow\n01/02/65;1.234\n",
    "sid,name,lat,lon,area (mi2),regulated,low,sand\n01,A,43°18'05\"N,80 37 W,10,yes,1.5,-999\n02,B,43,-80,,R,0,x\n",
    'pid;x;y;area_km2;owner\na;-80,5;43,2;10;"x;y"\n',
    "fid,date,flow\n007,36935.5,1.5\n",
    'c[terrain]\ndem="a"\nnodata=[0]\n[gauges]\nstations="s"\nunit="cfs"\n[layers.a]\npath="a"\nlegend={b=[1]}\n',
)


def main() -> None:
    folder, deadline = Path(mkdtemp()), time.monotonic() + float(sys.argv[1] if sys.argv[1:] else 60)
    (folder / "corpus").mkdir()
    for number, seed in enumerate(SEEDS):
        (folder / "corpus" / str(number)).write_bytes(seed.encode())
    crashes: set[tuple[str, int | None]] = set()
    runs = 0
    warnings.simplefilter("error", RuntimeWarning)

    def try_input(data: bytes) -> None:
        nonlocal runs
        if time.monotonic() > deadline:
            print(f"{runs:,} inputs, {len(crashes)} different crashes", flush=True)
            os._exit(bool(crashes))  # libFuzzer takes any other exit for a crash
        if read := READERS.get(data[:1]):
            runs += 1
            (folder / "input.csv").write_bytes(data[1:])
            try:
                with suppress(CatalogError):
                    read(folder / "input.csv")
            except Exception as error:
                ours = [one for one in traceback.extract_tb(error.__traceback__) if "data_catalog" in one.filename]
                if (place := (ours[-1].filename, ours[-1].lineno)) not in crashes:
                    crashes.add(place)
                    print(f"{place}: {error!r:.200}\n    {data!r}", flush=True)

    atheris.Setup([sys.argv[0], str(folder / "corpus"), "-max_len=400", "-seed=1", "-verbosity=0"], try_input)
    atheris.Fuzz()


if __name__ == "__main__":
    main()
