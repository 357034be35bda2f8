"""Let jobs end side by side: no ending updates a row that another needs."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"

SERIAL = sa.BigInteger().with_variant(sa.Integer(), "sqlite")


def upgrade() -> None:
    op.create_table(
        "job_counts",
        sa.Column("seq", SERIAL, nullable=False),
        sa.Column("event", sa.Text(), nullable=False),
        sa.Column("reason", sa.Text(), nullable=False),
        sa.Column("bucket", sa.Integer(), nullable=False),
        sa.Column("total", sa.BigInteger(), nullable=False),
        sa.Column("seconds", sa.Double(), nullable=False),
        sa.PrimaryKeyConstraint("seq", name="pk_job_counts"),
    )
    columns = "event, reason, bucket, total, seconds"
    op.execute(f"INSERT INTO job_counts ({columns}) SELECT {columns} FROM tallies")
    op.drop_table("tallies")
    with op.batch_alter_table("batches") as batches:
        batches.drop_column("n_open")
