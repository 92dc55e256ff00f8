"""The stored format. A change here needs a new `FORMAT` and a step in `migrations`."""

import sqlalchemy as sa

FORMAT = 2

metadata = sa.MetaData()


def _of_job() -> sa.Column[str]:
    return sa.Column(
        "job", sa.Text, sa.ForeignKey("fractile_jobs.id", ondelete="CASCADE"), primary_key=True
    )


# One row.
state = sa.Table(
    "fractile_state",
    metadata,
    sa.Column("format", sa.Integer, nullable=False),
    sa.Column("turn", sa.BigInteger, nullable=False),
    sa.Column("swept_at", sa.BigInteger, nullable=False),
)

jobs = sa.Table(
    "fractile_jobs",
    metadata,
    sa.Column("id", sa.Text, primary_key=True),
    sa.Column("format", sa.Integer, nullable=False),
    sa.Column("operation", sa.Text, nullable=False),
    sa.Column("owner", sa.Text, nullable=False),
    sa.Column("idempotency_key", sa.Text),
    sa.Column("digest", sa.Text, nullable=False),
    sa.Column("status", sa.Text, nullable=False),
    sa.Column("numerics", sa.Text, nullable=False),
    sa.Column("round", sa.Integer, nullable=False),
    sa.Column("first_turn", sa.BigInteger, nullable=False),
    sa.Column("chunks", sa.Integer, nullable=False),
    sa.Column("enqueued", sa.Integer, nullable=False),
    sa.Column("done", sa.Integer, nullable=False),
    sa.Column("created_at", sa.BigInteger, nullable=False),
    sa.Column("started_at", sa.BigInteger),
    sa.Column("finished_at", sa.BigInteger),
    sa.Column("error", sa.JSON(none_as_null=True)),
    # Until the job ends, this counts its stored chunks.
    sa.Column("result_bytes", sa.BigInteger, nullable=False),
    sa.Column("request_bytes", sa.BigInteger, nullable=False, server_default="0"),
    sa.UniqueConstraint("owner", "idempotency_key"),
    sa.Index("fractile_jobs_by_owner", "owner", "created_at", "id"),
    sa.Index("fractile_jobs_by_status", "status"),
    sa.Index("fractile_jobs_by_end", "finished_at"),
)

# A job's "request" and "result" as JSON text, apart from the row that every chunk updates.
# The kind "seconds" holds the processor time of its stored chunks, and is absent before the first.
documents = sa.Table(
    "fractile_documents",
    metadata,
    _of_job(),
    sa.Column("kind", sa.Text, primary_key=True),
    sa.Column("body", sa.Text, nullable=False),
)

# A row appears when a chunk is first started, and gets its summary when it is finished.
chunks = sa.Table(
    "fractile_chunks",
    metadata,
    _of_job(),
    sa.Column("number", sa.Integer, primary_key=True, autoincrement=False),
    sa.Column("attempts", sa.Integer, nullable=False),
    sa.Column("summary", sa.Text),
)

baselines = sa.Table(
    "fractile_baselines",
    metadata,
    sa.Column("id", sa.Text, primary_key=True),
    sa.Column("owner", sa.Text, nullable=False),
    sa.Column("name", sa.Text, nullable=False),
    # JSON: the options that it was made with, and those that were sent, which later parts inherit.
    sa.Column("options", sa.Text, nullable=False),
    sa.Column("station_count", sa.Integer, nullable=False),
    sa.Column("stored_bytes", sa.BigInteger, nullable=False),
    sa.Column("updated_at", sa.BigInteger, nullable=False),
    sa.UniqueConstraint("owner", "name"),
)

# A station's name is inside its JSON, since a database may refuse some of its characters.
baseline_stations = sa.Table(
    "fractile_baseline_stations",
    metadata,
    sa.Column("baseline", sa.ForeignKey(baselines.c.id, ondelete="CASCADE"), primary_key=True),
    sa.Column("place", sa.Integer, primary_key=True, autoincrement=False),
    sa.Column("summary", sa.Text, nullable=False),
    sa.Column("notes", sa.Text, nullable=False),
    sa.Column("stored_bytes", sa.BigInteger, nullable=False),
)

# `fractile.baselines.station` says what the parts hold.
baseline_parts = sa.Table(
    "fractile_baseline_parts",
    metadata,
    sa.Column("baseline", sa.Text, primary_key=True),
    sa.Column("place", sa.Integer, primary_key=True, autoincrement=False),
    sa.Column("part", sa.Integer, primary_key=True, autoincrement=False),
    sa.Column("body", sa.LargeBinary, nullable=False),
    sa.ForeignKeyConstraint(
        ["baseline", "place"],
        [baseline_stations.c.baseline, baseline_stations.c.place],
        ondelete="CASCADE",
    ),
)


@sa.event.listens_for(baseline_parts, "after_create")
def _store_uncompressed(table: sa.Table, connection: sa.Connection, **_: object) -> None:
    """PostgreSQL would unpack each part again at every status."""
    if connection.dialect.name == "postgresql":
        connection.exec_driver_sql(f"ALTER TABLE {table.name} ALTER body SET STORAGE EXTERNAL")


workers = sa.Table(
    "fractile_workers",
    metadata,
    sa.Column("id", sa.Text, primary_key=True),
    sa.Column("numerics", sa.Text, nullable=False),
    sa.Column("expires_at", sa.BigInteger, nullable=False),
)
