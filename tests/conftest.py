import gc
import itertools
import shutil
from pathlib import Path
from unittest.mock import patch

import psycopg
import pytest
from hypothesis import HealthCheck, settings
from indexledger.handlers.api.demo.build import build
from indexledger.handlers.api.ledger import Ledger
from indexledger.handlers.writing.writer import Writer
from indexledger.ledger.journal.memory import Memory
from indexledger.projections.replay.rebuild import rebuilt_copy
from indexledger.projections.stored.comparison import mismatches

from scripts import postgres_server, redis_server
from tests.support import Operator

gc.set_threshold(100_000, 50, 100)  # at the default, collections take 6% of the run
settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

SHARED = Path(__file__).resolve().parents[2] / "shared"
_databases = itertools.count()


@pytest.fixture
def _left_as_a_rebuild(request):
    """Every ledger that a test writes to must be left with the results that a rebuild gives."""
    written, finish = {}, Writer.finish

    def noting(writer, *args, **keywords):
        database = writer.database
        written[database if isinstance(database, Memory) else getattr(database, "path", database.name)] = database
        return finish(writer, *args, **keywords)

    with patch.object(Writer, "finish", noting):
        yield
    for database in () if request.node.get_closest_marker("damages") else written.values():
        with database.reading() as connection, rebuilt_copy(connection) as (register, _):
            assert next(mismatches(connection, register.connection), None) is None


@pytest.fixture(autouse=True)
def _own_folder(_left_as_a_rebuild, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("INDEXLEDGER_LEDGER", raising=False)
    monkeypatch.setenv("INDEXLEDGER_ACTOR", "tester")


@pytest.fixture
def shared():
    if not (SHARED / "data").is_dir():
        pytest.skip("needs ../shared, which holds other people's data and is not part of the project")
    return SHARED


@pytest.fixture(scope="session")
def postgres():
    """Gives a database's URL from its name."""
    if not postgres_server.programs():
        pytest.skip("needs PostgreSQL's server programs")
    with postgres_server.running() as url_of:
        yield url_of


@pytest.fixture
def redis():
    if not redis_server.PROGRAM:
        pytest.skip("needs redis-server")
    with redis_server.running() as server:
        yield server


@pytest.fixture
def new_postgres_url(postgres):
    def make():
        name = f"ledger_{next(_databases)}"
        with psycopg.connect(postgres("postgres"), autocommit=True) as server:
            server.execute(f"CREATE DATABASE {name}")
        return postgres(name)

    return make


@pytest.fixture(params=["sqlite", "postgres"])
def location(request, tmp_path):
    """An empty place for a ledger, on each database in turn."""
    return str(tmp_path / "ledger.db") if request.param == "sqlite" else request.getfixturevalue("new_postgres_url")()


@pytest.fixture
def new_location(request, location, tmp_path):
    """Gives more empty places, on the same database as `location`."""
    if location.startswith("postgres"):
        return request.getfixturevalue("new_postgres_url")
    return lambda: str(tmp_path / f"ledger_{next(_databases)}.db")


@pytest.fixture
def operator(tmp_path):
    return Operator(tmp_path / "ledger.db")


@pytest.fixture
def any_operator(location):
    return Operator(location)


@pytest.fixture(scope="session")
def demo_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("demo") / "demo.db"
    build(Ledger.init(path, actor="demo"))
    return path


@pytest.fixture
def demo(demo_file, tmp_path):
    return Ledger(shutil.copy(demo_file, tmp_path / "demo.db"))
