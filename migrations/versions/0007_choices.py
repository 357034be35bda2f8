"""Keep what a user chose after the fit, and what a refit came from."""

import sqlalchemy as sa
from alembic import op

revision = "0007"
down_revision = "0006"


def upgrade() -> None:
    for table in ("jobs", "batches"):
        op.add_column(table, sa.Column("refit_of", sa.Text()))
        op.add_column(table, sa.Column("refit_changes", sa.JSON()))
    op.create_table(
        "choices",
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("job_id", sa.Text()),
        sa.Column("batch_id", sa.Text()),
        sa.Column("format", sa.Integer(), nullable=False),
        sa.Column("packed", sa.LargeBinary(), nullable=False),
        sa.PrimaryKeyConstraint("id", "kind", name="pk_choices"),
        sa.ForeignKeyConstraint(
            ["job_id"], ["jobs.id"], name="fk_choices_job_id", ondelete="CASCADE"
        ),
        sa.ForeignKeyConstraint(
            ["batch_id"], ["batches.id"], name="fk_choices_batch_id", ondelete="CASCADE"
        ),
    )
    op.create_index("ix_choices_job_id", "choices", ["job_id"])
    op.create_index("ix_choices_batch_id", "choices", ["batch_id"])
