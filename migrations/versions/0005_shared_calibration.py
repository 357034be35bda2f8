"""Let a batch's neurons share a calibration, for which each job runs twice."""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    op.add_column("batches", sa.Column("pools", sa.JSON()))
    op.add_column("jobs", sa.Column("phase", sa.Text()))
    op.add_column("jobs", sa.Column("survey", sa.Text()))
