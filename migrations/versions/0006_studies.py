"""Keep studies: batches that are calibrated together, and what was measured in each."""

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    op.add_column("batches", sa.Column("study_id", sa.Text()))
    op.create_index("ix_batches_study_id", "batches", ["study_id"])
    op.create_table(
        "studies",
        sa.Column("seq", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), nullable=False),
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("owner", sa.Text(), nullable=False),
        sa.Column("name", sa.Text()),
        sa.Column("metadata", sa.JSON(), nullable=False),
        sa.Column("status", sa.Text(), nullable=False),
        sa.Column("idempotency_key", sa.Text()),
        sa.Column("fingerprint", sa.Text()),
        sa.Column("webhook_url", sa.Text()),
        sa.Column("created_at", sa.Double(), nullable=False),
        sa.Column("finished_at", sa.Double()),
        sa.Column("plan", sa.LargeBinary(), nullable=False),
        sa.PrimaryKeyConstraint("seq", name="pk_studies"),
        sa.UniqueConstraint("id", name="uq_studies_id"),
        sa.UniqueConstraint("owner", "idempotency_key", name="uq_studies_owner_idempotency_key"),
    )
    op.create_index("ix_studies_finished_at", "studies", ["finished_at"])
    op.create_index("ix_studies_owner_seq", "studies", ["owner", "seq"])
    op.create_table(
        "study_parts",
        sa.Column("batch_id", sa.Text(), nullable=False),
        sa.Column("study_id", sa.Text(), nullable=False),
        sa.Column("position", sa.Integer(), nullable=False),
        sa.Column("key", sa.Text(), nullable=False),
        sa.Column("taken_until", sa.Double(), nullable=False),
        sa.Column("deaths", sa.Integer(), nullable=False),
        sa.Column("measured", sa.LargeBinary()),
        sa.PrimaryKeyConstraint("batch_id", name="pk_study_parts"),
        sa.ForeignKeyConstraint(
            ["study_id"], ["studies.id"], name="fk_study_parts_study_id", ondelete="CASCADE"
        ),
    )
    op.create_index("ix_study_parts_study_id", "study_parts", ["study_id"])
    op.create_index("ix_study_parts_key", "study_parts", ["key"])
