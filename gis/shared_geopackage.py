"""Makes room for our layers in a GeoPackage that also holds a user's layers, styles or metadata."""

import errno
import shutil
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from xml.etree import ElementTree

from gis.errors import GisError

STYLE_MARK = "Default style"
_OUR_TABLES = {"fields": {"layer", "field", "unit", "meaning"}, "provenance": {"key", "value"}}
_BOOKKEEPING = ("gpkg_", "rtree_", "sqlite_", "layer_styles")
_GDAL_METADATA = "SELECT id, metadata FROM gpkg_metadata WHERE md_standard_uri = 'http://gdal.org'"


def quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


@contextmanager
def editing(path: Path) -> Iterator[sqlite3.Connection]:
    """One transaction."""
    try:
        with closing(sqlite3.connect(path)) as database, database:
            yield database
    except sqlite3.Error as error:
        if getattr(error, "sqlite_errorcode", None) == sqlite3.SQLITE_FULL:
            raise OSError(errno.ENOSPC, "No space left on device") from error
        raise GisError(
            f"{path.name}: cannot add to this GeoPackage ({error}), so it is left alone; close any program that has "
            "it open, or give the output another name"
        ) from error


def table_names(database: sqlite3.Connection) -> set[str]:
    """In lower case, as SQLite does not tell cases apart."""
    return {
        name for (name,) in database.execute("SELECT lower(name) FROM sqlite_master WHERE type IN ('table', 'view')")
    }


def state_of(path: Path) -> tuple[int, int] | None:
    """What changes when the file does. One that is being edited is refused: its log would not fit a new file."""
    if not path.exists():
        return None
    if any(path.with_name(path.name + log).exists() for log in ("-wal", "-journal")):
        with editing(path) as database:
            table_names(database)  # settles the log of a program that crashed
        if path.with_name(f"{path.name}-wal").exists():
            raise GisError(f"{path} is open in another program; close it there, or give the output another name")
    return path.stat().st_mtime_ns, path.stat().st_size


def copy_without_ours(path: Path, copy: Path) -> set[str]:
    """Copy what is the user's, if anything is, and return the names of their tables.

    All of our earlier output goes, since a layer left over from another site would be read as part of this answer.
    """
    if not path.is_file():
        return set()
    with path.open("rb") as file:
        if file.read(16) != b"SQLite format 3\x00":
            return set()
    with editing(path) as database:
        tables = table_names(database)
        if "gpkg_contents" not in tables:
            raise GisError(f"{path} is a database but no GeoPackage, so it is left alone; give the output another name")
        ours = _our_tables(database)
        keys = {key for (key,) in database.execute("SELECT key FROM provenance")} if ours else set()
        theirs = {name for name in tables - ours if not name.startswith(_BOOKKEEPING)}
        if not (theirs or _has_their_styles(database) or _has_their_metadata(database, keys)):
            return set()
    shutil.copyfile(path, copy)
    with editing(copy) as database:
        for table in ours:
            _drop(database, table)
        if "gpkg_metadata" in tables:
            _forget_provenance(database, keys)
    return theirs


def _columns(database: sqlite3.Connection, table: str) -> set[str]:
    return {name for (name,) in database.execute("SELECT name FROM pragma_table_info(?)", (table,))}


def _our_tables(database: sqlite3.Connection) -> set[str]:
    """The layers that our table `fields` lists, unless one has since given way to another of its name."""
    if not all(columns <= _columns(database, table) for table, columns in _OUR_TABLES.items()):
        return set()
    listed: dict[str, set[str]] = {}
    for layer, field in database.execute("SELECT lower(layer), field FROM fields"):
        listed.setdefault(layer, set()).add(field)
    return {*_OUR_TABLES, *(layer for layer, fields in listed.items() if fields <= _columns(database, layer))}


def _has_their_styles(database: sqlite3.Connection) -> bool:
    query = "SELECT 1 FROM layer_styles WHERE description IS NOT ?"
    return "layer_styles" in table_names(database) and bool(database.execute(query, (STYLE_MARK,)).fetchone())


def _has_their_metadata(database: sqlite3.Connection, our_keys: set[str]) -> bool:
    if "gpkg_metadata" not in table_names(database):
        return False
    texts = [text for _, text in database.execute(_GDAL_METADATA)]
    keys = {item.get("key") for text in texts for item in _parsed(text).iter("MDI")}
    return not keys <= our_keys or database.execute("SELECT count(*) FROM gpkg_metadata").fetchone()[0] > len(texts)


def _parsed(text: str) -> ElementTree.Element:
    try:
        return ElementTree.fromstring(text)
    except ElementTree.ParseError:
        return ElementTree.Element("unreadable")


def _drop(database: sqlite3.Connection, table: str) -> None:
    """pyogrio cannot delete a layer."""
    tables = table_names(database)
    if "layer_styles" in tables:
        query = "DELETE FROM layer_styles WHERE lower(f_table_name) = ? AND description = ?"
        database.execute(query, (table, STYLE_MARK))
    if "gpkg_metadata_reference" in tables:
        query = "SELECT md_file_id FROM gpkg_metadata_reference WHERE lower(table_name) "
        database.execute(f"DELETE FROM gpkg_metadata WHERE id IN ({query} = ?1 EXCEPT {query} IS NOT ?1)", (table,))
    query = "SELECT column_name FROM gpkg_geometry_columns WHERE lower(table_name) = ?"
    for (column,) in database.execute(query, (table,)).fetchall():
        database.execute(f"DROP TABLE IF EXISTS {quoted(f'rtree_{table}_{column}')}")
    database.execute(f"DROP TABLE {quoted(table)}")
    for register in tables:
        if register.startswith("gpkg_") and "table_name" in _columns(database, register):
            database.execute(f"DELETE FROM {quoted(register)} WHERE lower(table_name) = ?", (table,))


def _forget_provenance(database: sqlite3.Connection, our_keys: set[str]) -> None:
    whole_file = "SELECT md_file_id FROM gpkg_metadata_reference WHERE reference_scope = 'geopackage'"
    for number, text in database.execute(f"{_GDAL_METADATA} AND id IN ({whole_file})").fetchall():
        root = _parsed(text)
        stale = [(group, item) for group in root for item in group if item.get("key") in our_keys]
        for group, item in stale:
            group.remove(item)
        if stale:
            query = "UPDATE gpkg_metadata SET metadata = ? WHERE id = ?"
            database.execute(query, (ElementTree.tostring(root, encoding="unicode"), number))
