"""The stored format of jobs. A change here needs a new `FORMAT` and a step in `migrations`."""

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

workers = sa.Table(
    "fractile_workers",
    metadata,
    sa.Column("id", sa.Text, primary_key=True),
    sa.Column("numerics", sa.Text, nullable=False),
    sa.Column("expires_at", sa.BigInteger, nullable=False),
)
